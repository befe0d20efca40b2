"""The section on the effect of each of the paper's three modifications."""

from collections.abc import Iterator
from itertools import product

from tnep.analysis.study.paper import factorial as study
from tnep.analysis.study.paper.published import CBGA, EGA
from tnep.analysis.study.paper.runs import Runs, paper_system
from tnep.analysis.study.run_groups import RunGroup
from tnep.analysis.study.statistics import Estimate
from tnep.model.plan import money
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.study.cautions import few_runs
from tnep.report.study.wording import ratio_text, subject, target_sentence, to_target_cells

MODIFICATIONS: dict[str, tuple[str, str | int]] = {  # each with its parameter and its value
    "Start by VGS (4.6)": ("start", "vgs"),
    "Start from repaired plans (5.3)": ("start", "repaired"),
    "Pruning in the improvement": ("improvement", "full"),
    "Distance 2": ("min_distance", 2),
}
CONTEXTS = {"as in cbga": [study.CBGA], "as in ega": [study.EGA]}
CONTEXTS |= {"all settings": study.COMBINATIONS}


def factorial(groups: list[RunGroup], runs: Runs) -> Iterator[Block]:
    studies = [(group, cells) for group in groups if (cells := study.factorial_cells(group))]
    if studies:
        yield Heading("The effect of each modification")
        yield Paragraph(
            "The paper modifies Chu and Beasley's algorithm in its start, its local improvement "
            "and its diversity. These are the readings that were tried: three starts, improvement "
            "by repair alone or with pruning, and a distance of 1 or 2, in every combination."
        )
    for group, cells in studies:
        yield from few_runs(list(cells.values()))
        yield _combinations_table(group, study.with_section_6_runs(group, cells, runs))
        yield _effects_table(group, cells)


def _target(group: RunGroup) -> str:
    if system := paper_system(group):
        return f"The target is {money(EGA[system].cost)}, the cost that the paper prints."
    return target_sentence(group)


def _combinations_table(group: RunGroup, cells: study.Cells) -> Table:
    rows = []
    for combination in study.COMBINATIONS:
        variant, algo = cells[combination], study.ALGORITHMS.get(combination, "")
        outcome = f"{variant.successes} of {len(variant.runs)}", money(float(variant.costs.mean()))
        rows.append([algo, *map(str, combination), *outcome, *to_target_cells(variant)])
    caption = f"{subject(group)} Each combination, with 95% bootstrap intervals. "
    caption += f"{_target(group)} Seconds differ between repeats of a run, so compare the LPs."
    if (system := paper_system(group)) and system in CBGA:
        caption += f" The paper prints {count(EGA[system].lps)} LPs for its EGA and "
        caption += f"{count(CBGA[system].lps)} for its CBGA."
    header = ["Is", "Start", "Improvement", "Distance", "At the target", "Mean cost"]
    header += ["Expected LPs", "Expected seconds"]
    return Table(f"{group.slug}-settings", caption, header, rows, 3)


def _effects_table(group: RunGroup, cells: study.Cells) -> Table:
    rows = []
    for (name, modification), (context, bases) in product(MODIFICATIONS.items(), CONTEXTS.items()):
        rows.append([name, context, *_effect_cells(study.effect(cells, *modification, bases))])
    caption = (
        f"{subject(group)} The expected LPs to the target without a modification, over those with "
        "it, and the change in the share of runs that reach it. The ratio has a 95% bootstrap "
        "interval; that of the change is built from the Clopper-Pearson intervals of the two "
        "shares. They are not corrected for their number, and the outcome rests on the ratio's "
        f"interval alone, so it is a weaker test than that of Section 6. {_target(group)}"
    )
    header = ["Modification", "The rest", "Outcome", "LPs without / with", "Success, points"]
    return Table(f"{group.slug}-effects", caption, header, rows, 3)


def _effect_cells(effect: tuple[Estimate, Estimate] | None) -> list[str]:
    if effect is None:
        return ["too few runs", NONE, NONE]
    ratio, change = effect
    outcome = "saves LPs" if ratio.low > 1 else "costs LPs" if ratio.high < 1 else "no clear effect"
    points = "{:.0f} ({:.0f} to {:.0f})".format(*(100 * share for share in change))
    points = points.replace("-", "−")  # or a spreadsheet sees a formula
    return [outcome, ratio_text(ratio), points]
