"""Studies: Hydra configs in, Ray actors at work, run files and MLflow out."""
