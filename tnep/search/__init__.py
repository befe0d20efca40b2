"""The algorithms: the parts that they share, and a folder for each family."""
