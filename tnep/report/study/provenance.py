"""A report's last section: its method, and how its runs were made."""

from collections.abc import Iterator

from tnep.report.document import Block, Command, Heading, Paragraph, Table
from tnep.report.problems import Problem
from tnep.study.store import Record

METHOD = (
    "Runs are pooled only if their data, parameters and search code are the same. An LP is any "
    "operating problem begun for one topology in one stage and condition, those of the initial "
    "population included. Expected LPs or seconds to target are all those spent until the target "
    "or the end of a run, divided by the runs that reached it; a run that crashed is charged as "
    "the longest.",
    "The target is the cost that was given for a system; failing that, its proved optimum; failing "
    "that, the cheapest cost that any run in this report found. Success intervals are "
    "Clopper-Pearson. Tests on one system are two-sided Mann-Whitney, exact for few runs, with "
    "runs that have no plan or miss the target ranked last. A is Vargha and Delaney's effect size: "
    "the chance that a run of the first algorithm is lower than one of the second. Ratios have 95% "
    "percentile bootstrap intervals. Seconds exclude compilation. The model is DC, without losses.",
)


def provenance(problems: list[Problem], command: str) -> Iterator[Block]:
    yield Heading("Method and provenance")
    yield from map(Paragraph, METHOD)
    parameters = dict.fromkeys(
        (variant.label, _listed(variant.runs[0]["params"]), variant.runs[0]["code"])
        for problem in problems
        for variant in problem.variants
    )
    caption, header = (
        "Parameters. Those not listed are unset.",
        ["Algorithm", "Parameters", "Search code"],
    )
    yield Table("parameters", caption, header, list(map(list, parameters)), 3)

    runs = [run for problem in problems for run in problem.runs]
    platforms = dict.fromkeys(
        ("{processor}, {cores} cores, {os}".format(**run["worker"]), _listed(run["versions"], " "))
        for run in runs
        if "worker" in run
    )
    caption, header = "Where the runs were made.", ["Hardware", "Versions"]
    yield Table("platforms", caption, header, list(map(list, platforms)), 2)

    yield Paragraph("To make this report again:")
    made_by = dict.fromkeys(
        run["command"] for run in sorted(runs, key=lambda run: run["finished_at"])
    )
    yield Command(
        "\n".join([command] if command.startswith("tnep reproduce") else [*made_by, command])
    )


def _listed(values: Record, between: str = "=") -> str:
    return ", ".join(
        f"{name}{between}{value}" for name, value in values.items() if value is not None
    )
