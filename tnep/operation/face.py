"""The evaluator as compiled search code sees it; Python code sees `Evaluator`.

A compiled step is started by `Evaluator.call`, which hands it the `Core`. The step passes that to
the functions here, and never looks inside.
"""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import FloatMatrix, IntMatrix, Record
from tnep.operation.conditions import failing_condition, has_many_conditions
from tnep.operation.core import NONE, Core
from tnep.operation.hybrid import (
    HIGHEST_PRICE,
    condition_to_repair,
    largest_candidate_flow,
    set_prices,
    shortage,
)
from tnep.operation.limits import Limits, within_limits
from tnep.operation.network import INTACT
from tnep.operation.objective import SUM_ROUND_OFF, is_cheaper_in, note_feasible, plan_cost
from tnep.operation.requirements import ALL_ROWS, first_condition, relax, requirement

__all__ = [
    "ALL_ROWS",
    "HIGHEST_PRICE",
    "INTACT",
    "NONE",
    "SUM_ROUND_OFF",
    "Core",
    "FloatMatrix",
    "IntMatrix",
    "Limits",
    "Record",
    "condition_to_repair",
    "failing_condition",
    "first_condition",
    "has_many_conditions",
    "inline",
    "is_cheaper_in",
    "jit",
    "largest_candidate_flow",
    "note_feasible",
    "plan_cost",
    "relax",
    "requirement",
    "set_prices",
    "shortage",
    "within_limits",
]
