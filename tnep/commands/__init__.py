"""The commands of `tnep` that need more than a line, one a file."""
