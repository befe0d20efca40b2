"""`tnep tune`: the same budget for each algorithm, and a YAML file of its best parameters."""

import json
from argparse import Namespace
from pathlib import Path

import yaml

from tnep.io.plans import csv_text
from tnep.model.defaults import CONF
from tnep.model.errors import OK, UNSUCCESSFUL, InputError
from tnep.study.hydra_app import compose_jobs
from tnep.study.jobs import Setup
from tnep.study.overrides import algo_files
from tnep.study.store import file_name
from tnep.study.summary import table
from tnep.study.sweep import open_sweep
from tnep.study.tuning.copies import perturbed
from tnep.study.tuning.ranges import read_ranges
from tnep.study.tuning.trials import FIRST_SEED, YARDSTICK_SEEDS, Budget, Contender, Tuner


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
    contenders = _contenders(setups, [*folders, CONF], keys)
    named = {setup.system.hash: setup.system for setup in setups}.values()
    systems = [perturbed(system, copy) for system in named for copy in range(args.copies)]
    (args.out / "algo").mkdir(parents=True, exist_ok=True)
    with open_sweep(settings, args.typed) as sweep:
        budget = Budget(args.trials, args.seeds, args.max_lps)
        Tuner(sweep, setups[0].study, systems or list(named), budget).tune(contenders)
        _report(contenders, args.out, args.typed)
    return OK if sweep.logged else UNSUCCESSFUL


def _contenders(setups: list[Setup], folders: list[Path], keys: set[str]) -> list[Contender]:
    """A parameter that the command line sets stays as it is."""
    configs = list({repr(setup.algo): setup.algo for setup in setups}.values())
    if len({config["name"] for config in configs}) < len(configs):
        raise InputError("tuning chooses the parameters, so they cannot be swept")
    contenders = []
    for config in configs:
        ranges = {n: r for n, r in read_ranges(config, folders).items() if f"algo.{n}" not in keys}
        if not ranges:
            raise InputError(f"{config['name']} has no parameter left to tune")
        contenders.append(Contender(config, ranges))
    return contenders


def _report(contenders: list[Contender], out: Path, command: str) -> None:
    rows = []
    for contender in contenders:
        name, before, best = contender.config["name"], contender.trials[0], contender.best
        path = out / "algo" / f"{file_name(name)}_tuned.yaml"
        config = contender.config | best.params | {"name": f"{name}_tuned"}
        heading = f"# Made by {' '.join(command.splitlines())}\n"
        path.write_text(heading + yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        scores = [f"{t.score:,.0f} ({t.reached} of {t.runs})" for t in (before, best)]
        rows.append([name, f"algo={path}", *scores])
    header = ["algo", "trial", "score", "reached", "runs", "params"]
    trials = (
        [contender.config["name"], number, round(t.score), t.reached, t.runs, json.dumps(t.params)]
        for contender in contenders
        for number, t in enumerate(contender.trials, start=1)
    )
    (out / "trials.csv").write_text(csv_text(header, trials), encoding="utf-8")
    print(table(["algo", "to run it tuned", "score before", "score after"], rows, text_columns=2))
    print(
        "\nA score is LPs to the target, with misses penalised; in brackets, the runs that reach "
        "it.\nThe target is a bundled system's optimum, or else the best cost of "
        f"{YARDSTICK_SEEDS} runs of ega_plus."
        "\nThe best of many trials flatters itself: judge it on other seeds and systems."
    )
