# ALIAS: the whole file
from tnep.operation.least_shedding import least_shedding_plan as closest_plan
from tnep.operation.least_shedding import maximal_plan as fullest_plan

__all__ = ["closest_plan", "fullest_plan"]
