"""python scripts/benchmarks [NAME ...]: measure, and write results/benchmarks/NAME.md.

Run it on an otherwise idle machine. Each ratio is measured within one run.
"""

import argparse
import importlib
from pathlib import Path

from tabulate import tabulate

from tnep.search.solve import versions, worker
from tnep.search.warm_up import warm_up

NAMES = "kernel startup actors load security race exact hard large scale unseen hours year".split()
NAMES += ["deadline"]
RESULTS = Path(__file__).resolve().parents[2] / "results" / "benchmarks"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; default: all"
    )
    parser.add_argument("--year", type=Path, metavar="FOLDER", help="default: a synthetic one")
    args = parser.parse_args()
    names = args.names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(unknown)}")
    warm_up(announce=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in names:
        module = importlib.import_module(name)
        measured = module.measure(args.year) if name == "year" else module.measure()
        tables = [tabulate(rows, "keys", "github", disable_numparse=True) for rows in measured]
        machine = "{processor}, {cores} cores, {os}".format(**worker())
        libraries = ", ".join(f"{library} {version}" for library, version in versions().items())
        footer = f"Made by `python scripts/benchmarks {name}` on {machine}; {libraries}."
        text = (
            "\n\n".join([f"# Benchmark: {name}", str(module.__doc__).strip(), *tables, footer])
            + "\n"
        )
        (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)


if __name__ == "__main__":
    main()
