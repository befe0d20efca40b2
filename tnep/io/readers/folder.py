"""A folder of CSV files and workbooks. Any other file in it is listed as unused."""

from dataclasses import replace
from pathlib import Path

from tnep.io.layout.roles import NAMED, hint_of
from tnep.io.readers.files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from tnep.io.source import Source
from tnep.io.unmodelled import named_in
from tnep.model.errors import InputError

GUIDE = "README.md"  # as `tnep init` writes it
GUIDE_HEADER = ["sheet", "column", "meaning", "required"]  # of that guide in a workbook
_OTHER_TABLES = (".xls", ".xlsb", ".ods", ".parquet", ".dat")


def entries(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    return [path for path in paths if not path.name.startswith((".", "~$")) and path.name != GUIDE]


def read_folder(source: Source, folder: Path) -> None:
    for path in entries(folder):
        if source.is_apart(path):
            continue
        suffix, hint = path.suffix.lower(), hint_of(path.stem)
        matters = hint is not None and (hint.rank == NAMED or hint.role == "candidates")
        matters |= named_in(path.stem) is not None
        if source.ignores(path.name) or suffix not in TABLE_SUFFIXES:
            refusal = f"{path}: save it as .csv or .xlsx" if suffix in _OTHER_TABLES else None
            source.add_unused(path.name, path.name, refusal if matters else None)
            continue
        try:
            sheets = read_sheets(path, source.settings.encoding)
        except InputError as error:
            refusal = str(error) if matters and not source.ignores(path.stem) else None
            source.add_unused(path.name, path.name, refusal)
            continue
        if suffix in WORKBOOK_SUFFIXES:
            # Beside CSV files, a workbook is often only their origin.
            names = [path.stem] if len(sheets) == 1 and hint else [sheet.name for sheet in sheets]
            sheets = [
                replace(sheet, name=name, owner=f"{path.name} {sheet.owner}", is_named=False)
                for sheet, name in zip(sheets, names, strict=True)
            ]
        source.sheets += sheets
