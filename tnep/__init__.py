"""Transmission network expansion planning: which lines to build, where and when, at least cost."""

from tnep.io.load import load_system
from tnep.model.errors import InputError
from tnep.model.result import Result
from tnep.model.system import System
from tnep.operation.evaluation import Evaluation, evaluate
from tnep.search.context import Search
from tnep.search.solve import solve

__version__ = "0.1.0"
__all__ = [
    "Evaluation",
    "InputError",
    "Result",
    "Search",
    "System",
    "evaluate",
    "load_system",
    "solve",
]
