"""Makes sure that all input is used, is listed as unused, or stops the run."""
