"""The cost of a plan that need not survive any outage, to set beside that of an N-1 plan."""

import math
from enum import Enum, auto

from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.evaluation import evaluate_array
from tnep.search.solve import solve

BASE_SEARCH_SECONDS = 30.0


class BaseSource(Enum):
    GIVEN = auto()
    SEARCH = auto()
    STUDY = auto()


def base_plan_cost(system: System, plan: Ints | None = None) -> tuple[float, BaseSource]:
    """The cost of `plan`, or of a plan found now, without security. Infinite if infeasible."""
    intact = system.without_security()
    if plan is not None:
        evaluation = evaluate_array(intact, plan)
        return evaluation.cost if evaluation.feasible else math.inf, BaseSource.GIVEN
    result = solve(intact, "ega_plus", 0, max_seconds=BASE_SEARCH_SECONDS)
    return result.cost if result.feasible else math.inf, BaseSource.SEARCH
