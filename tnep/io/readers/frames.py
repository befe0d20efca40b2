"""DataFrames as sheets: a user's own, and those that other tools' readers make."""

import re
from collections.abc import Mapping
from typing import Any

from tnep.io.limits import MAX_CELLS
from tnep.io.source import AC_DATA, Sheet, Source, as_cell
from tnep.model.errors import InputError

_AC_COLUMN = "mvar$|voltage_pu$|^(resistance|charging)_pu$|^ac_|^base_kv$"


def is_frame(value: object) -> bool:
    return any(kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def read_frames(source: Source, frames: Mapping[Any, Any]) -> None:
    source.sheets += [frame_sheet(str(name), frame) for name, frame in frames.items()]


def frame_sheet(name: str, table: Any, role: str | None = None) -> Sheet:
    """Rows are named by the index. An index with a name is a column too."""
    import pandas as pd

    try:
        if not is_frame(table) and not isinstance(table, Mapping | list):
            raise TypeError(f"it is of type {type(table).__name__}")
        frame = pd.DataFrame(table)
        labels = [f"row {label}" for label in frame.index]
        named = [level for level in frame.index.names if level and level not in frame.columns]
        frame = frame.reset_index(named) if named else frame
    except Exception as error:  # pandas raises many kinds
        raise InputError(f"{name}: expected a DataFrame ({error})") from None
    if frame.size > MAX_CELLS:
        raise InputError(f"{name}: more than the limit of {MAX_CELLS:,} cells")
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = [str(column).strip() for column in frame.columns]
    rows = [
        [as_cell(getattr(v, "item", lambda v=v: v)()) for v in row] for row in [header, *values]
    ]
    filled = [(number, row) for number, row in enumerate(rows) if any(cell != "" for cell in row)]
    return Sheet(
        name, name, filled, name, has_one_header=True, role=role, row_names=["header", *labels]
    )


def element_sheet(source: Source, role: str, elements: Mapping[str, Mapping[str, Any]]) -> None:
    """Add another tool's elements, each by its name and with values under our own columns."""
    header = list(dict.fromkeys(column for values in elements.values() for column in values))
    rows = [[_value(values.get(column)) for column in header] for values in elements.values()]
    if rows:
        source.sheets.append(
            Sheet(
                source.place,
                role,
                list(enumerate([list(header), *rows])),
                source.name,
                has_one_header=True,
                role=role,
                row_names=["header", *elements],
                listed_as={name: AC_DATA for name in header if re.search(_AC_COLUMN, name)},
            )
        )


def _value(value: Any) -> str | float:
    value = value.item() if hasattr(value, "item") else value
    return "" if value != value else as_cell(value)  # NaN is an empty cell
