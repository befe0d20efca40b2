"""`tnep tune`: tunes algorithms on the same budget, and writes a YAML file for each."""

import json
from argparse import Namespace
from pathlib import Path

import yaml

from tnep.cli.console import open_sweep
from tnep.cli.hydra_app import compose_jobs
from tnep.cli.overrides import algo_files
from tnep.cli.streams import say
from tnep.io.plans import csv_text
from tnep.model.defaults import CONF
from tnep.model.errors import OK, UNSUCCESSFUL, InputError
from tnep.report.terminal import table
from tnep.study.jobs import Setup
from tnep.study.store import file_name
from tnep.study.tuning.copies import perturbed
from tnep.study.tuning.ranges import read_ranges
from tnep.study.tuning.trials import FIRST_SEED, TARGET_SEEDS, Budget, TunedAlgorithm, Tuner


def main(args: Namespace) -> int:
    keys = {override.lstrip("+").partition("=")[0] for override in args.overrides}
    for key, flag in (("seed", "--seeds"), ("algo.max_lps", "--max-lps"), ("fresh", "study=NEW")):
        if key in keys:
            raise InputError(
                f"{key} is not for tuning, whose seeds start at {FIRST_SEED}; use {flag}"
            )
    arguments = [*args.overrides, *(["study=tuning"] if "study" not in keys else [])]
    arguments += [f"--config-dir={args.config_dir}"] if args.config_dir else []
    jobs, settings = compose_jobs(["-m", *arguments])
    setups = [job.setup for job in jobs]

    folders = [args.config_dir] if args.config_dir else []
    folders += [path.absolute().parent.parent for path in algo_files(args.overrides).values()]
    algorithms = _algorithms(setups, [*folders, CONF], keys)
    named = {setup.system.hash: setup.system for setup in setups}.values()
    systems = [perturbed(system, copy) for system in named for copy in range(args.copies)]
    (args.out / "algo").mkdir(parents=True, exist_ok=True)
    with open_sweep(settings, args.typed) as sweep:
        budget = Budget(args.trials, args.seeds, args.max_lps)
        tuner = Tuner(sweep, setups[0].study, systems or list(named), budget)
        for system in tuner.find_targets():
            say(f"Note: {system.name} is left out, as no plan was found for it.")
        for trials in tuner.tune(algorithms):
            say(f"Trials {trials[0]} to {trials[-1]} of {args.trials}")
        _report(algorithms, args.out, args.typed)
    return OK if sweep.logged else UNSUCCESSFUL


def _algorithms(setups: list[Setup], folders: list[Path], keys: set[str]) -> list[TunedAlgorithm]:
    """Pair each algorithm with its ranges. A parameter that the user has set is not tuned."""
    configs = list({repr(setup.algo): setup.algo for setup in setups}.values())
    if len({config["name"] for config in configs}) < len(configs):
        raise InputError("tuning chooses the parameters, so they cannot be swept")
    algorithms = []
    for config in configs:
        ranges = {n: r for n, r in read_ranges(config, folders).items() if f"algo.{n}" not in keys}
        if not ranges:
            raise InputError(f"{config['name']} has no parameter left to tune")
        algorithms.append(TunedAlgorithm(config, ranges))
    return algorithms


def _report(algorithms: list[TunedAlgorithm], out: Path, command: str) -> None:
    rows = []
    for algorithm in algorithms:
        name, before, best = algorithm.config["name"], algorithm.trials[0], algorithm.best
        path = out / "algo" / f"{file_name(str(name))}_tuned.yaml"
        config = algorithm.config | best.params | {"name": f"{name}_tuned"}
        heading = f"# Made by {' '.join(command.splitlines())}\n"
        path.write_text(heading + yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        scores = [f"{t.score:,.0f} ({t.reached} of {t.runs})" for t in (before, best)]
        rows.append([name, f"algo={path}", *scores])
    header = ["algo", "trial", "score", "reached", "runs", "params"]
    trials = (
        [algorithm.config["name"], number, round(t.score), t.reached, t.runs, json.dumps(t.params)]
        for algorithm in algorithms
        for number, t in enumerate(algorithm.trials, start=1)
    )
    (out / "trials.csv").write_text(csv_text(header, trials), encoding="utf-8")
    print(table(["algo", "to run it tuned", "score before", "score after"], rows, text_columns=2))
    print(
        "\nA score is the number of LPs to the target, with a penalty for a miss. The brackets\n"
        "count the runs that reach the target: a bundled system's optimum, or else the best cost\n"
        f"of {TARGET_SEEDS} runs of ega_plus. The best of many trials is optimistic, so judge it\n"
        "on other seeds and systems."
    )
