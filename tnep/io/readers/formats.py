"""Chooses the reader for a path or an object."""

from collections.abc import Mapping
from pathlib import Path

from tnep.io.readers.files import TABLE_SUFFIXES, read_sheets
from tnep.io.readers.folder import GUIDE_HEADER, entries, read_folder
from tnep.io.readers.frames import frame_sheet
from tnep.io.readers.matpower.reader import CASE_SUFFIXES, read_matpower
from tnep.io.readers.pandapower.reader import read_pandapower
from tnep.io.readers.powsybl.reader import read_powsybl
from tnep.io.readers.psse.reader import PSSE_SUFFIXES, read_psse
from tnep.io.readers.pypsa.reader import is_pypsa_folder, is_pypsa_workbook, read_pypsa
from tnep.io.readers.zip_file import read_zip
from tnep.io.source import Source
from tnep.model.errors import InputError

_READERS = {
    **dict.fromkeys(CASE_SUFFIXES, read_matpower),
    **{".json": read_pandapower, ".nc": read_pypsa},
    **dict.fromkeys(PSSE_SUFFIXES, read_psse),
    **{".zip": read_zip, ".xml": read_powsybl, ".xiidm": read_powsybl},
}
SUFFIXES = (*TABLE_SUFFIXES, *_READERS)


def read_path(source: Source, path: Path) -> None:
    suffix = path.suffix.lower()
    if path.is_dir():
        _read_folder(source, path)
    elif suffix in _READERS:
        _READERS[suffix](source, path)
    elif suffix not in TABLE_SUFFIXES:
        raise InputError(f"{path}: expected a folder, or a file that ends in {', '.join(SUFFIXES)}")
    elif is_pypsa_workbook(sheets := read_sheets(path, source.settings.encoding)):
        read_pypsa(source, path, sheets)
    elif {"bus", "parameters", "dtypes"} <= {sheet.name for sheet in sheets}:
        read_pandapower(source, path)
    else:
        source.sheets += [s for s in sheets if not (s.rows and s.rows[0][1] == GUIDE_HEADER)]


def _read_folder(source: Source, folder: Path) -> None:
    files = [path for path in entries(folder) if not source.is_apart(path)]
    suffixes = {path.suffix.lower() for path in files}
    if is_pypsa_folder(folder):
        read_pypsa(source, folder)
    elif suffixes.intersection(TABLE_SUFFIXES) or suffixes.isdisjoint(_READERS):
        read_folder(source, folder)
    elif ".xml" in suffixes:
        read_powsybl(source, folder)
    else:
        names = ", ".join(path.name for path in files if path.suffix.lower() in _READERS)
        raise InputError(f"{folder}: holds no tables; name one of its files: {names[:300]}")


def read_object(source: Source, network: object) -> None:
    packages = {kind.__module__.partition(".")[0] for kind in type(network).__mro__}
    if "pandapower" in packages:
        read_pandapower(source, network)
    elif "pypsa" in packages:
        read_pypsa(source, network)
    elif isinstance(network, Mapping):
        source.sheets += [frame_sheet(str(name), frame) for name, frame in network.items()]
    else:
        raise InputError(
            f"cannot load a system from a {type(network).__name__}; give a name, a path, a dict of "
            "DataFrames, a pandapower net or a PyPSA network"
        )
