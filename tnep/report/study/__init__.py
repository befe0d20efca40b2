"""The report that any study gets."""
