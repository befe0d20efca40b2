"""The first release, as a yardstick to run beside this checkout."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RELEASE = "50d7d01"
ROOT = Path(__file__).resolve().parents[2]


class Version(NamedTuple):
    package: Path
    folder: Path  # to work in, with nothing compiled at first

    @property
    def environment(self) -> dict[str, str]:
        cache = self.folder / "cache"
        return os.environ | {"PYTHONPATH": str(self.package), "TNEP_CACHE_DIR": str(cache)}


@contextmanager
def then_and_now() -> Iterator[tuple[Version, Version]]:
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        archive = subprocess.check_output(["git", "archive", "--prefix=code/", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=old, check=True)
        yield Version(Path(old, "code"), Path(old)), Version(ROOT, Path(new))
