"""From sheets to tables: which rows and columns mean what, and the values in their cells."""
