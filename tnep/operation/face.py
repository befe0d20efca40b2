# ALIAS: the whole file
import numpy as np

from tnep.model.arrays import Floats
from tnep.operation.compiled_api import (
    ALL_ROWS,
    HIGHEST_PRICE,
    NONE,
    RAY,
    SOLVED,
    SUM_ROUND_OFF,
    TYPICAL_PRICE,
    UNSOLVABLE,
    Bases,
    Flags,
    FloatMatrix,
    IntMatrix,
    Limits,
    condition_to_repair,
    failing_condition,
    first_condition,
    has_many_conditions,
    inline,
    is_cheaper_in,
    jit,
    new_bases,
    set_prices,
    within_limits,
)
from tnep.operation.compiled_api import EvaluatorState as Core
from tnep.operation.compiled_api import Expansion as Offer
from tnep.operation.compiled_api import Sensitivities as Advice
from tnep.operation.compiled_api import Struct as Record
from tnep.operation.compiled_api import feasibility_cut as requirement
from tnep.operation.compiled_api import find_initial_loading as survey
from tnep.operation.compiled_api import find_sensitivities as advise
from tnep.operation.compiled_api import hybrid_cost as shortage
from tnep.operation.compiled_api import investment_cost as plan_cost
from tnep.operation.compiled_api import max_added_flow as most_flow
from tnep.operation.compiled_api import most_used_option as largest_candidate_flow
from tnep.operation.compiled_api import record_feasible as note_feasible
from tnep.operation.compiled_api import save_relaxation as keep_flows
from tnep.operation.compiled_api import should_continue as goes_on
from tnep.operation.compiled_api import solve_hybrid_relaxation as buy_flows
from tnep.operation.compiled_api import solve_relaxation as relax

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
INTACT = -1


def new_advice(capacity_mw: Floats, markup: float, inertia: float) -> Advice:
    price, units, relief = np.zeros((3, len(capacity_mw)))
    return Advice(
        markup=markup,
        inertia=inertia,
        price=price,
        fractional_units=units,
        proposal=units,
        relief=relief,
        loading=np.ones((2, len(price))),
    )
