"""Runs as a table with one row for each: a report's runs.csv, and the same as a DataFrame."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tnep.analysis.study.run_groups import RunGroup, group_runs
from tnep.analysis.study.targets import GivenTargets, Targets
from tnep.model.defaults import DEFAULT_STORE
from tnep.model.errors import InputError
from tnep.report.study.cautions import doubtful_targets
from tnep.study.credentials import scrub
from tnep.study.reading import read_runs
from tnep.study.run_record import RunRecord
from tnep.study.store import Store

COLUMNS = (
    "study system algo seed status feasible cost bound shed_mw lp_solves lp_solves_to_best "
    "cache_hits iterations seconds seconds_to_best stopped_by error system_hash code variant key "
    "investment_cost operating_cost"
).split()
Folder = str | os.PathLike[str]
_NUMBERS = "cost bound shed_mw seconds seconds_to_best".split()
_uris: dict[str, str] = {}  # a frame may be saved, so it names its server without credentials


def run_rows(groups: list[RunGroup]) -> Iterator[list[object]]:
    for variant in (variant for group in groups for variant in group.variants):
        for run in variant.runs:
            row = {name: getattr(run.outcome, name, None) for name in COLUMNS}
            row |= {name: value for name, value in vars(run).items() if name in row}
            row |= {"status": str(run.status), "variant": variant.label}
            if result := run.result:
                row |= {"shed_mw": max(result.shed_mw), "stopped_by": str(result.stopped_by)}
                row |= {n: round(getattr(result, n), 6) for n in ("seconds", "seconds_to_best")}
            yield list(row.values())


def load_runs(store: Folder = DEFAULT_STORE, *, tracking_uri: str | None = None) -> pd.DataFrame:
    """Return one row for each run in a store, except the runs that were deleted in MLflow.

    The columns are those of a report's runs.csv. `tracking_uri` names an MLflow server whose runs
    are added; the default is `MLFLOW_TRACKING_URI`, or else the store's own database. Raises
    `InputError` if there are no runs.
    """
    root, uri = Path(store).expanduser(), tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not (records := _read(root, uri)):
        raise InputError(f"{root}: no runs here")
    return to_frame(records, root, uri)


def _read(root: Path, uri: str | None) -> list[RunRecord]:
    records, messages = read_runs(Store(root), uri)
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return records


def to_frame(records: list[RunRecord], root: Path, uri: str | None) -> pd.DataFrame:
    frame = pd.DataFrame(run_rows(group_runs(records, Store(root))), columns=COLUMNS)
    frame = frame.astype(dict.fromkeys(_NUMBERS, float))
    frame.attrs = {"store": str(root.absolute()), "tracking_uri": uri and scrub(uri)}
    _uris.update({scrub(uri): uri} if uri else {})
    return frame


def groups_of(runs: pd.DataFrame | Folder, target: GivenTargets) -> list[RunGroup]:
    """Read and group the whole records behind some rows of a frame, or those of a store."""
    runs = runs if isinstance(runs, pd.DataFrame) else load_runs(runs)
    if "store" not in runs.attrs or not {"study", "key"} <= set(runs.columns):
        raise InputError("give rows of the frame that run_study or load_runs returned, or a store")
    root, uri = Path(runs.attrs["store"]), runs.attrs["tracking_uri"]
    wanted = set(zip(runs["study"], runs["key"], strict=True))
    records = [run for run in _read(root, _uris.get(uri, uri)) if (run.study, run.key) in wanted]
    if not records or len(records) < len(wanted):
        raise InputError(f"{root} has {len(records)} of these {len(wanted)} runs")
    groups = group_runs(records, Store(root), targets := Targets(target))
    for warning in doubtful_targets(targets, groups):
        warnings.warn(warning, stacklevel=4)
    return groups
