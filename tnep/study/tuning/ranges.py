"""The values that tuning may give each parameter: ranges/ALGO.yaml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optuna import distributions
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from tnep.model.defaults import read_config
from tnep.model.errors import InputError
from tnep.search.registry import configure

FORM = "write a list of choices, or {low: ..., high: ...} with an optional log: true"


def read_ranges(algo: Mapping[str, object], folders: list[Path]) -> dict[str, BaseDistribution]:
    """Read the ranges from the first folder that has them, and check their extreme values."""
    name = f"ranges/{algo['name']}.yaml"
    path = next((folder / name for folder in folders if (folder / name).is_file()), None)
    if path is None:
        raise InputError(f"{algo['name']} has no ranges to tune; put {name} in your --config-dir")
    ranges = {}
    for parameter, written in read_config(path).items():
        try:
            ranges[parameter], extremes = _distribution(written)
            for value in extremes:
                configure({**algo, parameter: value})
        except InputError as error:
            raise InputError(f"{path}, {parameter}: {error}") from None
    return ranges


def _distribution(written: Any) -> tuple[BaseDistribution, list[Any]]:
    if isinstance(written, list) and written:
        return distributions.CategoricalDistribution(written), written
    if not isinstance(written, dict) or set(written) - {"log"} != {"low", "high"}:
        raise InputError(FORM)
    ends = [written["low"], written["high"]]
    kind = IntDistribution if all(isinstance(end, int) for end in ends) else FloatDistribution
    try:
        return kind(**written), ends
    except (TypeError, ValueError) as error:
        raise InputError(f"{error} ({FORM})") from None
