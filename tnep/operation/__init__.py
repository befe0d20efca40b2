"""Operating problems: the LP kernel and the evaluator that counts its work."""
