"""A report's last section: its method, and how its runs were made."""

from collections.abc import Iterator, Mapping

from tnep.analysis.study.run_groups import RunGroup
from tnep.report.document import Block, Command, Heading, Paragraph, Table

METHOD = (
    "Runs are pooled only if their data, parameters and search code are the same. Every LP that a "
    "run begins is counted, including those for its initial population; one LP covers one network "
    "in one stage and operating condition. The expected LPs or seconds to the target are the "
    "total that all runs spent until they reached it or ended, divided by the number that reached "
    "it. A run that crashed counts as the longest run.",
    "The target is the cost that was given for a system, or else its proved optimum, or else the "
    "cheapest cost that any run in this report found. Success rates have Clopper-Pearson "
    "intervals. Tests on one system are two-sided Mann-Whitney tests, which are exact for few "
    "runs. They rank last the runs that have no plan or miss the target. A is Vargha and "
    "Delaney's effect size: the chance that a run of the first algorithm has a lower value than a "
    "run of the second. Ratios have 95% percentile bootstrap intervals. Seconds exclude "
    "compilation. The model is DC power flow, without losses.",
)


def provenance(groups: list[RunGroup], command: str, is_self_contained: bool) -> Iterator[Block]:
    """`command` wrote the report. If it is self-contained, it also made the runs."""
    yield Heading("Method and provenance")
    yield from map(Paragraph, METHOD)
    parameters = dict.fromkeys(
        (variant.label, _listed(variant.runs[0].params), variant.runs[0].code)
        for group in groups
        for variant in group.variants
    )
    caption = "The parameters of each algorithm. Any that are not listed are unset."
    header = ["Algorithm", "Parameters", "Search code"]
    yield Table("parameters", caption, header, list(map(list, parameters)), 3)

    runs = [run for group in groups for run in group.runs]
    platforms = dict.fromkeys(
        ("{processor}, {cores} cores, {os}".format(**run.worker), _listed(run.versions, " "))
        for run in filter(None, (record.result for record in runs))
    )
    caption, header = "Where the runs were made.", ["Hardware", "Versions"]
    yield Table("platforms", caption, header, list(map(list, platforms)), 2)

    yield Paragraph("To make this report again:")
    made_by = dict.fromkeys(run.command for run in sorted(runs, key=lambda run: run.finished_at))
    yield Command("\n".join([command] if is_self_contained else [*made_by, command]))


def _listed(values: Mapping[str, object], between: str = "=") -> str:
    return ", ".join(f"{name}{between}{v}" for name, v in values.items() if v is not None)
