"""CGMES and IIDM models, which pypowsybl loads."""
