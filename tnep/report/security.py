"""Says what security costs over a plan that only has to serve the intact network."""

import math

from tnep.analysis.study.security import BaseSource
from tnep.model.plan import money

_SOURCES = {BaseSource.GIVEN: "the plan given", BaseSource.SEARCH: "one run of ega_plus"}
_SOURCES |= {BaseSource.STUDY: "the best in this report"}


def premium(secure_cost: float, base_cost: float, source: BaseSource) -> str:
    origin = _SOURCES[source]
    if math.isinf(base_cost):
        return f"There is no feasible base plan ({origin}) to compare the cost of security with."
    share = f" ({secure_cost / base_cost - 1:+.1%})" if base_cost > 0 else ""
    return (
        f"Security costs {money(secure_cost - base_cost)}{share} over the base plan without "
        f"outages, which costs {money(base_cost)} ({origin})."
    )
