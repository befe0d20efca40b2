"""Our parsers raise nothing but `InputError`, however a file is mangled."""

import contextlib
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_files import random_case, raw, rawx
from sample_files import CASE

import tnep
from tnep.io.plans import read_plan
from tnep.io.readers.matpower.expressions import Calculator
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
SPLIT = """bus,name,demand,profile,lat,lon
1,Dam,-,,4.5,-74
2,Town,150,load,4.6,-75

bus,Pmax,Pmin,profile,status
1,300,5,wind,1
Town,20,0,,yes

line,x,rateA,rateB,ratio,status
1-2,0.1,100,120,0.9,1

Candidates
from,to,x (%),capacity,length (km),cost (k$/km)
1,2,10,100,50,3

from,to,max_mw,loss_share
1,2,10,0.02

scenario,load,wind
day,1,0.9
night,0.5,1
"""
FOOTER = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
base = mpc.bus(1, BASE_KV) ^ 2 / mpc.baseMVA; fixed = 1 > 2;
if fixed, mpc.baseMVA = 50/3; elseif ~fixed && base
  k = find(isinf(mpc.gen(:, PMAX)) | mpc.gen(:, 1) == 10);
  mpc.gen(k, [PMAX PMIN]) = mpc.gen(k, 9:10) .* [2 sqrt(0.25)];
else, mpc.bus(end, :) = -mpc.bus(1, :)'; end
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (base / 1e3);
"""
PLAN = "from,to,circuits,stage,corridor\n3,5,1,1,11\n4,6,3,,\n"
RUN = json.dumps(
    {"plan": [{"stage": 1, "corridor": 11, "from_bus": 3, "to_bus": 5, "circuits": 1}]}
)
WORDS = "0 -1 1 2 4 1.5 1e999 -inf Inf NaN 1e-320 1,000 null true [] {} X a total mpc. bus stage"
WORDS += " if else end for return : ^ * / - ~ & ' sqrt 1:1e8 k PD mpc.bus"
MARKS = [*",;\t\n\r\"'[](){}%=.\0 ²٣", "", "...", "%{\n", "9" * 400]
PIECES = st.sampled_from([*WORDS.split(), *MARKS]) | st.text(max_size=3)
EDITS = st.lists(st.tuples(st.integers(0, 9000), st.integers(0, 3), PIECES), min_size=1, max_size=4)


def mangled(text, edits):
    tokens = re.findall(r"[\w.-]+|\s+|.", text)
    for place, length, piece in edits:
        tokens[place % len(tokens) : place % len(tokens) + length] = [piece]
    return "".join(tokens).encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


PSSE = random_case(np.random.default_rng(0))
FILES = {"grid.csv": TABLES, "split.csv": SPLIT, "grid.m": CASE, "footer.m": CASE + FOOTER}
FILES |= {"grid.raw": raw(PSSE), "grid.rawx": rawx(PSSE)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "examples",
    [
        pytest.param(150, marks=pytest.mark.thorough),
        pytest.param(1000, marks=pytest.mark.slow),
    ],
)
def test_systems(folder, name, examples):
    @settings(max_examples=examples)
    @given(EDITS)
    def load(edits):
        (folder / name).write_bytes(mangled(FILES[name], edits))
        with contextlib.suppress(tnep.InputError):
            system = tnep.load_system(folder / name)
            assert tnep.evaluate(system, forced_plan(system)).shed_mw[0] >= 0

    load()


def test_a_dataframe_may_hold_arrays_in_a_column_that_is_not_read():
    buses = pd.DataFrame({"bus": [1, 2], "demand": [0, 5], "gen_max": [9, 0]})
    lines = pd.DataFrame([{"from": 1, "to": 2, "x": 0.1, "rating": 9, "existing": 1}])
    system = tnep.load_system({"buses": buses.assign(outline=[np.zeros(2)] * 2), "lines": lines})
    assert "outline" in system.unused[0]


def forced_plan(system):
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
    (folder / "whole.csv").write_text(SPLIT)
    assert tnep.solve(tnep.load_system(folder / "whole.csv"), "vgs").cost == 150
    (folder / "whole.m").write_text(CASE + FOOTER)
    assert tnep.load_system(folder / "whole.m").scenarios.gen_max_mw[0, 0] == 320


def expressions(children):
    """Pairs of MATLAB's text and Python's."""
    signs = st.sampled_from(["+", "-", "*", "/", ".*", "./", "^"])
    return st.one_of(
        st.builds(
            lambda a, sign, b, gap: (
                f"{a[0]}{gap}{sign}{gap}{b[0]}" if sign != "^" else f"(({a[0]})^({b[0]}))",
                f"{a[1]}{sign[-1]}{b[1]}" if sign != "^" else f"pow({a[1]},{b[1]})",
            ),
            children,
            signs,
            children,
            st.sampled_from(["", " "]),
        ),
        st.builds(
            lambda name, a: (f"{name}({a[0]})", f"{name}({a[1]})"),
            st.sampled_from(["", "-", "sqrt", "cos"]),
            children,
        ),
    )


NUMBERS = st.sampled_from(["2.", "3.0", ".5", "1e1", "7.25"]).map(lambda text: (text, text))


@settings(max_examples=200)
@given(st.recursive(NUMBERS, expressions, max_leaves=8), st.booleans())
def test_arithmetic_agrees_with_python(pair, in_brackets):
    try:
        expected = eval(pair[1], vars(math).copy())
    except (ArithmeticError, ValueError):
        return
    value = Calculator(lambda name: None).value(f"[1 {pair[0]}]" if in_brackets else pair[0])
    assert value.flat[-1] == pytest.approx(expected, nan_ok=True)
    assert value.size == 1 + in_brackets


@pytest.mark.parametrize(
    ("name", "text"), [("plan.csv", PLAN), ("plan.json", RUN)], ids=["csv", "json"]
)
@pytest.mark.thorough
@settings(max_examples=200)
@given(edits=EDITS)
def test_plans(folder, name, text, edits):
    (folder / name).write_bytes(mangled(text, edits))
    with contextlib.suppress(tnep.InputError):
        assert read_plan(folder / name, tnep.load_system("garver6")).min() >= 0


@pytest.mark.thorough
@settings(max_examples=100)
@given(
    place=st.integers(0, 10**5),
    junk=st.binary(max_size=8),
    name=st.sampled_from(["x.xlsx", "x.csv", "x.m", "x.mat"]),
)
def test_damaged_bytes(folder, place, junk, name):
    if not (folder / "good.xlsx").exists():
        write_template(folder / "good.xlsx")
    data = bytearray((folder / "good.xlsx").read_bytes())
    data[place % len(data) : place % len(data) + 4] = junk
    (folder / name).write_bytes(data)
    with contextlib.suppress(tnep.InputError):
        assert tnep.load_system(folder / name).buses == ("Dam", "Port", "City")
