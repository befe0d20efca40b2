"""The expanded network in another tool's format."""
