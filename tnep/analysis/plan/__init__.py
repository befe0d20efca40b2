"""Computes what there is to say about one plan, as numbers and enums. `report.plan` words it."""
