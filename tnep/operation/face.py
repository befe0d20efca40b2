"""The evaluator as compiled search code sees it; Python code sees `Evaluator`.

A compiled step is started by `Evaluator.call`, which hands it the `Core`. The step passes that to
the functions here, and never looks inside.
"""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import IntMatrix
from tnep.operation.conditions import failing_condition, has_many_conditions
from tnep.operation.core import NONE, Core
from tnep.operation.hybrid import (
    HIGHEST_PRICE,
    condition_to_repair,
    largest_candidate_flow,
    set_prices,
    shortage,
)
from tnep.operation.limits import Limits
from tnep.operation.network import INTACT
from tnep.operation.objective import SUM_ROUND_OFF, is_cheaper_in, note_feasible, plan_cost

__all__ = [
    "HIGHEST_PRICE",
    "INTACT",
    "NONE",
    "SUM_ROUND_OFF",
    "Core",
    "IntMatrix",
    "Limits",
    "condition_to_repair",
    "failing_condition",
    "has_many_conditions",
    "inline",
    "is_cheaper_in",
    "jit",
    "largest_candidate_flow",
    "note_feasible",
    "plan_cost",
    "set_prices",
    "shortage",
]
