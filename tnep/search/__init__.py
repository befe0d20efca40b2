"""What every algorithm is given and shares, and then one folder a family."""
