"""`exact` against `milp`, each on one thread and started from `ega_plus`, whose time is included.
Two runs go at a time. A system that `exact` proves within a second has the median of seeds 0 to 4
for it; all else is seed 0. Each cell has the seconds to the proof, or else the bound and the gap at
the limit. The copies are those of the `unseen` benchmark, and played no part in tuning."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean
from typing import Any, NamedTuple

import tnep
from tnep.study.tuning.copies import perturbed


class Case(NamedTuple):
    system: str
    exact_seconds: int
    milp_seconds: int
    options: tuple[tuple[str, Any], ...] = ()
    copy: int | None = None

    @property
    def title(self) -> str:
        details = [f"{name}={value}" for name, value in self.options]
        return ", ".join([f"`{self.system}`", *details, *[f"copy {self.copy}"] * bool(self.copy)])


SECURE = (("security", "n-1"),)
SMALL = [Case(name, 300, 300) for name in ("ieee24", "brazil46", "brazil46_fixed")]
CASES = [
    *SMALL,
    Case("colombia93", 360, 360),
    Case("colombia93", 360, 360, (("tolerance_mw", 0.001),)),
    *(Case("colombia93", 120, 0, copy=copy) for copy in (100, 101, 102)),
    Case("colombia93_multistage", 60, 60),
    Case("colombia93_multistage", 900, 0),
    Case("ieee24", 60, 60, SECURE),
    Case("brazil46", 300, 300, SECURE),
    Case("colombia93", 300, 300, SECURE),
]


def run(case: Case, algo: str, seconds: int) -> tnep.Result:
    system = tnep.load_system(case.system, **dict(case.options))
    system = perturbed(system, case.copy) if case.copy else system
    tnep.solve(tnep.load_system("garver6"), algo, warm_start=True)  # so that nothing is loaded late
    runs = [tnep.solve(system, algo, warm_start=True, max_seconds=seconds)]
    if algo == "exact" and runs[0].seconds < 1:
        runs += [tnep.solve(system, algo, seed) for seed in range(1, 5)]
    return sorted(runs, key=lambda result: result.seconds)[len(runs) // 2]


def outcome(result: tnep.Result | None) -> str:
    if result is None:
        return "not run"
    if result.stopped_by == "optimal":
        return f"proved in {result.seconds:.3g} s"
    return f"{result.bound:,.1f}, gap {result.gap:.1%} at {result.seconds:.0f} s"


def row(case: Case, ours: tnep.Result, theirs: tnep.Result | None) -> dict[str, Any]:
    if theirs and max(ours.bound or 0, theirs.bound or 0) > min(ours.cost, theirs.cost) + 1e-4:
        raise ArithmeticError(f"{case.title}: a bound is above the other's plan")
    sooner = ""
    if theirs and ours.stopped_by == "optimal":
        sooner = f"{'over ' * (theirs.stopped_by != 'optimal')}{theirs.seconds / ours.seconds:.0f}×"
    return {
        "System": case.title,
        "Cost, `exact`": f"{ours.cost:,.3f}",
        "`exact`": outcome(ours),
        "LPs": f"{ours.lp_solves:,}",
        "`milp`": outcome(theirs),
        "Sooner": sooner,
    }


def measure() -> list[list[dict[str, Any]]]:
    jobs = [(case, "exact", case.exact_seconds) for case in CASES]
    jobs += [(case, "milp", case.milp_seconds) for case in CASES if case.milp_seconds]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        longest_first = sorted(jobs, key=lambda job: -job[2])
        futures = {job[:2]: pool.submit(run, *job) for job in longest_first}
        results = {key: future.result() for key, future in futures.items()}
    ratios = [results[case, "milp"].seconds / results[case, "exact"].seconds for case in SMALL]
    return [
        [row(case, results[case, "exact"], results.get((case, "milp"))) for case in CASES],
        [{"The first three": "geometric mean", "Sooner": f"{geometric_mean(ratios):.0f}×"}],
    ]
