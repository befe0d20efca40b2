"""Studies: many runs on a pool of Ray workers, kept as run files and logged to MLflow."""
