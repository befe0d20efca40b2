"""The comparison with Gallego et al. (2012)."""
