"""A .zip file, which holds one PSS/E case or the files of a CGMES or IIDM model."""

import io
import zipfile
from pathlib import Path

from tnep.io.readers.files import archive_members
from tnep.io.readers.powsybl.reader import read_powsybl
from tnep.io.readers.psse.reader import PSSE_SUFFIXES, read_psse
from tnep.io.size_limits import read_bytes, refuse_large_archive
from tnep.io.source import Source, listed
from tnep.model.errors import InputError


def read_zip(source: Source, path: Path) -> None:
    try:
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
        refuse_large_archive(path, archive)
        names = archive_members(archive)
        cases = [name for name in names if name.lower().endswith(PSSE_SUFFIXES)]
        content = archive.read(cases[0]) if cases else None
    except InputError:
        raise
    except Exception as error:  # zipfile raises many kinds
        raise InputError(f"{path}: cannot unpack it ({error})") from None
    if len(cases) > 1:
        raise InputError(f"{path}: holds several cases ({listed(cases, 5)}); unpack one")
    for name in names:
        if not name.lower().endswith(PSSE_SUFFIXES if cases else (".xml", "iidm", ".zip")):
            source.add_unused(source.name, name)
    if cases:
        read_psse(source, path, content)
    else:
        read_powsybl(source, path)
