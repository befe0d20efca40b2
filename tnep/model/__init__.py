"""Immutable values: systems, plans and results."""
