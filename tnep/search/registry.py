"""From an algorithm's config to its function and checked parameters."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel, create_model

from tnep.model.defaults import choices, defaults, read_config
from tnep.model.errors import InputError, unknown
from tnep.model.system import System
from tnep.model.validation import validated
from tnep.search.stopping import Stop

# Where tnep 0.1.0 had its algorithms, as users' YAML files may still say.
_MOVED = {
    f"tnep.search.{name}": f"tnep.search.{family}.{name}"
    for family, names in (("genetic", "ga cbga ega vgs"), ("plus", "ega_plus"), ("exact", "milp"))
    for name in names.split()
}


@dataclass(frozen=True)
class Algorithm:
    name: str
    function: Callable[..., None]
    params: dict[str, Any]  # the stop criteria included

    @property
    def stop(self) -> Stop:
        return Stop(**{name: self.params[name] for name in Stop.model_fields})

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self.params.items() if name not in Stop.model_fields}

    def check(self, system: System) -> None:
        """Refuse parameters that do not suit `system`, before any run starts."""
        if check := getattr(self.function, "check_parameters", None):
            check(system, self.arguments)


def algorithm_config(algo: Any) -> dict[str, Any]:
    """`algo` is a bundled name, the path of a YAML file, or a function."""
    if callable(algo):
        return {"name": algo.__name__, "function": algo}
    if str(algo).endswith((".yaml", ".yml")):
        return {"name": Path(algo).stem, **read_config(Path(algo))}
    if str(algo).lower() not in choices("algo"):
        raise unknown("algorithm", algo, choices("algo"))
    return defaults("algo", algo.lower())


def configure(config: Mapping[str, Any]) -> Algorithm:
    """Check the `algo` group of a config."""
    values = dict(config)
    name, function = values.pop("name", None), values.pop("function", None)
    if not name or not function:
        raise InputError("an algorithm's YAML file needs a name and a function")
    if not callable(function):
        function = _import(str(function))
    params = validated(_parameter_model(function), values, "algo").model_dump()
    if "stall" in config:  # so it iterates, and must be told when to stop
        Stop(**{key: params[key] for key in Stop.model_fields}).require_one()
    return Algorithm(str(name), function, params)


def _import(path: str) -> Any:
    module, _, name = path.rpartition(".")
    module = _MOVED.get(module, module)
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"algo.function={path}: {error}") from None


@cache
def _parameter_model(function: Callable[..., None]) -> type[BaseModel]:
    """The stop criteria, and every argument after the first with its annotation and default."""
    hints = get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {
        name: (
            hints.get(name, Any),
            ... if argument.default is argument.empty else argument.default,
        )
        for name, argument in list(inspect.signature(function).parameters.items())[1:]
    }
    return create_model("Parameters", __base__=Stop, **fields)
