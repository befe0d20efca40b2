"""DataFrames as sheets."""

from collections.abc import Mapping

import numpy as np

from tnep.io.size_limits import MAX_CELLS
from tnep.io.source import Sheet, as_cell
from tnep.model.errors import InputError


def is_frame(value: object) -> bool:
    return any(kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def frame_sheet(name: str, table: object) -> Sheet:
    """Return a sheet whose rows are named by the index. An index with a name is a column too."""
    import pandas as pd

    try:
        if not is_frame(table) and not isinstance(table, Mapping | list):
            raise TypeError(f"it is of type {type(table).__name__}")
        frame = pd.DataFrame(table)
        labels = ["header", *(f"row {label}" for label in frame.index)]
        named = [level for level in frame.index.names if level and level not in frame.columns]
        frame = frame.reset_index(named) if named else frame
    except Exception as error:  # pandas raises many kinds
        raise InputError(f"{name}: expected a DataFrame ({error})") from None
    if frame.size > MAX_CELLS:
        raise InputError(f"{name}: more than the limit of {MAX_CELLS:,} cells")
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [
        [as_cell(value.item() if isinstance(value, np.generic) else value) for value in row]
        for row in [[str(column) for column in frame.columns], *values]
    ]
    filled = [(number, row) for number, row in enumerate(rows) if any(cell != "" for cell in row)]
    return Sheet(name, name, filled, name, has_one_header=True, row_names=labels)
