"""What a command prints at its end."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from tabulate import tabulate

from tnep.model.defaults import choices, defaults
from tnep.model.plan import Plan, money
from tnep.model.result import LIMITS, Result, StageCost, failure_kind, raised, relative_gap
from tnep.study.jobs import Job, Setup
from tnep.study.optima import bundled_optimum
from tnep.study.store import Record

SAME_COST = 1e-7
COST_HEADER = [
    "Stage",
    "Investment",
    "Operation",
    "Curtailed, MWh a year",
    "Not served, MWh a year",
]
_IN_TITLE = {"security": "none", "redispatch": True, "generator_outages": False}
_IN_TITLE |= {"objective": "investment"}


def counts_all_lps(run: Record) -> bool:
    """If not, it is compared by seconds. A run file without the field goes by its name."""
    return bool(run.get("counts_all_lps", run["algo"] not in ("milp", "exact")))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 0) -> str:
    rows = [[str(cell) for cell in row] for row in rows]
    align = ["left" if column < text_columns else "right" for column in range(len(header))]
    return str(tabulate(rows, header, disable_numparse=True, colalign=align if rows else None))


def differences(configs: Sequence[Mapping[str, Any]], algo: str | None = None) -> list[str]:
    """For each config of `algo`, or else of a system, what sets it apart from the others.

    A default is left out, unless it is a value of the only key that varies.
    """
    group, name = ("algo", algo) if algo else ("system", configs[0].get("bundled") or "file")
    usual = defaults(group, name) if name in choices(group) else {}
    keys = dict.fromkeys(key for config in configs for key in config)
    configs = [{key: config.get(key, usual.get(key)) for key in keys} for config in configs]
    varied = [key for key in keys if any(config[key] != configs[0][key] for config in configs)]

    def is_shown(key: str, value: Any) -> bool:
        return key not in usual or usual[key] != value or (len(varied) == 1 and value is not None)

    return [
        ", ".join(f"{key}={config[key]}" for key in varied if is_shown(key, config[key]))
        for config in configs
    ]


def plan_table(plan: Plan) -> str:
    return (
        table(["stage", "corridor", "from", "to", "circuits"], plan) if plan else "No new circuits."
    )


def system_title(name: str, options: Mapping[str, Any]) -> str:
    """With the criterion, so that a secure plan is not taken for a plain one."""
    criteria = {
        "N-1" if options.get("redispatch", True) else "preventive N-1": (
            options.get("security") == "n-1"
        ),
        "generator outages": options.get("generator_outages"),
        "total cost": options.get("objective") == "total",
    }
    named = ", ".join(criterion for criterion, applies in criteria.items() if applies)
    return f"{name} ({named})" if named else name


def cost_rows(stages: Iterable[StageCost]) -> list[list[str]]:
    """Under `COST_HEADER`."""
    return [
        [str(stage), money(investment), money(operation), f"{curtailed:,.1f}", f"{unserved:,.1f}"]
        for stage, investment, operation, curtailed, unserved in stages
    ]


def _verdict(result: Result) -> str:
    if result.feasible:
        return f"cost {money(result.cost)} {result.cost_unit}".strip()
    if failure_kind(result.diagnosis) == "infeasible":
        return "INFEASIBLE"
    return "NO PLAN YET" if result.stopped_by in LIMITS else "NO PLAN FOUND"


def describe(result: Result, unused: Iterable[str] = ()) -> str:
    """`unused` are the notes on input that the verdict does not take into account."""
    system = system_title(result.system, result.system_options)
    lines = [f"{system}, {result.algo}, seed {result.seed}: {_verdict(result)}", *unused]
    if result.interrupted and result.feasible:
        lines.append("Interrupted: this is the best plan so far.")
    if result.diagnosis:
        lines.append(result.diagnosis)
    if result.bound is not None:
        gap = "" if result.gap is None else f": gap {result.gap:.2%}"
        proof = ": proved optimal" if result.stopped_by == "optimal" else gap
        lines.append(f"Lower bound {money(result.bound)}{proof}")
    shed = ", ".join(f"{shed:.4f}" for shed in result.shed_mw)
    effort = (
        f"{result.lp_solves:,} LPs ({result.lp_solves_to_best:,} to the best), "
        f"{result.seconds:.2f} s, stopped by: {result.stopped_by}"
    )
    lines += ["", plan_table(result.plan), ""]
    if result.stage_costs:
        lines += [table(COST_HEADER, cost_rows(result.stage_costs)), ""]
    for place, (cost, plan) in enumerate(result.alternatives, 1):
        lines += [f"Alternative {place}: cost {money(cost)}", "", plan_table(plan), ""]
    return "\n".join([*lines, f"Shedding by stage: {shed} MW", effort])


class _Found(NamedTuple):
    cost: float
    lps_to_best: int
    seconds_to_best: float
    seconds: float


@dataclass
class _Tally:
    setup: Setup
    found: list[_Found] = field(default_factory=list)
    troubles: Counter[str] = field(default_factory=Counter)
    bound: float | None = None
    counts_lps: bool = True


class Summary:
    """Keeps a few numbers a run, so that a long sweep needs little memory."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._tallies = {(job.setup.study, job.setup.identity): _Tally(job.setup) for job in jobs}
        self._best: dict[str, tuple[tuple[float, float, int, str], Record, Path]] = {}
        self.failures: list[str] = []

    def add(self, job: Job, record: Record, path: Path) -> None:
        tally = self._tallies[job.setup.study, job.setup.identity]
        if "error" in record:
            tally.troubles["failed"] += 1
            self.failures.append(f"{job}: {record['error']} (tried {record['tries']}×)")
            return
        tally.counts_lps &= counts_all_lps(record)
        if record["feasible"]:
            names = "cost", "lp_solves_to_best", "seconds_to_best", "seconds"
            tally.found.append(_Found(*(record[name] for name in names)))
        else:
            tally.troubles[failure_kind(record["diagnosis"])] += 1
        if record["bound"] is not None:
            tally.bound = max(record["bound"], -math.inf if tally.bound is None else tally.bound)
        cost = record["cost"] if record["feasible"] else math.inf
        shed_mw = sum(math.inf if mw is None else mw for mw in record["shed_mw"])
        rank = cost, 0 if record["feasible"] else shed_mw, job.seed, record["algo"]
        system = record["system_hash"]
        if system not in self._best or rank < self._best[system][0]:
            self._best[system] = (rank, record, path)

    @property
    def all_served(self) -> bool:
        """Whether every system has a feasible plan."""
        return all(record["feasible"] for _, record, _ in self._best.values())

    def text(self) -> str:
        tallies = [tally for tally in self._tallies.values() if tally.found or tally.troubles]
        header = ["system", "algo", "runs", "best", "mean", "worst", "at best"]
        header += ["LPs to best", "seconds to best", "seconds"]
        rows = [[*_names(tally, tallies), *self._figures(tally)] for tally in tallies]
        if any(tally.bound is not None for tally in tallies):
            header += ["bound", "gap"]
            rows = [[*row, *_proof(tally)] for row, tally in zip(rows, tallies, strict=True)]
        parts = [table(header, rows, text_columns=2)]
        if targets := [_at_best(run) for _, run, _ in self._best.values() if run["feasible"]]:
            parts.append("\n".join(targets))
        for digest, (_, record, path) in self._best.items():
            title = "Best plan" if record["feasible"] else "Closest plan"
            systems = (tally.setup.system for tally in tallies if tally.setup.system.hash == digest)
            unused = dict.fromkeys(note for system in systems for note in system.unused)
            parts.append(f"{title}: {describe(Result.from_dict(record), unused)}\nRun file: {path}")
        return "\n\n".join(parts)

    def _figures(self, tally: _Tally) -> list[str]:
        runs = str(len(tally.found) + tally.troubles.total())
        runs += "".join(f", {count} {trouble}" for trouble, count in tally.troubles.items())
        if not tally.found:
            return [runs, *"-" * 7]
        costs, lps_to_best, seconds_to_best, seconds = zip(*tally.found, strict=True)
        cheapest = self._best[tally.setup.system.hash][1]
        best = bundled_optimum(cheapest) or cheapest["cost"]
        return [
            runs,
            *(money(value) for value in (min(costs), fmean(costs), max(costs))),
            str(sum(cost <= raised(best, SAME_COST) for cost in costs)),
            f"{fmean(lps_to_best):,.0f}" if tally.counts_lps else "-",
            f"{fmean(seconds_to_best):.3f}",
            f"{fmean(seconds):.2f}",
        ]


def _at_best(cheapest: Record) -> str:
    """What the column "at best" is measured against, on the system of this run."""
    optimum = bundled_optimum(cheapest)
    origin = "its proved optimum" if optimum else "the cheapest cost that these runs found"
    system = system_title(cheapest["system"], cheapest["system_options"])
    cost = money(optimum or cheapest["cost"])
    return f'On {system}, "at best" counts the runs at {cost}, {origin}.'


def _names(tally: _Tally, tallies: list[_Tally]) -> list[str]:
    """The system and the algorithm, each with what sets it apart from its namesakes."""
    setup, algo = tally.setup, tally.setup.algo["name"]
    namesakes = [other.setup for other in tallies if other.setup.system.name == setup.system.name]
    variants = [other for other in namesakes if other.algo["name"] == algo]
    options = differences([other.system.options | _IN_TITLE for other in namesakes])
    params = differences([other.params for other in variants], algo)
    system = system_title(setup.system.name, setup.system.options)
    return [
        f"{system} {options[namesakes.index(setup)]}".strip(),
        f"{algo} {params[variants.index(setup)]}".strip(),
    ]


def _proof(tally: _Tally) -> list[str]:
    """The highest bound, and the gap of the best plan to it."""
    if tally.bound is None:
        return ["-", "-"]
    gap = f"{relative_gap(min(tally.found).cost, tally.bound):.2%}" if tally.found else "-"
    return [money(tally.bound), gap]
