"""`ega_plus`: a local search guided by the LP's duals, in a small and diverse population."""
