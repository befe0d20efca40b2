"""Tells whether an unread column shows one of the features that `unmodelled.py` lists."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from tnep.io import descriptions
from tnep.io.cells import looks_numeric, says_something, year_in
from tnep.io.columns import CORRIDORS
from tnep.io.schema import Schema
from tnep.io.source import Cell, name_key
from tnep.io.units import mentions, words
from tnep.io.unmodelled import (
    COMMISSIONING,
    FEATURES,
    RETIREMENT,
    UPGRADE,
    WORK_IN_A_NAME,
    Entry,
    Feature,
    Horizon,
)

WORDS_IN_A_LABEL = 2  # a longer remark is prose, in which a single word proves little
State = tuple[bool, int]  # whether a row exists, and how many circuits it may gain


class Sign(NamedTuple):
    """A feature that a column shows, and the first row that shows it."""

    feature: Feature
    row: int
    is_in_header: bool  # else the cell's own words show it


def entries_of(
    cells: list[Cell], states: Iterable[State], whole_column: Iterable[Cell]
) -> dict[Entry, int]:
    """Map each distinct entry to its first row. `whole_column` may span several tables."""
    counts = Counter(map(name_key, whole_column))
    numbers = (cell for cell in counts if looks_numeric(cell) and says_something(cell))
    column = len(counts) > 1, "" in counts, all(map(year_in, numbers))
    entries: dict[Entry, int] = {}
    for row, (cell, state) in enumerate(zip(cells, states, strict=True)):
        entries.setdefault(Entry(cell, *state, counts[name_key(cell)] > 1, *column), row)
    return entries


def sign_in(
    schema: Schema,
    header: str,
    entries: dict[Entry, int],
    horizon: Horizon,
    settled: Collection[Feature] = (),
) -> Sign | None:
    """Return the first feature that the column shows, skipping the `settled` ones."""
    features = [f for f in FEATURES if schema in f.tables and f not in settled]
    for feature in (f for f in features if f.has_header(header)):
        for entry, row in entries.items():
            if feature.covers(entry) and feature.changes(entry, horizon):
                return Sign(feature, row, True)
    for entry, row in entries.items():
        for feature in _said_in_words(header, entry, features, horizon):
            return Sign(feature, row, False)
    return None


def _said_in_words(
    header: str, entry: Entry, features: list[Feature], horizon: Horizon
) -> Iterator[Feature]:
    text = entry.cell
    if isinstance(text, float) or looks_numeric(text):
        return
    is_kind, length = mentions(descriptions.KIND, header), len(words(text).split())
    is_us_state = words(header) == "state" and len(text) == 2
    if is_us_state or (mentions(descriptions.PLACE, header) and not is_kind):
        return
    is_name = mentions(descriptions.IDENTIFIER, header) and not is_kind
    is_prose = mentions(descriptions.REMARK, header) and length > WORDS_IN_A_LABEL
    in_values = [f for f in features if f.covers(entry) and mentions(f.value, text)]
    if not is_name and not is_prose:
        yield from in_values
    elif entry.new_circuits and mentions(WORK_IN_A_NAME, text):
        yield next((f for f in in_values if CORRIDORS in f.tables), UPGRADE)
    if not is_name and year_in(text):  # as in "retires in 2028"
        for feature in (RETIREMENT, COMMISSIONING):
            if feature.has_header(text) and feature.covers(entry):
                yield from [feature] * feature.changes(entry, horizon)
