"""From tables to a system: checked against each other, and with an account of what is unused."""
