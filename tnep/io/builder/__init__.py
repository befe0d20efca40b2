"""Builds a system from tables, and checks the tables against each other."""
