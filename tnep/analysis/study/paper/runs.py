"""The runs that can be set beside the paper's."""

from dataclasses import replace
from statistics import fmean

from tnep.analysis.study.paper import published
from tnep.analysis.study.paper.published import EGA, PRINTED_COST, STATIC, SYSTEMS, bundled
from tnep.analysis.study.run_groups import RunGroup, Variant
from tnep.operation.evaluation import shedding_by_stage
from tnep.search.registry import algorithm_config, configure
from tnep.search.solve import solve

SPARSE_CBGA = "cbga density=0.03"
COMPARED = {  # for each label, the algorithm and its parameters that are not the defaults
    "ga": ("ga", {}),
    "cbga": ("cbga", {}),
    SPARSE_CBGA: ("cbga", {"density": 0.03}),
    "ega": ("ega", {}),
    "ega_plus": ("ega_plus", {}),
}
Runs = dict[tuple[str, str], Variant]  # by system and label


def paper_system(group: RunGroup) -> str | None:
    """The name of the paper's system that has the group's data, if there is one."""
    digest = group.runs[0].system_hash
    return next((name for name in SYSTEMS if bundled(name).hash == digest), None)


def aimed_at_paper(variant: Variant, system: str) -> Variant:
    """The same variant, with the paper's printed cost as its target."""
    return replace(variant, target=EGA[system].cost + PRINTED_COST)


def comparable_runs(groups: list[RunGroup]) -> Runs:
    """Choose runs of the newest code for each label: the largest set, and then the latest."""
    eligible = [
        (system, variant)
        for group in groups
        if (system := paper_system(group))
        for variant in group.current
        if variant.feasible
    ]
    eligible.sort(key=lambda pair: (len(pair[1].runs), pair[1].runs[0].finished_at))
    runs: Runs = {}
    for label, (algo, changes) in COMPARED.items():
        usual = configure(algorithm_config(algo)).params
        for system, variant in eligible:
            # Older runs lack the parameters that came later, and ran as their defaults do.
            if variant.algo == algo and {**usual, **variant.runs[0].params} == usual | changes:
                runs[system, label] = aimed_at_paper(variant, system)
    return runs


def lps_after_start(system: str, ega: Variant) -> float:
    """The mean LPs to a run's best, without those of the first population that its seed gives."""
    starts = (solve(bundled(system), "ega", run.seed, max_iterations=0) for run in ega.feasible)
    pairs = zip(ega.feasible, starts, strict=True)
    return fmean(max(0, run.lp_solves_to_best - start.lp_solves) for run, start in pairs)


def static_shedding() -> tuple[float, float]:
    """The load shedding of the static system in MW, with the printed plan and with no plan."""
    system = bundled(STATIC)
    plan = published.printed_plan(system, EGA[STATIC].plan)
    return shedding_by_stage(system, plan)[0], shedding_by_stage(system, 0 * plan)[0]
