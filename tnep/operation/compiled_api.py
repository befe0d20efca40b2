"""The evaluator's interface for compiled search code. Python code uses `Evaluator`.

A compiled step is started by `Evaluator.call`, which hands it the `EvaluatorState`. The step passes
that to the functions here, and never looks inside. Their arrays are by option, not by corridor.
"""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.struct import Flags, FloatMatrix, IntMatrix, Struct
from tnep.kernel.warm_start import Bases
from tnep.operation.conditions import failing_condition, has_many_conditions
from tnep.operation.feasibility_cuts import (
    ALL_ROWS,
    RAY,
    SOLVED,
    UNSOLVABLE,
    Expansion,
    feasibility_cut,
    first_condition,
    max_added_flow,
    new_bases,
    save_relaxation,
    solve_hybrid_relaxation,
    solve_relaxation,
)
from tnep.operation.hybrid import (
    HIGHEST_PRICE,
    TYPICAL_PRICE,
    condition_to_repair,
    hybrid_cost,
    most_used_option,
    set_prices,
)
from tnep.operation.limits import Limits, find_addable, within_limits
from tnep.operation.network import NONE
from tnep.operation.objective import SUM_ROUND_OFF, investment_cost, is_cheaper_in, record_feasible
from tnep.operation.problems import should_continue
from tnep.operation.sensitivities import (
    Sensitivities,
    find_initial_loading,
    find_sensitivities,
    new_sensitivities,
)
from tnep.operation.state import EvaluatorState


@inline
def only_adds(state: EvaluatorState) -> bool:
    """Return whether no option takes anything out of service."""
    return state.network.effects.only_adds


@inline
def removes(state: EvaluatorState, option: int) -> bool:
    return bool(state.network.effects.removes[option])
