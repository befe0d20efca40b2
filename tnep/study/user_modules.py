"""The user's own Python files that an algorithm can import, found without running any of them."""

import dis
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from tnep.model.defaults import PACKAGE

# Code that uses one of these may load a module whose name it works out as it runs.
_LOADERS = frozenset(
    "import_module __import__ spec_from_file_location SourceFileLoader run_path run_module "
    "resolve_name exec".split()
)
_SITE_FOLDERS = ("site-packages", "dist-packages")


class _Module(NamedTuple):
    name: str
    file: Path | None  # a namespace package has none
    folders: tuple[Path, ...] = ()  # of a package


def is_users(path: Path) -> bool:
    """Whether a file is the user's: not Python's, tnep's, or installed from a package index."""
    path = path.resolve()
    for folder in path.parents:
        if folder.name in _SITE_FOLDERS or str(folder) in site.getsitepackages():
            top = path.relative_to(folder).parts[0]
            return top != "tnep" and top in _installed_directly(folder)
    libraries = PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib"))
    return not any(path.is_relative_to(folder.resolve()) for folder in libraries)


@cache
def _installed_directly(site_folder: Path) -> set[str]:
    """The packages installed from a folder, file or repository, whose edits keep their version."""
    names = set[str]()
    for origin in site_folder.glob("*.dist-info/direct_url.json"):
        try:
            if origin.with_name("INSTALLER").read_text().strip() != "conda":
                records = origin.with_name("RECORD").read_text(encoding="utf-8").splitlines()
                names |= {record.partition(",")[0].partition("/")[0] for record in records}
        except OSError:
            continue
    return names


class UserModules:
    """Collects files by following every import statement, so it may find more than a run uses."""

    def __init__(self) -> None:
        self.files: dict[Path, str] = {}  # each with its module's name

    def add_package_of(self, name: str) -> None:
        """Add the whole package that holds this module, wherever it is installed."""
        if top := _top_level(name.partition(".")[0]):
            self._add(top)
            for folder in top.folders:
                self._add_files(folder, folder.rglob("*.py"), top.name)

    def add_import(self, name: str, near: Path | None = None) -> None:
        """Add a module and its parents. `near` is the folder of the file that imports it."""
        first, *rest = name.split(".")
        if not first.isidentifier() or first in ("tnep", "__main__"):
            return
        if top := _top_level(first):
            tops = [top] if any(map(is_users, [top.file] if top.file else top.folders)) else []
        else:  # the code may extend sys.path before it imports
            tops = [found for folder in _around(near) if (found := _child(folder, first, first))]
        for top in tops:
            self._add_with_submodules(top, rest)

    def add_code(self, code: CodeType, folder: Path, package: str = "") -> None:
        """Add the modules that `code` imports. Its file is in `folder`."""
        for name, level, members in _imports(code):
            for path in [name, *(f"{name}.{member}".lstrip(".") for member in members)]:
                if not level:
                    self.add_import(path, folder)
                elif package:
                    base = [folder, *folder.parents][: level + 1][level - 1 :][:1]
                    parent = _Module(package.rsplit(".", level - 1)[0], None, tuple(base))
                    self._add_with_submodules(parent, path.split("."))
        parts = list(_parts(code))
        if any(_LOADERS.intersection(part.co_names) for part in parts):
            self._add_files(folder, (folder.rglob if package else folder.glob)("*.py"), package)
            for text in (text for part in parts for text in part.co_consts if type(text) is str):
                self._add_named(text, folder)

    def _add_named(self, text: str, folder: Path) -> None:
        """Add what a string may name for a loader: a file, a module, or the start of its name."""
        if text.endswith(".py") and text.isprintable() and len(text) < 200:
            self._add_files(folder, [home / text for home in _around(folder)], "")
        elif all(part.isidentifier() for part in text.removesuffix(".").split(".")):
            self.add_import(text, folder)
            top = _top_level(text.partition(".")[0])
            if top and any(map(is_users, top.folders)):
                self.add_package_of(top.name)

    def _add_with_submodules(self, module: _Module, names: list[str]) -> None:
        self._add(module)
        if names == ["*"]:  # __all__ may name any of the package's modules
            for folder in module.folders:
                self._add_files(folder, folder.glob("*.py"), module.name)
        elif names and names[0]:
            for folder in module.folders:
                if child := _child(folder, names[0], f"{module.name}.{names[0]}"):
                    self._add_with_submodules(child, names[1:])

    def _add_files(self, folder: Path, files: Iterable[Path], package: str) -> None:
        for file in sorted(file for file in files if file.is_file()):
            inner = file.parent.relative_to(folder).parts if package else ()
            if not any(part.startswith(".") for part in inner):  # such as .ipynb_checkpoints
                self._add(_Module(".".join(filter(None, [package, *inner, file.stem])), file))

    def _add(self, module: _Module) -> None:
        if module.file is None or (file := module.file.resolve()) in self.files:
            return
        name = module.name.removesuffix(".__init__")
        self.files[file] = name
        if file.suffix == ".py":
            try:
                code = compile(file.read_bytes(), str(file), "exec", dont_inherit=True)
            except (OSError, SyntaxError, ValueError):
                return  # it imports nothing, as it cannot be imported
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            self.add_code(code, module.file.parent, package)


def _top_level(name: str) -> _Module | None:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return _Module(name, None) if name in sys.stdlib_module_names else None
    file = Path(spec.origin) if spec.origin and spec.has_location else None
    return _Module(name, file, tuple(map(Path, spec.submodule_search_locations or ())))


def _child(folder: Path, stem: str, name: str) -> _Module | None:
    """Find `stem` in a folder as Python does: as a package, a module, or a namespace package."""
    package, start = folder / stem, folder / stem / "__init__.py"
    try:
        if start.is_file():
            return _Module(name, start, (package,))
        for file in (folder / f"{stem}{suffix}" for suffix in reversed(all_suffixes())):
            if file.is_file():
                return _Module(name, file)
        return _Module(name, None, (package,)) if package.is_dir() else None
    except OSError:  # a folder that may not be read
        return None


def _around(folder: Path | None) -> list[Path]:
    """The folder, its parent, and the folders in either."""
    if folder is None:
        return []
    homes = folder, folder.parent
    return [*homes, *(child for home in homes for child in sorted(home.glob("[!._]*/")))]


def _parts(code: CodeType) -> Iterator[CodeType]:
    """Yield `code`, and the code of every function and class within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _parts(constant)


def _imports(code: CodeType) -> Iterator[tuple[str, int, tuple[str, ...]]]:
    """Each import statement's module, its number of leading dots, and the names that it takes."""
    for part in _parts(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, level.argval, members.argval or ()
