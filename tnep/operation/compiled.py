"""Numba set-up shared by all compiled code: the disk cache, structs and calls into Python."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.experimental import structref
from numba.extending import intrinsic
from numpy.typing import NDArray

# Unsigned, so that Numba leaves out its test for negative indices.
Indices = NDArray[np.uint32]

Function = TypeVar("Function", bound=Callable[..., Any])
StructClass = TypeVar("StructClass", bound="Struct")

_PACKAGE = Path(__file__).resolve().parents[1]


def _cache_root() -> Path:
    if chosen := os.environ.get("TNEP_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    beside_code = _PACKAGE / "__pycache__"
    try:
        beside_code.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=beside_code).close()
    except OSError:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tnep"
    return beside_code


def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(_PACKAGE.glob("*/*.py"))]
    compiled = [source for source in sources if b"\n@jit\n" in source or b"\n@inline\n" in source]
    # Numba compiles anew for each of these too, and one folder is to hold one compilation.
    setting = f"{_PACKAGE} {sys.version} {numba.__version__}".encode()
    return hashlib.sha256(b"".join([setting, Path(__file__).read_bytes(), *compiled])).hexdigest()[
        :12
    ]


CACHE_ROOT = _cache_root()
# Numba notices a change to a function's own file only, not to the files of those that it calls.
CACHE_FOLDER = CACHE_ROOT / f"kernel-{_source_digest()}"


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compile_ = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        dispatcher = compile_(function)
    finally:
        config.CACHE_DIR = users_folder
    # Numba would compile a function, and all that it calls, anew for each constant passed to it.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(
        tuple(map(types.unliteral, args)), kws
    )
    return cast(Function, dispatcher)


def jit(function: Function) -> Function:
    """Compile `function`, cached on disk."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a small helper into its compiled callers."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


class Struct(structref.StructRefProxy):
    """A record that compiled code takes by reference. Its annotations are its fields.

    Python sees the same arrays as compiled code does, but scalars only as they were at first.
    """

    @classmethod
    def create(cls: type[StructClass], constructor: Any, **values: Any) -> StructClass:
        """Build one with `constructor`: a cached function, where Numba's would compile anew."""
        record = constructor(tuple(values[name] for name in cls.__annotations__))
        record.__dict__.update(values)
        return cast(StructClass, record)


def struct(cls: type[StructClass]) -> type[StructClass]:
    """Register a `Struct` subclass with Numba."""
    # The cache pickles the type, so it needs a name that can be imported.
    names = {"__module__": cls.__module__, "__qualname__": f"{cls.__name__}.numba_type"}
    numba_type = structref.register(type(f"{cls.__name__}Type", (types.StructRef,), names))
    cast(Any, cls).numba_type = numba_type
    structref.define_proxy(cls, numba_type, list(cls.__annotations__))
    return cls


@intrinsic
def _borrow(typing_context: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (packed,) = arguments
        for place, member in enumerate(values):
            if isinstance(member, types.Array):
                array = context.make_array(member)(
                    context, builder, builder.extract_value(packed, place)
                )
                array.meminfo = array.meminfo.type(None)
                packed = builder.insert_value(packed, array._getvalue(), place)
        context.nrt.incref(builder, values, packed)
        return packed

    return values(values), generate


# A struct's values, its arrays no longer reference-counted: counting is atomic, and took a tenth of
# the kernel's time. The struct's Python side keeps them alive, and must outlive every use.
borrowed = cast(Callable[[Any], Any], _borrow)


def indices(values: Any) -> Indices:
    return np.array(values, dtype=np.uint32)


@intrinsic
def _call_address(typing_context: Any, address: Any, request: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(arguments[0], ir.FunctionType(word, [word]).as_pointer())
        return builder.call(function, [arguments[1]])

    return types.int64(types.int64, types.int64), generate


# Calls a ctypes callback by address. Numba cannot cache code that names the callback itself.
call_python = cast(Callable[[int, int], int], _call_address)
