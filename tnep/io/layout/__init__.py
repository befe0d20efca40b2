"""Finds the tables in sheets: what each row and column means, and the values in the cells."""
