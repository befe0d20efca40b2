"""A system's tables as read from a folder, a workbook or one CSV file."""

from dataclasses import dataclass, field
from pathlib import Path

from tnep.io.options import SystemOptions
from tnep.io.schema import BUSES, CORRIDORS, SYSTEM_TABLES
from tnep.io.sheets import Sheet, read_csv, read_workbook
from tnep.io.tables import Table, choose_header, find_headers, read_table
from tnep.model.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@dataclass
class Source:
    """What a reader found, by table name, before it is checked as a whole."""

    path: Path
    tables: dict[str, Table] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_tables(path: Path, options: SystemOptions) -> Source:
    source = Source(path)
    sheets = _sheets(source, options)
    all_files_read = not source.faults
    headers = [header for sheet in sheets for header in find_headers(sheet, SYSTEM_TABLES)]
    supplied = frozenset(["max_new"] if options.max_new is not None else [])
    for schema in SYSTEM_TABLES:
        try:
            header = choose_header(
                schema, headers, supplied if schema is CORRIDORS else frozenset()
            )
            named = [sheet.source for sheet in sheets if schema.is_named(sheet.name)]
            if header:
                table = read_table(header, headers, options.decimal, source.faults, source.notes)
                if not table.rows and schema in (BUSES, CORRIDORS):
                    raise InputError(f"{header.place}: the {schema.name} table has no rows")
                source.tables[schema.name] = table
                source.notes += [header.sheet.note] if header.sheet.note else []
            elif named or (schema in (BUSES, CORRIDORS) and all_files_read):
                raise InputError(
                    f"{named[0] if named else path}: found no {schema.name} table; its header "
                    f"needs {', '.join(schema.missing(set()))}"
                )
        except InputError as error:
            source.faults.append(str(error))
    return source


def _sheets(source: Source, options: SystemOptions) -> list[Sheet]:
    path = source.path
    if path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir():
        return read_workbook(path)
    if not path.is_dir():
        return [read_csv(path, options.encoding)]
    try:
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in TEXT_SUFFIXES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    named = [file for file in files if any(schema.is_named(file.stem) for schema in SYSTEM_TABLES)]
    complete = all(any(s.is_named(file.stem) for file in named) for s in (BUSES, CORRIDORS))
    sheets = []
    for file in named if complete else files:
        try:
            sheets.append(read_csv(file, options.encoding))
        except InputError as error:
            if file in named:
                source.faults.append(str(error))
    return sheets
