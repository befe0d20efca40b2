"""Tables of read-only arrays, and their JSON form."""

from dataclasses import Field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Label = int | str  # what the input calls a bus, stage or scenario


class Columns:
    """A base for dataclasses. It makes their array fields read-only, and writes them as JSON."""

    __dataclass_fields__: ClassVar[dict[str, Field[object]]]

    def __post_init__(self) -> None:
        for name, column in self.__dataclass_fields__.items():
            value = getattr(self, name)
            if column.type in (Floats, Ints):
                value = np.array(value, float if column.type == Floats else np.int64, order="C")
                value.flags.writeable = False
            elif not isinstance(value, float | int | Columns | None):
                value = tuple(value)
            object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, object]:
        return {name: _to_json(getattr(self, name)) for name in self.__dataclass_fields__}


def _to_json(column: object) -> object:
    if isinstance(column, Columns):
        return column.to_dict()
    if not isinstance(column, np.ndarray):
        return list(column) if isinstance(column, tuple) else column
    if np.isfinite(column).all():
        return list((column + 0).tolist())  # + 0 turns -0.0 into 0.0
    # JSON has no infinity; NumPy reads "inf" back as one.
    return [value if np.isfinite(value) else str(value) for value in (column + 0).tolist()]
