"""The figures of Gallego et al. (2012), and ours that correspond to them."""
