"""The code that runs inside a Ray actor. It needs nothing from the driver's disk."""

import gc
import os
import traceback
from functools import cache
from pathlib import Path

from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.search.warm_up import warm_up
from tnep.study.code_version import code_digest
from tnep.study.run_record import Failure, Outcome
from tnep.study.user_modules import is_users


class Worker:
    def __init__(self) -> None:
        from threadpoolctl import threadpool_limits

        warm_up()
        threadpool_limits(1)
        gc.freeze()  # so that collecting after each run is cheap
        self._system: System | None = None
        self._code_digest = cache(code_digest)  # this process keeps the code that it first imports

    def run(
        self, system: dict[str, object] | None, algo: dict[str, object], code: str, seed: int
    ) -> Outcome:
        """Make one run. If `system` is None, the system of the previous run is used again."""
        try:
            if system is not None:
                self._system = System.from_dict(system)
            assert self._system is not None
            algorithm = configure(algo)
            if isinstance(algo["function"], str) and self._code_digest(algo["function"]) != code:
                raise InputError(
                    f"this worker has another version of {algo['function']}, or of a module that "
                    "it imports"
                )
            return run(self._system, algorithm, seed)
        except Exception as error:
            return failure(error)
        finally:
            gc.collect()  # a run's cache is large but few objects, so Python would free it late


def failure(error: Exception) -> Failure:
    """Describe an error with the line that raised it: the last one of the user's code, if any."""
    frames = traceback.extract_tb(error.__traceback__)
    users = [f for f in frames if f.filename.endswith(".py") and is_users(Path(f.filename))]
    frame = (users or frames)[-1]
    location = f"{os.path.basename(frame.filename)}, line {frame.lineno}"
    if isinstance(error, InputError):
        return Failure(f"{error} ({location})" if users else str(error), bad_input=True)
    details = "".join(traceback.format_exception(error))
    return Failure(f"{type(error).__name__}: {error} ({location})", details)
