"""`@jit` and `@inline`: how the package's compiled code is built, cached and called.

Numba would copy each function's callees into it and optimise them again, so that the simplex was
compiled a dozen times. Here a `@jit` function has the one signature that its annotations give, and
is called through its address. So each is compiled once, in any order, by any process.

With NUMBA_DISABLE_JIT=1 both decorators leave their functions as they are.
"""

import ctypes
import functools
import inspect
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable
from numpy.typing import NDArray

from tnep.kernel import build
from tnep.kernel.struct import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
INTERPRETED = bool(_CONFIG.DISABLE_JIT)
# Compiled code allocates nothing, so it can do without reference counts, which are atomic.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_unloaded: list["_Compiled"] = []
_is_ready = ctypes.c_int64(1)  # whether that list is empty, for compiled code to read
_compiling = threading.local()  # its `is_ours` is set while a `@jit` function is compiled
Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)

if INTERPRETED:  # infinities and wrapping hashes are intended
    warnings.filterwarnings("ignore", category=RuntimeWarning, module=r"tnep\.(kernel|operation)")


class _Compiled:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.name, self.module = f"{function.__module__}.{function.__name__}", function.__module__
        self.size = len(function.__code__.co_code)
        hints = inspect.get_annotations(function)
        self._signature = numba_type(hints.pop("return"))(*map(numba_type, hints.values()))
        self._function, self._address = function, ctypes.c_void_p()
        self._dispatcher: Any = None
        binding.add_symbol(self.name, ctypes.addressof(self._address))
        type_callable(self)(lambda _: functools.wraps(function)(lambda *_: self._signature))
        lower_builtin(self, *self._signature.args)(self._emit_call)

    def __call__(self, *arguments: Any) -> Any:
        if _unloaded:
            load()
        return self._dispatcher(*arguments)

    def load(self) -> None:
        """Load the function from the disk cache, or else compile it into that."""
        if self._dispatcher is None:
            users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(build.CACHE_FOLDER)
            _compiling.is_ours = True
            try:
                dispatcher = numba.njit(self._signature, cache=True, **_OPTIONS)(self._function)
            finally:
                _CONFIG.CACHE_DIR, _compiling.is_ours = users_folder, False
            (result,) = dispatcher.overloads.values()
            self._address.value = types.CompileResultWAP(result).__wrapper_address__()
            self._dispatcher = dispatcher

    def _emit_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not getattr(_compiling, "is_ours", False):  # a plain Numba function may be called first
            _emit_loading(context, builder)
        returned = context.get_value_type(signature.return_type)
        pointer = ir.FunctionType(returned, [value.type for value in arguments]).as_pointer()
        address = builder.module.globals.get(self.name)
        address = address or ir.GlobalVariable(builder.module, pointer, self.name)
        return builder.call(builder.load(address), arguments)


def jit(function: Function) -> Function:
    """Compile `function` by its annotations, for Python and compiled callers alike."""
    if INTERPRETED:
        return function
    _unloaded.append(compiled := _Compiled(function))
    _is_ready.value = False
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small helper into each of its compiled callers."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@inline
def copy_into(target: NDArray[np.generic], source: NDArray[np.generic], count: int) -> None:
    """Assigning a slice would need memory, which compiled code cannot allocate."""
    for index in range(count):
        target[index] = source[index]


def load(announce: bool = False) -> None:
    """Make every `@jit` function imported so far ready, so that none compiles under a clock."""
    with global_compiler_lock:  # against other threads; `build` locks against other processes
        while functions := list(_unloaded):
            build.compile_missing(functions, announce)
            for function in functions:
                function.load()
            del _unloaded[: len(functions)]
        _is_ready.value = True


def is_cached() -> bool:
    return not build.missing(_unloaded)


def share_the_compiling() -> None:
    """Compile as a helper process, which has imported the same modules."""
    build.compile_unclaimed(_unloaded, lambda: None)


@Callback
def _load_for_compiled_code(_: int) -> int:
    load()
    return 0


binding.add_symbol("tnep.is_ready", ctypes.addressof(_is_ready))
binding.add_symbol("tnep.load", ctypes.cast(_load_for_compiled_code, ctypes.c_void_p).value)


def _emit_loading(context: Any, builder: Any) -> None:
    """Emit `if not ready: load()`, as the caller may be loaded from a cache of its own."""
    word, module = ir.IntType(64), builder.module
    ready = module.globals.get("tnep.is_ready") or ir.GlobalVariable(module, word, "tnep.is_ready")
    loader = cgutils.get_or_insert_function(module, ir.FunctionType(word, [word]), "tnep.load")
    with cgutils.if_zero(builder, builder.load(ready)):
        builder.call(loader, [word(0)])
        with cgutils.if_zero(builder, builder.load(ready)):
            context.call_conv.return_user_exc(builder, RuntimeError, ("the kernel did not load",))


def _emit_callback(typing_context: Any, address: Any, request: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(arguments[0], ir.FunctionType(word, [word]).as_pointer())
        return builder.call(function, [arguments[1]])

    return types.int64(types.int64, types.int64), emit


# Calls a `Callback` by its address. Numba cannot cache code that names the callback itself.
call_python: Callable[[int, int], int] = (
    (lambda address, request: Callback(address)(request))
    if INTERPRETED
    else intrinsic(_emit_callback)
)
