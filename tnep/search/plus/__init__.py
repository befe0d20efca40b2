"""`ega_plus`: local search guided by the LP's duals, in a small population."""
