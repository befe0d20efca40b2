"""`tnep tune`: the same budget for each algorithm."""
