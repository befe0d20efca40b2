"""Which reader a path or an object is for."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tnep.io.readers.files import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from tnep.io.readers.folder import entries, read_folder
from tnep.io.readers.frames import read_frames
from tnep.io.readers.matpower.reader import CASE_SUFFIXES, read_matpower
from tnep.io.readers.pandapower.reader import read_pandapower
from tnep.io.readers.powsybl import unused_input as from_powsybl
from tnep.io.readers.pypsa.reader import read_pypsa
from tnep.io.source import Sheet, Source
from tnep.io.template import is_guide
from tnep.model.errors import InputError

TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
SUFFIXES = (*TABLE_SUFFIXES, *CASE_SUFFIXES, ".json", ".nc", *from_powsybl.SUFFIXES)
_PYPSA_BRANCHES = ("lines", "transformers", "links")


def read_path(source: Source, path: Path) -> None:
    suffix = path.suffix.lower()
    if path.is_dir():
        _read_folder(source, path)
    elif suffix in CASE_SUFFIXES:
        read_matpower(source, path)
    elif suffix == ".json":
        read_pandapower(source, path)
    elif suffix == ".nc":
        read_pypsa(source, path)
    elif suffix in from_powsybl.SUFFIXES:
        from_powsybl.read_powsybl(source, path)
    elif suffix not in TABLE_SUFFIXES:
        raise InputError(f"{path}: expected a folder, or a file that ends in {', '.join(SUFFIXES)}")
    else:
        sheets = read_sheets(path, source.settings.encoding)
        if {"bus", "parameters", "dtypes"} <= {sheet.name for sheet in sheets}:
            read_pandapower(source, path)
        elif _is_pypsas(sheets):
            read_pypsa(source, path, sheets)
        else:
            source.sheets += [sheet for sheet in sheets if not is_guide(sheet)]


def _read_folder(source: Source, folder: Path) -> None:
    files = {path.name: path for path in entries(folder)}
    suffixes = {path.suffix.lower() for path in files.values() if not source.is_apart(path)}
    if "buses.csv" in files and any(_has_pypsa_ends(path) for path in files.values()):
        read_pypsa(source, folder)
    elif ".xml" in suffixes and not suffixes.intersection(TABLE_SUFFIXES):
        from_powsybl.read_powsybl(source, folder)
    elif (cases := suffixes.intersection(SUFFIXES)) and not cases.intersection(TABLE_SUFFIXES):
        names = ", ".join(name for name, path in files.items() if path.suffix.lower() in cases)
        raise InputError(f"{folder}: holds no tables; name one of its files: {names[:300]}")
    else:
        read_folder(source, folder)


def _is_pypsas(sheets: list[Sheet]) -> bool:
    headers = {sheet.name: sheet.rows[0][1] for sheet in sheets if sheet.rows}
    has_ends = any("bus0" in headers.get(name, ()) for name in _PYPSA_BRANCHES)
    return has_ends and {"network", "buses"} <= set(headers)


def _has_pypsa_ends(path: Path) -> bool:
    if path.stem not in _PYPSA_BRANCHES or path.suffix != ".csv" or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return bool(re.search(rb"\bbus0\b", file.readline(10_000)))
    except OSError:
        return False


def read_object(source: Source, given: Any) -> None:
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    if "pandapower" in packages:
        read_pandapower(source, given)
    elif "pypsa" in packages:
        read_pypsa(source, given)
    elif isinstance(given, Mapping):
        read_frames(source, given)
    else:
        raise InputError(
            f"cannot load a system from a {type(given).__name__}; give a name, a path, a dict of "
            "DataFrames, a pandapower net or a PyPSA network"
        )
