"""Our parsers raise nothing but `InputError`, however a file is mangled."""

import contextlib
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_matpower import CASE

import tnep
from tnep.io.plans import read_plan
from tnep.io.template import write_template

TABLES = """stage,scenario,bus,demand_mw,gen_max_mw,gen_min_mw
a,dry,1,0,300,5
a,dry,X,150,0,0
b,,1,0,300,
b,,X,250,0,

from,to,existing,max_new,x,capacity,cost,shift,angle_min,angle_max
1,X,1,2,0.1,100,10,1,-30,30

stage,year
a,2030
b,2035

stage,from,to,corridor,min_new,max_new
a,1,X,1,0,1
"""
PLAN = "from,to,circuits,stage,corridor\n3,5,1,1,11\n4,6,3,,\n"
RUN = json.dumps(
    {"plan": [{"stage": 1, "corridor": 11, "from_bus": 3, "to_bus": 5, "circuits": 1}]}
)
WORDS = "0 -1 1 2 4 1.5 1e999 -inf Inf NaN 1e-320 1,000 null true [] {} X a total mpc. bus stage"
MARKS = [*",;\t\n\r\"'[](){}%=.\0 ²٣", "", "...", "%{\n", "9" * 400]
PIECES = st.sampled_from([*WORDS.split(), *MARKS]) | st.text(max_size=3)
EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 3), PIECES), min_size=1, max_size=4)


def mangled(text, edits):
    tokens = re.findall(r"[\w.-]+|\s+|.", text)
    for place, length, piece in edits:
        tokens[place % len(tokens) : place % len(tokens) + length] = [piece]
    return "".join(tokens).encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "text"), [("grid.csv", TABLES), ("grid.m", CASE)], ids=["csv", "m"]
)
@settings(max_examples=700)
@given(edits=EDITS)
def test_systems(folder, name, text, edits):
    (folder / name).write_bytes(mangled(text, edits))
    with contextlib.suppress(tnep.InputError):
        system = tnep.load_system(folder / name)
        assert tnep.evaluate(system, to_least(system)).shed_mw[0] >= 0


def to_least(system):
    stages = system.stages
    return [
        {"stage": label, "corridor": corridor + 1, "circuits": circuits}
        for label, row in zip(stages.labels, stages.min_new.tolist(), strict=True)
        for corridor, circuits in enumerate(row)
    ]


def test_the_unmangled_tables_load(folder):
    (folder / "whole.csv").write_text(TABLES)
    assert tnep.solve(tnep.load_system(folder / "whole.csv"), "vgs").cost == pytest.approx(
        10 + 10 * 0.9**5
    )


@pytest.mark.parametrize(
    ("name", "text"), [("plan.csv", PLAN), ("plan.json", RUN)], ids=["csv", "json"]
)
@settings(max_examples=300)
@given(edits=EDITS)
def test_plans(folder, name, text, edits):
    (folder / name).write_bytes(mangled(text, edits))
    with contextlib.suppress(tnep.InputError):
        assert read_plan(folder / name, tnep.load_system("garver6")).min() >= 0


@settings(max_examples=150)
@given(
    place=st.integers(0, 10**5),
    junk=st.binary(max_size=8),
    name=st.sampled_from(["x.xlsx", "x.csv", "x.m"]),
)
def test_damaged_bytes(folder, place, junk, name):
    if not (folder / "good.xlsx").exists():
        write_template(folder / "good.xlsx")
    data = bytearray((folder / "good.xlsx").read_bytes())
    data[place % len(data) : place % len(data) + 4] = junk
    (folder / name).write_bytes(data)
    with contextlib.suppress(tnep.InputError):
        assert tnep.load_system(folder / name).buses == ("Dam", "Port", "City")
