"""Whatever the package imports is declared, and pinned for the project's own environment."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from processes import ROOT


def names(requirements):
    return {re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", own)[0]).lower() for own in requirements}


def imports():
    for folder in ("tnep", "hydra_plugins"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


@pytest.mark.thorough
def test_every_import_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = names(project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        declared |= set() if extra == "test" else names(requirements)
    providers = packages_distributions()
    foreign = set(imports()) - sys.stdlib_module_names - {"tnep"}
    assert "numba" in foreign
    assert not {one for one in foreign if declared.isdisjoint(names(providers.get(one, [one])))}
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    assert declared <= names(line for line in pins if "==" in line)
