"""Tells what a table holds from the name of its file or sheet, or from its title."""

import re
from typing import NamedTuple

from tnep.io import columns
from tnep.io.schema import Schema
from tnep.io.units import plain

# How surely a table has its role.
STATED, NAMED, HINTED, GUESSED = range(4)


class Role(NamedTuple):
    schema: Schema
    names: str  # whole names that mean it
    hint: str  # a pattern for the start of a word that suggests it


# In the order in which hints are tried. The keys are those of system.tables.
ROLES = {
    "plan": Role(columns.PLAN, "plano", "plan$|result|flow|loading|solution|output"),
    "stage_limits": Role(columns.STAGE_LIMITS, "limits limites", "stage.?limit"),
    "stages": Role(columns.STAGES, "periods etapas estagios periodos", "stages"),
    "generators": Role(
        columns.GENERATORS,
        "gen gens units generadores geradores",
        "gen(?!cost|eral)|gerad|plant|unit",
    ),
    "links": Role(columns.LINKS, "dcline dclines hvdc", "(hv)?dc|link|interconn"),
    "candidates": Role(
        columns.CORRIDORS,
        "candidate ne_branch candidatos candidatas",
        "candid|ne.?branch|new(?![a-z])|propos|planned|reinforc|future.?(line|circ|branch)|"
        "nuev|nov[ao]s",
    ),
    "branches": Role(columns.CORRIDORS, "", "exist"),
    "corridors": Role(
        columns.CORRIDORS,
        "lines branches circuits lineas linhas ramas ramos corredores circuitos",
        "line|linha|branch|corr[ie]dor|circuit|ram[ao]s|trafo|transformer",
    ),
    "buses": Role(columns.BUSES, "bus nodes barras nodos nos", "bus|node|barra|nodo"),
    "loads": Role(columns.LOADS, "load demand demands cargas", "load|demand|carga"),
    "scenarios": Role(columns.SCENARIOS, "profiles hours escenarios cenarios", "scenario|profile"),
}
_BY_NAME = {
    plain(name): role for role, known in ROLES.items() for name in (role, *known.names.split())
}


class Hint(NamedTuple):
    role: str
    rank: int


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()


def hint_of(name: str) -> Hint | None:
    if plain(name) in _BY_NAME:
        return Hint(_BY_NAME[plain(name)], NAMED)
    found = (role for role in ROLES if re.search(f"(?<![a-z])({ROLES[role].hint})", _words(name)))
    return next((Hint(role, HINTED) for role in found), None)


def names_candidates(name: str) -> bool:
    return "candid" in _words(name)
