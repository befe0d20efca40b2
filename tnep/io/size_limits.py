"""Size limits, set above any real grid so that a wrong file is refused quickly."""

import zipfile
from pathlib import Path

from tnep.model.errors import InputError

MAX_FILE_BYTES = 100 * 2**20
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_BUSES = 200_000
MAX_CORRIDORS = 500_000
MAX_STAGES = 100
MAX_CIRCUITS = 1000
MAX_MAGNITUDE = 1e12
NO_LIMIT_MW = 1e9  # represents an infinite limit of a generator or a link


def refuse_too_many_scenarios(location: str, scenarios: int, buses: int) -> None:
    if scenarios * buses > MAX_CELLS:
        raise InputError(
            f"{location}: {scenarios:,} scenarios x {buses:,} buses is above the limit of "
            f"{MAX_CELLS:,}; keep at most {MAX_CELLS // buses:,} of them"
        )


def refuse_large_archive(path: Path, archive: zipfile.ZipFile) -> None:
    # zipfile stops at the declared size, so a false declaration gains nothing.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    return data
