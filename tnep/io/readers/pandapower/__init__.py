"""pandapower nets, in memory or in JSON and Excel files."""
