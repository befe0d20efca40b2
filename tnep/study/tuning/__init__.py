"""Tuning the parameters of algorithms, with the same budget for each."""
