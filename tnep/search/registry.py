"""Turn an algorithm's config into its function and checked parameters."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel, create_model

from tnep.model.defaults import choices, defaults, read_config
from tnep.model.errors import InputError, unknown
from tnep.model.system import System
from tnep.model.validation import validated
from tnep.search.capabilities import check_capabilities
from tnep.search.stopping import Stop

AlgorithmSource = str | PathLike[str] | Callable[..., None]  # a name, a YAML file or a function
_STEADY_STATE = {"function": "tnep.search.genetic.steady_state.steady_state", "improvement": "full"}
# The functions of tnep 0.1.0, which users' YAML files may still name, and their equivalents.
_FORMER: dict[str, dict[str, object]] = {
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
    params: dict[str, object]  # including the stopping criteria

    @property
    def is_bundled(self) -> bool:
        return self._is_in("tnep")

    @property
    def counts_all_lps(self) -> bool:
        """Whether every LP is counted. The master LP of `exact` and the LPs of HiGHS are not."""
        return not self._is_in("tnep.search.exact")

    def _is_in(self, package: str) -> bool:
        return str(getattr(self.function, "__module__", "")).startswith(f"{package}.")

    @property
    def stop(self) -> Stop:
        return Stop.model_validate({name: self.params[name] for name in Stop.model_fields})

    @property
    def arguments(self) -> dict[str, object]:
        return {name: value for name, value in self.params.items() if name not in Stop.model_fields}

    def check(self, system: System) -> None:
        """Refuse a system that the algorithm or its parameters do not suit, before any run."""
        check_capabilities(self.name, self.function, system)
        if check := getattr(self.function, "check_parameters", None):
            check(system, self.arguments)


def algorithm_config(algo: AlgorithmSource) -> dict[str, object]:
    """Return the config of a bundled algorithm, a YAML file or a function."""
    if callable(algo):
        if not hasattr(algo, "__name__"):
            raise InputError(f"algo={algo!r}: give a plain function, and its parameters by name")
        return {"name": algo.__name__, "function": algo}
    if str(algo).endswith((".yaml", ".yml")):
        return {"name": Path(algo).stem, **read_config(Path(algo))}
    if str(algo).lower() not in choices("algo"):
        raise unknown("algorithm", algo, choices("algo"))
    return defaults("algo", str(algo).lower())


def configure(config: Mapping[str, object]) -> Algorithm:
    """Check the `algo` group of a config."""
    values = dict(config)
    if meaning := _FORMER.get(str(values.get("function"))):
        values = meaning | values | {"function": meaning["function"]}
    name, function = values.pop("name", None), values.pop("function", None)
    if not name or not function:
        raise InputError("an algorithm's YAML file needs a name and a function")
    if not callable(function):
        function = _import(str(function))
    _check_function(str(name), function)
    params = validated(_parameter_model(function), values, "algo").model_dump()
    if "stall" in config:  # so it iterates, and must be told when to stop
        Stop(**{key: params[key] for key in Stop.model_fields}).require_one()
    return Algorithm(str(name), function, params)


def has_parameter(config: Mapping[str, object], name: str) -> bool:
    """Return whether the algorithm's function takes this argument."""
    function = config.get("function")
    if not function or str(function) in _FORMER:
        return False
    function = function if callable(function) else _import(str(function))
    return name in inspect.signature(function).parameters


def _import(path: str) -> Callable[..., None]:
    module, _, name = path.rpartition(".")
    try:
        function: Callable[..., None] = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        is_missing = isinstance(error, ModuleNotFoundError) and error.name == module
        hint = f". If {module}.py is in this folder, put PYTHONPATH=. before the command."
        raise InputError(f"algo.function={path}: {error}{hint * is_missing}") from None
    except Exception as error:  # in the user's module
        raise InputError(f"algo.function={path}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"algo.function={path}: this is not a function")
    return function


def _check_function(name: str, function: Callable[..., None]) -> None:
    """Refuse a function that cannot be called with a search, or whose body would never run."""
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        raise InputError(f"algorithm {name}: its function must not yield or be async")
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or arguments[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError(f"algorithm {name}: its function must take the search as first argument")


@cache
def _parameter_model(function: Callable[..., None]) -> type[BaseModel]:
    """Return a model of the stopping criteria and of every argument after the first."""
    hints = get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {
        name: (
            hints.get(name, Any),
            ... if argument.default is argument.empty else argument.default,
        )
        for name, argument in list(inspect.signature(function).parameters.items())[1:]
    }
    return create_model("Parameters", __base__=Stop, **fields)
