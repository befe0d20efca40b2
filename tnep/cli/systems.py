"""`tnep systems`: the bundled test systems."""

from argparse import Namespace

from tnep.io.bundled import CAVEATS, CREDITS
from tnep.io.load import load_system
from tnep.report.terminal import table


def main(_: Namespace) -> int:
    rows = []
    for name, credit in CREDITS.items():
        system = load_system(name)
        sizes = len(system.buses), len(system.corridors), len(system.stages)
        rows.append([name, credit, system.cost_unit, *sizes, f"{system.tolerance_mw:g}"])
    header = ["system", "data", "cost unit", "buses", "corridors", "stages", "tolerance MW"]
    print(table(header, rows, text_columns=3))
    print("", *CAVEATS.values(), sep="\n")
    return 0
