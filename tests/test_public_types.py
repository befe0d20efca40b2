"""No public signature or field has the type `Any`."""

import inspect
import sys
from functools import cached_property
from typing import Any, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest

import tnep
import tnep.figures


def hints(member):
    """The resolved annotations of a function or a class; `Any` for each one that is missing."""
    # Names that are imported only for type checkers are found in the package's other modules.
    modules = [module for name, module in sys.modules.items() if name.startswith("tnep.")]
    names = {name: value for module in modules for name, value in vars(module).items()}
    found = get_type_hints(member, localns=names | vars(sys.modules[member.__module__]))
    if inspect.isclass(member):
        return {name: hint for name, hint in found.items() if name[0] != "_"}
    arguments = [
        name for name in inspect.signature(member).parameters if name not in ("self", "cls")
    ]
    return dict.fromkeys([*arguments, "return"], Any) | found


def parts(hint):
    """The hint and all the types in it, except the shape of an array."""
    yield hint
    inner = hint if isinstance(hint, list) else get_args(hint)
    for part in inner[1:] if get_origin(hint) is np.ndarray else inner:
        yield from parts(part)
    for part in hints(hint).values() if is_typeddict(hint) else ():
        yield from parts(part)


def members(name, value):
    """Each public argument, return value and field of a function or a class, with its hint."""
    yield from ((f"{name}:{part}", hint) for part, hint in hints(value).items())
    for base in value.__mro__ if inspect.isclass(value) else ():
        for attribute, member in vars(base).items():
            if isinstance(member, property | cached_property):
                member = getattr(member, "fget", None) or member.func
            function = inspect.unwrap(getattr(member, "__func__", member))
            if attribute[0] != "_" and inspect.isfunction(function):
                yield from members(f"{name}.{attribute}", function)


def untyped(name, value):
    return [name for name, hint in members(name, value) if any(p is Any for p in parts(hint))]


def public():
    """The exported names, and the classes that a user gets from them."""
    found = {name: getattr(tnep, name) for name in tnep.__all__}
    found |= {f"figures.{name}": getattr(tnep.figures, name) for name in tnep.figures.__all__}
    for name in ("Evaluator", "Explanation", "Operation"):
        modules = [module for home, module in sys.modules.items() if home.startswith("tnep.")]
        found[name] = next(vars(module)[name] for module in modules if name in vars(module))
    return found


@pytest.mark.parametrize("name", public())
def test_no_public_signature_has_any(name):
    assert not list(untyped(name, public()[name]))


def test_any_is_found_wherever_it_hides():
    class Sample:
        rows: list[dict[str, Any]]
        flows: np.ndarray[Any, np.dtype[np.float64]]

        def untyped(self, value) -> None: ...

        @property
        def first(self) -> Any | None: ...

    assert untyped("", Sample) == [":rows", ".untyped:value", ".first:return"]
