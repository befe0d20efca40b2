"""Algorithms that prove their plans."""
