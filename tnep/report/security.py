"""What security costs over the plan that only has to serve the intact network."""

import math

from tnep.model.plan import money
from tnep.model.system import Ints, System
from tnep.operation.evaluation import evaluate_array
from tnep.search.solve import solve

BASE_SEARCH_SECONDS = 30.0


def base_plan_cost(system: System, plan: Ints | None = None) -> tuple[float, str]:
    """The cost without security, infinite if there is no such plan, and where it is from."""
    intact = system.without_security()
    if plan is not None:
        evaluation = evaluate_array(intact, plan)
        return evaluation.cost if evaluation.feasible else math.inf, "the plan given"
    result = solve(intact, "ega_plus", 0, max_seconds=BASE_SEARCH_SECONDS)
    return result.cost if result.feasible else math.inf, "one run of ega_plus"


def premium(secure_cost: float, base_cost: float, origin: str) -> str:
    if math.isinf(base_cost):
        return f"There is no feasible base plan ({origin}) to compare the cost of security with."
    share = f" ({secure_cost / base_cost - 1:+.1%})" if base_cost > 0 else ""
    return (
        f"Security costs {money(secure_cost - base_cost)}{share} over the base plan without "
        f"outages, which costs {money(base_cost)} ({origin})."
    )
