"""What an algorithm can handle beyond plans in which each option is one more circuit."""

from collections.abc import Callable
from enum import Enum
from typing import TypeVar

from tnep.model.errors import InputError
from tnep.model.system import System

Function = TypeVar("Function", bound=Callable[..., None])


class Capability(Enum):
    REMOVALS = "options that take a circuit out of service"
    COMPOUND_OPTIONS = "options other than one more circuit on each corridor"


def handles(*capabilities: Capability) -> Callable[[Function], Function]:
    """Declare an algorithm's capabilities. It is refused a system that needs any other."""

    def declare(algorithm: Function) -> Function:
        vars(algorithm)["capabilities"] = capabilities
        return algorithm

    return declare


def check_capabilities(name: str, algorithm: Callable[..., None], system: System) -> None:
    effects = system.decisions.effects
    is_needed = {
        Capability.REMOVALS: not effects.only_adds,
        Capability.COMPOUND_OPTIONS: not effects.is_identity,
    }
    for capability in Capability:
        if is_needed[capability] and capability not in getattr(algorithm, "capabilities", ()):
            raise InputError(
                f"algorithm {name} cannot handle {capability.value}; use ega_plus, exact or milp"
            )
