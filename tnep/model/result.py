"""What one run found, and its JSON form."""

import math
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from typing import Any, NamedTuple, Self

from tnep.model.errors import InputError
from tnep.model.plan import Addition, Plan, rounded_cost
from tnep.model.system import Label

FORMAT_VERSION = 1
# A run file without `diagnosis_kind` marks a proof of infeasibility by these opening words.
_STORED_PROOF = "No plan can serve this system"
UNSERVABLE = _STORED_PROOF  # ALIAS


class StopReason(StrEnum):
    """Why a run ended. Each member equals its string; a plug-in may give any other string."""

    FINISHED = "finished"
    EXHAUSTED = "exhausted"
    STALL = "stall"
    MAX_ITERATIONS = "max_iterations"
    MAX_LPS = "max_lps"
    MAX_SECONDS = "max_seconds"
    INTERRUPT = "interrupt"
    OPTIMAL = "optimal"
    GAP = "gap"
    INFEASIBLE = "infeasible"
    UNPROVED = "unproved"

    __repr__ = str.__repr__


# A run that ends for one of these reasons was cut short, so it says nothing about the system.
LIMITS = (
    StopReason.INTERRUPT,
    StopReason.MAX_SECONDS,
    StopReason.MAX_LPS,
    StopReason.MAX_ITERATIONS,
)


class DiagnosisKind(StrEnum):
    """What the diagnosis of a run reports."""

    INFEASIBLE = "infeasible"  # it is proved that no plan is feasible
    NO_PLAN_FOUND = "no_plan_found"  # the run found no feasible plan, but there may be one
    NO_PROOF = "no_proof"  # the plan is feasible, but an exact algorithm withheld its proof

    __repr__ = str.__repr__


def failure_kind(diagnosis: str | None) -> str:  # ALIAS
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
    diagnosis_kind: DiagnosisKind | None = None

    def __post_init__(self) -> None:
        kind = self.diagnosis_kind
        if kind is None and not self.feasible:
            is_proof = (self.diagnosis or "").startswith(_STORED_PROOF)
            kind = DiagnosisKind.INFEASIBLE if is_proof else DiagnosisKind.NO_PLAN_FOUND
        elif kind is None and self.diagnosis:
            kind = DiagnosisKind.NO_PROOF
        object.__setattr__(self, "diagnosis_kind", kind and DiagnosisKind(kind))

    def __repr__(self) -> str:
        verdict = f"cost={self.cost}" if self.feasible else "feasible=False"
        return f"Result({self.system!r}, {self.algo!r}, seed={self.seed}, {verdict})"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or a signal ended the run."""
        return self.stopped_by == StopReason.INTERRUPT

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
        data["stopped_by"] = str(self.stopped_by)
        data["diagnosis_kind"] = self.diagnosis_kind and str(self.diagnosis_kind)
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
