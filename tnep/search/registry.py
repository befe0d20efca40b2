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

_STEADY_STATE = {"function": "tnep.search.genetic.steady_state.steady_state", "improvement": "full"}
# The functions of tnep 0.1.0, which users' YAML files may still name, and what each now means.
_FORMER: dict[str, dict[str, Any]] = {
    "tnep.search.cbga.cbga": {**_STEADY_STATE, "start": "random", "min_distance": 1},
    "tnep.search.ega.ega": {**_STEADY_STATE, "start": "vgs", "density": None},
    "tnep.search.ega_plus.ega_plus": {"function": "tnep.search.plus.ega_plus.ega_plus"},
    "tnep.search.ga.ga": {"function": "tnep.search.genetic.ga.ga"},
    "tnep.search.milp.milp": {"function": "tnep.search.exact.milp.milp"},
    "tnep.search.vgs.vgs": {"function": "tnep.search.genetic.vgs.vgs"},
}


@dataclass(frozen=True)
class Algorithm:
    name: str
    function: Callable[..., None]
    params: dict[str, Any]  # the stop criteria included

    @property
    def is_bundled(self) -> bool:
        return self._is_in("tnep")

    @property
    def counts_all_lps(self) -> bool:
        """False for `exact` and `milp`, whose master LP and HiGHS are not counted."""
        return not self._is_in("tnep.search.exact")

    def _is_in(self, package: str) -> bool:
        return str(getattr(self.function, "__module__", "")).startswith(f"{package}.")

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
        if not hasattr(algo, "__name__"):
            raise InputError(f"algo={algo!r}: give a plain function, and its parameters by name")
        return {"name": algo.__name__, "function": algo}
    if str(algo).endswith((".yaml", ".yml")):
        return {"name": Path(algo).stem, **read_config(Path(algo))}
    if str(algo).lower() not in choices("algo"):
        raise unknown("algorithm", algo, choices("algo"))
    return defaults("algo", algo.lower())


def configure(config: Mapping[str, Any]) -> Algorithm:
    """Check the `algo` group of a config."""
    values = dict(config)
    if meaning := _FORMER.get(str(values.get("function"))):
        values = meaning | values | {"function": meaning["function"]}
    name, function = values.pop("name", None), values.pop("function", None)
    if not name or not function:
        raise InputError("an algorithm's YAML file needs a name and a function")
    if not callable(function):
        function = _import(str(function))
    _check_function(name, function)
    params = validated(_parameter_model(function), values, "algo").model_dump()
    if "stall" in config:  # so it iterates, and must be told when to stop
        Stop(**{key: params[key] for key in Stop.model_fields}).require_one()
    return Algorithm(str(name), function, params)


def has_parameter(config: Mapping[str, Any], name: str) -> bool:
    """Whether the algorithm's function takes this argument."""
    function = config.get("function")
    if not function or str(function) in _FORMER:
        return False
    function = function if callable(function) else _import(str(function))
    return name in inspect.signature(function).parameters


def _import(path: str) -> Any:
    module, _, name = path.rpartition(".")
    try:
        function = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"algo.function={path}: {error}") from None
    except Exception as error:  # in the user's module
        raise InputError(f"algo.function={path}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"algo.function={path}: this is not a function")
    return function


def _check_function(name: str, function: Callable[..., None]) -> None:
    """Refuse one that cannot be called with a search, or whose body would never run."""
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        raise InputError(f"algorithm {name}: its function must not yield or be async")
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or arguments[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError(f"algorithm {name}: its function must take the search as first argument")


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
