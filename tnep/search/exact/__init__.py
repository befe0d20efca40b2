"""The algorithms that prove a lower bound."""
