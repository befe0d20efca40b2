"""CSV files and workbook sheets as rows of cells, however they were saved."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.io.columns import PLAN, SYSTEM_TABLES
from tnep.io.size_limits import MAX_CELLS, MAX_ROWS, read_bytes, refuse_large_archive
from tnep.io.source import Cell, Sheet, as_cell
from tnep.model.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
UNSAVED_FORMULA = "#formula without a saved value (open and save the workbook)"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    return read_workbook(path) if is_workbook else [read_csv(path, encoding)]


def decode(path: Path, encoding: str | None, data: bytes | None = None) -> tuple[str, str | None]:
    """Return the text of a file or of its `data`, and a note if the encoding had to be assumed."""
    data = read_bytes(path) if data is None else data
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not marked and not encoding and data[:200].count(0) > len(data[:200]) // 3:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for candidate in [marked or encoding] if marked or encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(candidate or "")
        except (UnicodeError, LookupError):
            continue
        if "\0" in text:
            break
        assumed = candidate == "cp1252" and not encoding
        note = f"{path.name} is not UTF-8; read as Windows-1252 (system.encoding changes that)"
        return text, note if assumed else None
    tried = marked or encoding or "UTF-8 or Windows-1252"
    raise InputError(f"{path}: not {tried} text; save it as UTF-8, or set system.encoding")


def read_csv(path: Path, encoding: str | None = None) -> Sheet:
    text, note = decode(path, encoding)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
    separator = _separator(text)
    if text.count(separator) > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    try:
        for row in reader:
            cells: list[Cell] = [cell.strip() for cell in row]
            if any(cells):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: not CSV ({error})") from None
    return Sheet(str(path), path.stem, rows, path.name, separator, note)


def _separator(text: str) -> str:
    """Return the mark that splits an early line into the most known headers, or else words."""
    start = text[:100_000]
    lines = [line[:2000] for line in start.splitlines()[:200] if re.search("[A-Za-z]", line)]

    def score(separator: str) -> tuple[int, int]:
        rows = [[cell.strip(' "') for cell in line.split(separator)] for line in lines]
        rows = [[cell for cell in row if cell[:1].isalpha()] for row in rows]
        known = (
            sum(schema.match(cell) is not None for cell in row)
            for row in rows
            for schema in (*SYSTEM_TABLES, PLAN)
        )
        return max(known, default=0), max(map(len, rows), default=0)

    return max((mark for mark in ",;\t|" if mark in start), key=score, default=",")


def archive_members(archive: zipfile.ZipFile) -> list[str]:
    """Return the files of an archive, without the hidden ones that macOS adds."""
    return [name for name in archive.namelist() if not re.search(r"(^|/)\.[^/]*$|/$", name)]


def read_workbook(path: Path) -> list[Sheet]:
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            refuse_large_archive(path, archive)
            return list(_sheets(path, data, _has_unsaved_formulas(archive)))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None


def _has_unsaved_formulas(archive: zipfile.ZipFile) -> bool:
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    pattern = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
    return any(pattern.search(archive.read(name)) for name in sheets)


def _sheets(path: Path, data: bytes, mark_formulas: bool) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    def rows_by_sheet(values: bool) -> Iterator[tuple[str, Any]]:
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones
            yield sheet.title, sheet.iter_rows(values_only=True)

    formulas = dict(rows_by_sheet(values=False)) if mark_formulas else {}
    cell_count = 0
    for title, values in rows_by_sheet(values=True):
        rows = []
        for number, row in enumerate(values, start=1):
            cell_count += len(row)
            if cell_count > MAX_CELLS or number > MAX_ROWS:
                raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells")
            cells = [as_cell(value) for value in row]
            for position, formula in enumerate(next(formulas[title]) if formulas else ()):
                # A formula that yields text may rightly be empty.
                if row[position] is None and formula is not None and '""' not in str(formula):
                    cells[position] = UNSAVED_FORMULA
            if any(cell != "" for cell in cells):
                rows.append((number, cells))
        yield Sheet(f"{path}, sheet {title}", title, rows, f"sheet {title}")
