"""What the runs of a study show: success, effort, and comparisons between algorithms."""
