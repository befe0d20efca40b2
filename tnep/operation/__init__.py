"""Operating problems, and the evaluator that counts them: the only door to the kernel."""
