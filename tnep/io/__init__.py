"""Reads systems and plans from users' files, and writes them back."""
