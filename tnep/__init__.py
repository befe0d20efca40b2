"""Transmission network expansion planning: which lines to build, where and when, at least cost."""

from importlib import import_module
from typing import TYPE_CHECKING

from tnep.version import __version__ as __version__

if TYPE_CHECKING:
    from tnep import figures as figures
    from tnep.cli.api_solve import solve as solve
    from tnep.cli.api_study import run_study as run_study
    from tnep.io.load import load_system as load_system
    from tnep.model.errors import InputError as InputError
    from tnep.model.result import Result as Result
    from tnep.model.system import System as System
    from tnep.operation.evaluation import Evaluation as Evaluation
    from tnep.operation.evaluation import evaluate as evaluate
    from tnep.report.plan.explanation import explain as explain
    from tnep.report.study.frames import load_runs as load_runs
    from tnep.search.context import Search as Search

# Each is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Evaluation": "operation.evaluation",
    "InputError": "model.errors",
    "Result": "model.result",
    "Search": "search.context",
    "System": "model.system",
    "evaluate": "operation.evaluation",
    "explain": "report.plan.explanation",
    "load_runs": "report.study.frames",
    "load_system": "io.load",
    "run_study": "cli.api_study",
    "solve": "cli.api_solve",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "figures":
            return import_module("tnep.figures")
        if name not in _HOMES:
            raise AttributeError(f"module 'tnep' has no attribute {name!r}")
        return getattr(import_module(f"tnep.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_HOMES, "figures", "__version__"]
