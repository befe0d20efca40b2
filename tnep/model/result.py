"""What one run found, and its JSON form."""

import math
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields
from typing import Any, NamedTuple, Self

from tnep.model.errors import InputError
from tnep.model.plan import Addition, Plan, rounded_cost
from tnep.model.system import Label

FORMAT_VERSION = 1
# The values of `stopped_by` that say nothing about the system.
LIMITS = ("interrupt", "max_seconds", "max_lps", "max_iterations")
UNSERVABLE = "No plan can serve this system"  # opens a diagnosis that is a proof


def failure_kind(diagnosis: str | None) -> str:
    """For a run that found no feasible plan. Only a proof makes it "infeasible"."""
    return "infeasible" if (diagnosis or "").startswith(UNSERVABLE) else "without a plan"


def relative_gap(cost: float, bound: float) -> float:
    """As a share of the cost or, where negative prices make that the larger in size, the bound."""
    return max(0.0, (cost - bound) / max(abs(cost), -bound)) if cost or bound < 0 else 0.0


def raised(cost: float, share: float) -> float:
    """`cost` and a share of its size, as a total cost may be negative."""
    return cost * (1 + share if cost > 0 else 1 - share)


class Improvement(NamedTuple):
    """A new cheapest feasible plan, or a higher bound."""

    lp_solves: int
    seconds: float
    cost: float


class Alternative(NamedTuple):
    cost: float
    plan: Plan


class StageCost(NamedTuple):
    """Present costs, and energy over the hours of the stage's scenarios."""

    stage: Label
    investment_cost: float
    operating_cost: float
    curtailed_mwh: float
    unserved_mwh: float


class SplitCost:
    """The two parts of `cost`. Without `stage_costs`, it is all investment."""

    cost: float
    stage_costs: tuple[StageCost, ...]

    @property
    def investment_cost(self) -> float:
        """The present cost of the circuits."""
        parts = [stage.investment_cost for stage in self.stage_costs]
        return rounded_cost(math.fsum(parts)) if parts else self.cost

    @property
    def operating_cost(self) -> float:
        """The present cost of generation, and of shedding that has a price."""
        return rounded_cost(math.fsum(stage.operating_cost for stage in self.stage_costs))


def _dicts(rows: Iterable[Any]) -> list[dict[str, Any]]:
    return [row._asdict() for row in rows]


@dataclass(frozen=True, repr=False)
class Result(SplitCost):
    """One run. `docs/formats.md` describes each field."""

    system: str
    system_hash: str
    system_options: dict[str, Any]
    cost_unit: str
    algo: str
    params: dict[str, Any]
    seed: int
    feasible: bool
    cost: float
    bound: float | None
    shed_mw: tuple[float, ...]
    plan: Plan
    diagnosis: str | None
    stopped_by: str
    lp_solves: int
    lp_solves_to_best: int
    cache_hits: int
    highs_fallbacks: int
    iterations: int
    seconds: float
    seconds_to_best: float
    history: tuple[Improvement, ...]
    population: tuple[float, ...]
    worst_plan: Plan | None
    worker: dict[str, Any]
    versions: dict[str, str]
    # Run files may lack the rest.
    bound_history: tuple[Improvement, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    stage_costs: tuple[StageCost, ...] = ()
    counts_all_lps: bool = True  # false if `exact` or `milp` took part

    def __repr__(self) -> str:
        verdict = f"cost={self.cost}" if self.feasible else "feasible=False"
        return f"Result({self.system!r}, {self.algo!r}, seed={self.seed}, {verdict})"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or a signal ended the run."""
        return self.stopped_by == "interrupt"

    @property
    def gap(self) -> float | None:
        """How far above `bound` the cost is, as a share of the cost."""
        if self.bound is None or not self.feasible:
            return None
        return relative_gap(self.cost, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """What the run's JSON file holds."""
        data = {column.name: getattr(self, column.name) for column in fields(self)}
        for name in ("plan", "history", "worst_plan", "bound_history", "stage_costs"):
            if data[name] is not None:
                data[name] = _dicts(data[name])
        data["alternatives"] = [
            {"cost": cost, "plan": _dicts(plan)} for cost, plan in self.alternatives
        ]
        for name in ("system_options", "params", "worker", "versions"):
            data[name] = dict(data[name])
        data["shed_mw"] = [shed if math.isfinite(shed) else None for shed in self.shed_mw]
        data["population"] = list(self.population)
        for name in ("gap", "interrupted", "investment_cost", "operating_cost"):
            data[name] = getattr(self, name)
        return {"format_version": FORMAT_VERSION, **data}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """From `to_dict()`, or from the contents of a run file."""
        if data["format_version"] > FORMAT_VERSION:
            raise InputError(f"format {data['format_version']} needs a newer tnep")
        data = {c.name: c.default for c in fields(cls) if c.default is not MISSING} | data
        values = {column.name: data[column.name] for column in fields(cls)}
        for name, row_type in (
            ("plan", Addition),
            ("history", Improvement),
            ("worst_plan", Addition),
            ("bound_history", Improvement),
            ("stage_costs", StageCost),
        ):
            if data[name] is not None:
                values[name] = tuple(row_type(**row) for row in data[name])
        values["shed_mw"] = tuple(math.inf if shed is None else shed for shed in data["shed_mw"])
        values["population"] = tuple(data["population"])
        values["alternatives"] = tuple(
            Alternative(other["cost"], tuple(Addition(**row) for row in other["plan"]))
            for other in data["alternatives"]
        )
        return cls(**values)
