"""The evaluator as compiled search code sees it; Python code sees `Evaluator`.

A compiled step is started by `Evaluator.call`, which hands it the `Core`. The step passes that to
the functions here, and never looks inside.
"""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import Flags, FloatMatrix, IntMatrix, Record
from tnep.kernel.warm_start import Bases
from tnep.operation.advice import Advice, advise, new_advice, survey
from tnep.operation.conditions import failing_condition, has_many_conditions
from tnep.operation.core import NONE, Core
from tnep.operation.hybrid import (
    HIGHEST_PRICE,
    TYPICAL_PRICE,
    condition_to_repair,
    largest_candidate_flow,
    set_prices,
    shortage,
)
from tnep.operation.limits import Limits, within_limits
from tnep.operation.network import INTACT
from tnep.operation.objective import SUM_ROUND_OFF, is_cheaper_in, note_feasible, plan_cost
from tnep.operation.problems import goes_on
from tnep.operation.requirements import (
    ALL_ROWS,
    RAY,
    SOLVED,
    UNSOLVABLE,
    Offer,
    buy_flows,
    first_condition,
    keep_flows,
    most_flow,
    new_bases,
    relax,
    requirement,
)

__all__ = [
    "ALL_ROWS",
    "HIGHEST_PRICE",
    "INTACT",
    "NONE",
    "RAY",
    "SOLVED",
    "SUM_ROUND_OFF",
    "TYPICAL_PRICE",
    "UNSOLVABLE",
    "Advice",
    "Bases",
    "Core",
    "Flags",
    "FloatMatrix",
    "IntMatrix",
    "Limits",
    "Offer",
    "Record",
    "advise",
    "buy_flows",
    "condition_to_repair",
    "failing_condition",
    "first_condition",
    "goes_on",
    "has_many_conditions",
    "inline",
    "is_cheaper_in",
    "jit",
    "keep_flows",
    "largest_candidate_flow",
    "most_flow",
    "new_advice",
    "new_bases",
    "note_feasible",
    "plan_cost",
    "relax",
    "requirement",
    "set_prices",
    "shortage",
    "survey",
    "within_limits",
]
