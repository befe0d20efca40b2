"""What one run found, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from typing import Any, NamedTuple, Self, cast

from tnep.model.arrays import Label
from tnep.model.errors import InputError
from tnep.model.plan import Addition, Plan, rounded_cost

FORMAT_VERSION = 1
SAME_COST = 1e-7  # costs that differ by less than this share count as equal
# A run file without `diagnosis_kind` marks a proof of infeasibility by these opening words.
_STORED_PROOF = "No plan can serve this system"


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
LIMITS = tuple(map(StopReason, ("interrupt", "max_seconds", "max_lps", "max_iterations")))


class DiagnosisKind(StrEnum):
    """What the diagnosis of a run reports."""

    INFEASIBLE = "infeasible"  # it is proved that no plan is feasible
    NO_PLAN_FOUND = "no_plan_found"  # the run found no feasible plan, but there may be one
    NO_PROOF = "no_proof"  # the plan is feasible, but an exact algorithm withheld its proof

    __repr__ = str.__repr__


def relative_gap(cost: float, bound: float) -> float:
    """The gap as a share of the cost, or of the bound if negative prices make that larger."""
    return max(0.0, (cost - bound) / max(abs(cost), -bound)) if cost or bound < 0 else 0.0


def raised(cost: float, share: float) -> float:
    """`cost` plus a share of its absolute value, since a total cost may be negative."""
    return cost * (1 + share if cost > 0 else 1 - share)


def reaches(cost: float, target: float) -> bool:
    return cost <= raised(target, SAME_COST)


class Improvement(NamedTuple):
    """The moment at which a run found a cheaper feasible plan, or a higher lower bound."""

    lp_solves: int
    seconds: float
    cost: float


class Alternative(NamedTuple):
    cost: float
    plan: Plan


class StageCost(NamedTuple):
    """One stage's present costs, and its energy over the hours that its scenarios represent."""

    stage: Label
    investment_cost: float
    operating_cost: float
    curtailed_mwh: float
    unserved_mwh: float


class SplitCost:
    """Splits `cost` into its two parts. Without `stage_costs`, all of it is investment."""

    cost: float
    stage_costs: tuple[StageCost, ...]

    @property
    def investment_cost(self) -> float:
        """The present cost of the new circuits."""
        parts = [stage.investment_cost for stage in self.stage_costs]
        return rounded_cost(math.fsum(parts)) if parts else self.cost

    @property
    def operating_cost(self) -> float:
        """The present cost of generation, and of any load shedding that has a price."""
        return rounded_cost(math.fsum(stage.operating_cost for stage in self.stage_costs))


# The fields of a result that hold rows, each with the type of its rows.
_ROWS: dict[str, type] = {"plan": Addition, "worst_plan": Addition, "stage_costs": StageCost}
_ROWS |= {"history": Improvement, "bound_history": Improvement}


@dataclass(frozen=True, repr=False)
class Result(SplitCost):
    """What one run of an algorithm found, and the effort that it took. `solve` returns one.

    Check `feasible` first. If it is false, `plan` is only the plan that came closest, and
    `diagnosis` says why the run found no feasible one. All costs are in `cost_unit`.
    """

    system: str  #: The system's name.
    system_hash: str  #: A hash of the system's data.
    system_options: dict[str, object]  #: The settings with which the system was loaded.
    cost_unit: str  #: The money in which costs are given, such as "million US$".
    algo: str  #: The algorithm's name.
    params: dict[str, object]  #: The algorithm's parameters, defaults included.
    seed: int  #: The seed of the run's random choices.
    feasible: bool  #: Whether the plan's load shedding is within the tolerance in every stage.
    cost: float  #: The plan's investment cost plus, under `objective=total`, its operating cost.
    bound: float | None  #: A proved lower bound on the cost, or None if the run proved none.
    shed_mw: tuple[float, ...]  #: The load shedding in each stage's worst operating condition.
    plan: Plan  #: The new circuits, as rows of stage, corridor, from_bus, to_bus and circuits.
    diagnosis: str | None  #: Why there is no feasible plan, or why a proof is withheld.
    stopped_by: str  #: Why the run ended, such as "optimal" or "max_seconds".
    lp_solves: int  #: The number of LPs that the run solved.
    lp_solves_to_best: int  #: The number of LPs that it had solved when it found `plan`.
    cache_hits: int  #: The number of evaluations that needed no LP.
    highs_fallbacks: int  #: The number of LPs that the kernel left to HiGHS.
    iterations: int  #: The number of the algorithm's iterations.
    seconds: float  #: The duration of the search, without compilation.
    seconds_to_best: float  #: The time at which the run found `plan`.
    history: tuple[Improvement, ...]  #: The LPs, seconds and cost at each cheaper plan.
    population: tuple[float, ...]  #: The costs of the final population's feasible plans.
    worst_plan: Plan | None  #: The most expensive of those plans.
    worker: dict[str, object]  #: The machine and the process that made the run.
    versions: dict[str, str]  #: The versions of tnep, Python and the numerical libraries.
    # Older run files do not have the remaining fields.
    bound_history: tuple[Improvement, ...] = ()  #: The same as `history`, for the lower bound.
    alternatives: tuple[Alternative, ...] = ()  #: The next cheapest plans, if they were asked for.
    stage_costs: tuple[StageCost, ...] = ()  #: Each stage's costs, under `objective=total`.
    counts_all_lps: bool = True  #: False if `exact` or `milp` took part, as some LPs are uncounted.
    diagnosis_kind: DiagnosisKind | None = None  #: "infeasible", "no_plan_found" or "no_proof".

    def __post_init__(self) -> None:
        kind = self.diagnosis_kind
        if kind is None and not self.feasible:
            is_proof = (self.diagnosis or "").startswith(_STORED_PROOF)
            kind = DiagnosisKind.INFEASIBLE if is_proof else DiagnosisKind.NO_PLAN_FOUND
        elif kind is None and self.diagnosis:
            kind = DiagnosisKind.NO_PROOF
        object.__setattr__(self, "diagnosis_kind", kind and DiagnosisKind(kind))

    def __repr__(self) -> str:
        outcome = f"cost={self.cost}" if self.feasible else "feasible=False"
        return f"Result({self.system!r}, {self.algo!r}, seed={self.seed}, {outcome})"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or a signal ended the run."""
        return self.stopped_by == StopReason.INTERRUPT

    @property
    def gap(self) -> float | None:
        """The most that a better plan could save, as a share of the cost; None without `bound`."""
        if self.bound is None or not self.feasible:
            return None
        return relative_gap(self.cost, self.bound)

    def to_dict(self) -> dict[str, object]:
        """The result as plain lists and dicts, as a run file holds it."""
        data = {column.name: getattr(self, column.name) for column in fields(self)}
        for name in _ROWS:
            if data[name] is not None:
                data[name] = [row._asdict() for row in data[name]]
        data["alternatives"] = [
            {"cost": cost, "plan": [row._asdict() for row in plan]}
            for cost, plan in self.alternatives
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
    def from_dict(cls, data: Mapping[str, object]) -> Self:
        """Make a result from the output of `to_dict`, or from the JSON of a run file."""
        check_format(data)
        stored: dict[str, Any] = {"counts_all_lps": data["algo"] not in ("milp", "exact"), **data}
        stored = {c.name: c.default for c in fields(cls) if c.default is not MISSING} | stored
        values = {column.name: stored[column.name] for column in fields(cls)}
        for name, row_type in _ROWS.items():
            if stored[name] is not None:
                values[name] = tuple(row_type(**row) for row in stored[name])
        values["shed_mw"] = tuple(math.inf if shed is None else shed for shed in stored["shed_mw"])
        values["population"] = tuple(stored["population"])
        values["alternatives"] = tuple(
            Alternative(other["cost"], tuple(Addition(**row) for row in other["plan"]))
            for other in stored["alternatives"]
        )
        return cls(**values)


def check_format(data: Mapping[str, object]) -> None:
    if cast(int, data["format_version"]) > FORMAT_VERSION:
        raise InputError(f"format {data['format_version']} needs a newer tnep")
