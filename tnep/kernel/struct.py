"""Structs that Python and compiled code share, on Numba's extension API.

A struct is a block of 64-bit words, passed by address. Numba's own classes would each need a
compiled constructor, hide their numbers from Python, and count references to every array.
"""

from typing import Annotated, Any, ClassVar, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import ArrayLike, NDArray

from tnep.model.arrays import Floats, Ints

# Compiled code takes an array to have one dimension, unless its annotation gives another number.
FloatMatrix = Annotated[Floats, 2]
IntMatrix = Annotated[Ints, 2]
Flags = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, so that Numba leaves out its test for negative indices

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}


def indices(values: ArrayLike) -> Indices:
    return np.array(values, dtype=np.uint32)


def numba_type(annotation: Any) -> Any:
    """Return the type that an annotation means in compiled code."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return annotation._numba_type_
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(member) for member in get_args(annotation)])
    array, dimensions = (
        get_args(annotation) if get_origin(annotation) is Annotated else (annotation, 1)
    )
    item = get_args(array)[-1]  # a dtype, or in some NumPy versions the scalar type itself
    return types.Array(numba.from_dtype((*get_args(item), item)[0]), dimensions, "C")


class StructType(types.Type):
    def __init__(self, struct: type["Struct"]) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__name__}")


class Struct:
    """A subclass's annotations are its fields. Numbers start at zero; both sides may change them.

    Arrays and other structs are given once; only their contents change.
    """

    _numba_type_: ClassVar[StructType]
    _layout: ClassVar[dict[str, tuple[Any, int]]]  # each field's type and first word
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._numba_type_, cls._layout, cls._size = StructType(cls), {}, 0
        for name, annotation in cls.__annotations__.items():
            kind = numba_type(annotation)
            cls._layout[name] = kind, cls._size
            is_number = annotation in _SCALARS
            setattr(cls, name, _number(annotation, cls._size) if is_number else _fixed(name))
            cls._size += 1 + getattr(kind, "ndim", 0)  # an array is its address and its shape

    def __init__(self, **values: Any) -> None:
        words = np.zeros(self._size, np.int64)
        self._address, self._values = words.ctypes.data, values
        self._ints, self._floats = words.data, words.view(np.float64).data
        for name, (kind, word) in self._layout.items():
            if isinstance(kind, types.Array):
                values[name] = array = np.require(values[name], requirements=["C", "W", "A"])
                if array.ndim != kind.ndim or array.dtype != str(kind.dtype):
                    raise TypeError(f"{name} must be {kind}")
                words[word : word + 1 + array.ndim] = array.ctypes.data, *array.shape
            elif isinstance(kind, StructType):
                words[word] = values[name]._address
            elif name in values:
                setattr(self, name, values[name])
        if unknown := values.keys() - self._layout.keys():
            raise TypeError(f"{type(self).__name__} has no field {unknown.pop()}")


def _fixed(name: str) -> property:
    return property(lambda self: self._values[name])


def _number(kind: type, word: int) -> property:
    def read(self: Struct) -> Any:
        return self._floats[word] if kind is float else kind(self._ints[word])

    def write(self: Struct, value: Any) -> None:
        (self._floats if kind is float else self._ints)[word] = kind(value)

    return property(read, write)


register_model(StructType)(models.OpaqueModel)


@unbox(StructType)
def _unbox(struct_type: StructType, struct: Any, python: Any) -> NativeValue:
    address = python.pyapi.object_getattr_string(struct, "_address")
    pointer = python.pyapi.long_as_voidptr(address)
    python.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        return struct_type.struct._layout.get(name, [None])[0]


def _address_of(builder: Any, struct: Any, word: int, stored: Any) -> Any:
    words = builder.bitcast(struct, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [_WORD(word)], inbounds=True), stored.as_pointer())


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct_type: StructType, struct: Any, name: str) -> Any:
    kind, word = struct_type.struct._layout[name]

    def constant(offset: int, stored: Any) -> Any:
        """Marked as never changing, so that LLVM keeps it out of loops."""
        value = builder.load(_address_of(builder, struct, word + offset, stored))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StructType):
        return constant(0, struct.type)
    if isinstance(kind, types.Array):
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        shape = [constant(1 + axis, _WORD) for axis in range(kind.ndim)]
        strides = [_WORD(context.get_abi_sizeof(item))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        populate_array(array, constant(0, array.data.type), shape, strides, strides[-1], None)
        return array._getvalue()
    stored = _stored(kind)
    value = builder.load(_address_of(builder, struct, word, context.get_value_type(stored)))
    return context.cast(builder, value, stored, kind)


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct_type, given), (struct, value) = signature.args, arguments
    kind, word = struct_type.struct._layout[name]
    value = context.cast(builder, value, given, _stored(kind))
    builder.store(value, _address_of(builder, struct, word, value.type))


def _stored(number: Any) -> Any:
    return types.float64 if number == types.float64 else types.int64
