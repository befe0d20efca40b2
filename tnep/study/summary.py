"""What a command prints at its end."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from tabulate import tabulate

from tnep.model.defaults import choices, defaults
from tnep.model.plan import Plan
from tnep.model.result import Result
from tnep.study.jobs import Job, Setup
from tnep.study.store import Record

SAME_COST = 1e-7


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 0) -> str:
    rows = [[str(cell) for cell in row] for row in rows]
    align = ["left" if column < text_columns else "right" for column in range(len(header))]
    return str(tabulate(rows, header, disable_numparse=True, colalign=align if rows else None))


def money(cost: float) -> str:
    """Three decimals, or as many as a small cost needs."""
    return f"{cost:,.3f}" if cost == 0 or abs(cost) >= 0.1 else f"{cost:.4g}"


def differences(configs: Sequence[Mapping[str, Any]], algo: str | None = None) -> list[str]:
    """For each config, the values that are not the same in all, less the defaults of `algo`."""
    usual = defaults("algo", algo) if algo in choices("algo") else {}
    names = dict.fromkeys(name for config in configs for name in config)
    varied = [name for name in names if len({str(config.get(name)) for config in configs}) > 1]
    if len(varied) > 1:
        configs = [
            {n: v for n, v in config.items() if n not in usual or usual[n] != v}
            for config in configs
        ]
    return [
        ", ".join(f"{name}={config[name]}" for name in varied if name in config)
        for config in configs
    ]


def plan_table(plan: Plan) -> str:
    return (
        table(["stage", "corridor", "from", "to", "circuits"], plan) if plan else "No new circuits."
    )


def describe(result: Result) -> str:
    title = f"{result.system}, {result.algo}, seed {result.seed}"
    cost = f"{money(result.cost)} {result.cost_unit}".strip()
    lines = [f"{title}: cost {cost}" if result.feasible else f"{title}: INFEASIBLE"]
    if result.interrupted:
        lines.append("Interrupted: this is the best plan so far.")
    if result.diagnosis:
        lines.append(result.diagnosis)
    if result.bound is not None and result.gap is not None:
        proof = "proved optimal" if result.stopped_by == "optimal" else f"gap {result.gap:.2%}"
        lines.append(f"Lower bound {money(result.bound)}: {proof}")
    shed = ", ".join(f"{shed:.4f}" for shed in result.shed_mw)
    effort = (
        f"{result.lp_solves:,} LPs ({result.lp_solves_to_best:,} to the best), "
        f"{result.seconds:.2f} s, stopped by: {result.stopped_by}"
    )
    return "\n".join(
        [*lines, "", plan_table(result.plan), "", f"Shedding by stage: {shed} MW", effort]
    )


@dataclass
class _Tally:
    setup: Setup
    failed: int = 0
    runs: list[tuple[float, int, float]] = field(default_factory=list)  # cost, LPs to best, seconds


class Summary:
    """Keeps a few numbers a run, so that a long sweep needs little memory."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._tallies = {(job.setup.study, job.setup.identity): _Tally(job.setup) for job in jobs}
        self._best: dict[str, tuple[tuple[float, int, str], Record, Path]] = {}
        self.failures: list[str] = []

    def add(self, job: Job, record: Record, path: Path) -> None:
        tally = self._tallies[job.setup.study, job.setup.identity]
        if "error" in record:
            tally.failed += 1
            self.failures.append(f"{job}: {record['error']} (tried {record['tries']}×)")
            return
        cost = record["cost"] if record["feasible"] else math.inf
        tally.runs.append((cost, record["lp_solves_to_best"], record["seconds"]))
        rank, system = (cost, job.seed, record["algo"]), record["system_hash"]
        if system not in self._best or rank < self._best[system][0]:
            self._best[system] = (rank, record, path)

    @property
    def all_served(self) -> bool:
        """Whether every system has a feasible plan."""
        return all(record["feasible"] for _, record, _ in self._best.values())

    def text(self) -> str:
        tallies = [tally for tally in self._tallies.values() if tally.runs or tally.failed]
        header = [
            "system",
            "algo",
            "runs",
            "best",
            "mean",
            "worst",
            "at best",
            "LPs to best",
            "seconds",
        ]
        parts = [table(header, [self._row(tally, tallies) for tally in tallies], text_columns=2)]
        for _, record, path in self._best.values():
            parts.append(f"Best plan: {describe(Result.from_dict(record))}\nRun file: {path}")
        return "\n\n".join(parts)

    def _row(self, tally: _Tally, tallies: list[_Tally]) -> list[str]:
        setup = tally.setup
        namesakes = [
            other.setup for other in tallies if other.setup.system.name == setup.system.name
        ]
        variants = [other for other in namesakes if other.algo["name"] == setup.algo["name"]]
        options = differences([other.system.options for other in namesakes])[namesakes.index(setup)]
        params = differences([other.params for other in variants], setup.algo["name"])[
            variants.index(setup)
        ]
        names = [f"{setup.system.name} {options}".strip(), f"{setup.algo['name']} {params}".strip()]

        costs = [cost for cost, _, _ in tally.runs if cost < math.inf]
        problems = {"infeasible": len(tally.runs) - len(costs), "failed": tally.failed}
        runs = str(len(tally.runs) + tally.failed)
        runs += "".join(f", {count} {problem}" for problem, count in problems.items() if count)
        if not costs:
            return [*names, runs, *"-" * 6]
        best = self._best[setup.system.hash][0][0]
        return [
            *names,
            runs,
            *(money(value) for value in (min(costs), fmean(costs), max(costs))),
            str(sum(cost <= best * (1 + SAME_COST) for cost in costs)),
            f"{fmean(lps for cost, lps, _ in tally.runs if cost < math.inf):,.0f}",
            f"{fmean(seconds for _, _, seconds in tally.runs):.2f}",
        ]
