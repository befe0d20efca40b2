"""What runs inside an actor. It needs nothing from the driver's disk."""

import gc
import os
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.search.warm_up import warm_up
from tnep.study.code_version import code_digest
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
        self, system: dict[str, Any] | None, algo: dict[str, Any], code: str, seed: int
    ) -> dict[str, Any]:
        """A result's dict, or an `error`. Without `system`, the last one is used again."""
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
            return run(self._system, algorithm, seed).to_dict()
        except Exception as error:
            return failure(error)
        finally:
            gc.collect()  # a run's cache is large but few objects, so Python would not hurry


def failure(error: Exception) -> dict[str, Any]:
    """With the line at fault: the last one in the user's own code, if there is any."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [one for one in frames if one.filename.endswith(".py") and is_users(Path(one.filename))]
    place = (own or frames)[-1]
    where = f"{os.path.basename(place.filename)}, line {place.lineno}"
    if isinstance(error, InputError):
        return {"error": f"{error} ({where})" if own else str(error), "bad_input": True}
    details = "".join(traceback.format_exception(error))
    return {"error": f"{type(error).__name__}: {error} ({where})", "traceback": details}
