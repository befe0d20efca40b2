"""Reads a sheet in the form of MATPOWER's gencost, which has a row for each generator."""

from tnep.io.cells import NumberReader, looks_numeric
from tnep.io.columns import GENERATORS
from tnep.io.gencost import FIRST_TERM, curve_of
from tnep.io.layout.discovery import Layout
from tnep.io.layout.tables import InputTable
from tnep.io.source import AC_DATA, Cell, CostCurve, Sheet, Source
from tnep.io.units import mentions
from tnep.model.errors import InputError

_HEADER = (r"\w*(model|type)", "start", "shut", r"(n|n ?cost|n ?terms)$")


def read_cost_table(source: Source, layout: Layout) -> None:
    """Give the generators their cost curves. Without total cost, only exports use them."""
    taken, generators = (
        {table.header.sheet for table in layout.all_tables},
        layout.tables[GENERATORS],
    )
    free = (s for s in source.sheets if s not in taken and not source.ignores_sheet(s))
    sheets = [sheet for sheet in free if _is_gencost(sheet)]
    if not sheets or not generators or source.curves:
        return
    try:
        if len(sheets) > 1 or len(generators) > 1 or "cost_per_mwh" in generators[0].headers:
            raise InputError(
                f"{sheets[0].source}: a table of cost curves needs one generators table, and no "
                "other costs; choose with system.ignore"
            )
        source.curves = _curves(source, sheets[0], generators[0])
    except InputError as error:
        source.errors += [str(error)] * source.settings.counts_operation
    if source.settings.counts_operation:
        source.sheets = [sheet for sheet in source.sheets if sheet is not sheets[0]]


def _is_gencost(sheet: Sheet) -> bool:
    first = sheet.rows[0][1] if sheet.rows else []
    if len(first) <= FIRST_TERM or sheet.role or sheet.holds_candidates:
        return False
    if all(map(looks_numeric, first[:FIRST_TERM])):
        return mentions("gen ?cost", sheet.name)
    return all(mentions(name, str(cell)) for name, cell in zip(_HEADER, first, strict=False))


def _curves(source: Source, sheet: Sheet, generators: InputTable) -> dict[str, CostCurve]:
    header = [] if looks_numeric(sheet.rows[0][1][0]) else sheet.rows[0][1]
    rows, count = sheet.rows[bool(header) :], len(generators.rows)
    if header and mentions(r"[a-z] 0$|const|fixed", str(header[FIRST_TERM])):
        raise InputError(f"{sheet.source}: put the terms in MATPOWER's order, highest power first")
    if len(rows) not in (count, 2 * count):
        raise InputError(f"{sheet.source}: {len(rows)} cost curves for the {count} generators")
    every_cell = (cell for _, cells in rows for cell in cells)
    numbers = NumberReader(every_cell, sheet.separator, source.settings.decimal)
    curves, has_starts = {}, False
    for generator, (number, cells) in zip(generators.rows, rows, strict=False):
        location = f"{sheet.source}, {sheet.row_name(number)}"
        values = _values(location, cells, numbers)
        curves[generator.name], has_starts = (
            curve_of(location, values),
            has_starts or any(values[1:3]),
        )
    if source.settings.counts_operation:
        unused = ["the start-up and shut-down costs"] * has_starts + [AC_DATA] * (len(rows) > count)
        for name in unused:
            source.add_unused(sheet.owner, name)
    return curves


def _values(location: str, cells: list[Cell], numbers: NumberReader) -> list[float]:
    width = max(position for position, cell in enumerate(cells) if cell != "") + 1
    try:
        return [
            numbers.read(cell) for cell in (cells + [""] * FIRST_TERM)[: max(width, FIRST_TERM)]
        ]
    except InputError as error:
        raise InputError(f"{location}: {error}") from None
