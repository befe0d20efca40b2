"""The PSS/E reader, against powsybl's DC flow and against values worked out by hand."""

import copy
import zipfile

import numpy as np
import pandas as pd
import pytest
from raw_files import random_case, raw, rawx, two_buses
from reference import dc_flows

import tnep
from tnep.io.readers.psse.fields import KINDS, name_of

pytestmark = pytest.mark.filterwarnings("ignore")
CANDIDATE = pd.DataFrame([{"from": 1, "to": 2, "x": 0.1, "rating": 100, "cost": 7}])


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        text = text if isinstance(text, str) else raw(text)
        path = tmp_path / ("grid.rawx" if text.startswith("{") else "grid.raw")
        path.write_text(text, encoding="utf-8")
        return tnep.load_system(path, **options)

    return load


@pytest.fixture
def shed(load):
    return lambda *case, **options: tnep.evaluate(load(*case, **options), []).shed_mw[0]


@pytest.fixture
def refusal(load):
    def refusal(case, **options):
        with pytest.raises(tnep.InputError) as error:
            load(case, **options)
        return str(error.value)

    return refusal


def powsybl_flows(text):
    """By branch, in the reader's order; and the units' outputs, by bus."""
    import pypowsybl

    network = pypowsybl.network.load_from_string("grid.raw", text)
    assert pypowsybl.loadflow.run_dc(network)[0].status.name == "CONVERGED"
    windings = network.get_3_windings_transformers()[["p1", "p2", "p3"]].to_numpy().ravel()
    flows = np.r_[network.get_lines().p1, network.get_2_windings_transformers().p1, windings]
    outputs = network.get_generators().p.dropna()
    return np.nan_to_num(flows), [
        (int(name[1:].split("-")[0]), -mw) for name, mw in outputs.items()
    ]


def our_flows(system, outputs):
    injection = -system.scenarios.demand_mw[0].copy()
    for bus, mw in outputs:
        injection[system.buses.index(bus)] += mw
    assert injection.sum() == pytest.approx(0, abs=1e-2)
    return dc_flows(system, injection)


def disguised(case, rng, version):
    """The same network, told with the records that powsybl passes over."""
    case, is_new = copy.deepcopy(case), version >= 34
    case |= {"impcor": [], "fixshunt": [], "sysswd": []}
    for number, record in enumerate([*case["load"]]):
        record |= {"pl": record["pl"] - 10, "ip": 3, "yp": 5}
        case["fixshunt"].append({"ibus": record["ibus"], "gl": 2, "stat": record["stat"]})
        if is_new:
            record |= {"dgenp": 20, "dgenm": number % 2, "pl": record["pl"] + 20 * (number % 2)}
            case["bus"].append({"ibus": 100 + number})
            case["sysswd"].append({"ibus": 100 + number, "jbus": record["ibus"], "xpu": 1e-4})
            case["sysswd"].append({"ibus": 100 + number, "jbus": 1, "ckt": "2", "stat": 0})
            record["ibus"] = 100 + number
    for table, record in enumerate(case["transformer"], 1):
        factor, windings = float(rng.uniform(0.5, 3)), "123" if record.get("kbus") else "1"
        for pair in ("1_2", "2_3", "3_1"):
            record[f"x{pair}"] /= factor
            record[f"r{pair}"] /= factor
        for w in windings:  # a straight line through the factor, over more than one line of text
            at, step = (record[f"ang{w}"], 4) if record["cw"] > 1 else (record[f"windv{w}"], 0.01)
            points = [(at + step * n, factor + n / 20) for n in np.arange(-3.25, 4).tolist()]
            case["impcor"].append((10 * table + int(w), points))
            record[f"tab{w}"] = 10 * table + int(w)
    case["bus"].append({"ibus": 99, "ide": 4})
    case["load"].append({"ibus": 99, "pl": 40})
    case["generator"].append({"ibus": 99, "pt": 50, "pb": 50})
    dead_end = {"ibus": 99, "jbus": 1, "kbus": 3, "stat": 3}  # without its third winding
    case["transformer"].append(dead_end | {"x1_2": 0.1, "x2_3": 0.1, "x3_1": 0.1})
    return case


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(6))
def test_flows_are_powsybls(seed, load):
    rng, base = np.random.default_rng(seed), (100, 250)[seed % 2]
    case = random_case(rng)
    text = raw(case, (32, 33, 35)[seed % 3], base)
    theirs, outputs = powsybl_flows(text)
    assert np.abs(theirs).max() > 10
    assert our_flows(load(text), outputs) == pytest.approx(theirs, abs=1e-2)

    texts = [rawx(disguised(case, rng, 35), base)]
    texts += [
        raw(disguised(case, rng, version), version, base, ", " if seed % 2 else " ", comments=False)
        for version in (32, 33, 34, 35)
    ]
    for text in texts:
        assert our_flows(load(text), outputs) == pytest.approx([*theirs, 0, 0, 0], abs=1e-2)


def substation(nodes, switches, terminals):
    return "\n".join(["1,'S',48.1,11.5,0.1", *nodes, "0", *switches, "0", *terminals, "0"])


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(8))
def test_flows_in_a_substation_are_powsybls(seed, load):
    """Bus 2 has two busbars, and a breaker to one of them for all that is connected to it."""
    rng = np.random.default_rng(seed)
    case = random_case(rng) | {"transformer": []}
    case["acline"] += [{"ibus": 2, "jbus": bus, "ckt": "S", "xpu": 0.1} for bus in (4, 5, 6)]
    case["generator"] = [unit for unit in case["generator"] if unit["ibus"] != 2]
    case["load"][1]["stat"] = 1
    lines = [line for line in case["acline"] if 2 in (line["ibus"], line["jbus"])]
    ends = [f"'B',{line['ibus'] + line['jbus'] - 2},'{line.get('ckt', 1)}'" for line in lines]
    for line in lines:
        line["stat"] = 1
    feeders = list(enumerate(["'L','1'", *ends], 3))
    opened, switches = rng.choice([3, len(feeders) + 2, 0]), [f"1,2,'1','',2,{seed % 2},1,0.0001"]
    switches += [f"{n},{1 + n % 2},'1','',2,{int(n != opened)},1,0.0001" for n, _ in feeders]
    nodes = [f"{node},'N{node}',2,1,1.0,0.0" for node in range(1, len(feeders) + 3)]
    case["sub"] = [substation(nodes, switches, [f"2,{node},{end}" for node, end in feeders])]
    theirs, outputs = powsybl_flows(raw(case))
    system = load(case)
    assert our_flows(system, outputs) == pytest.approx(theirs, abs=1e-2)
    assert system.coordinates[1] == (48.1, 11.5)


def test_open_breakers_cut_off_a_load_or_the_line_to_it(load, shed):
    def case(line, feeder):
        switches = [f"1,2,'1','',2,{line}", f"1,3,'1','',2,{feeder}"]
        nodes, terminals = [f"{n},'',2,1" for n in (1, 2, 3)], ["2,2,'B',1,'1'", "2,3,'L','1'"]
        return two_buses(sub=[substation(nodes, switches, terminals)])

    assert [shed(case(*closed)) for closed in ((1, 1), (0, 1), (1, 0))] == [50, 150, 0]
    assert "behind open switches" in load(case(1, 0)).unused[0]


THIRD_BUS = {"bus": [{"ibus": 3}], "load": [{"ibus": 3, "pl": 30}]}
SOURCE = {"bus": [{"ibus": 3}], "generator": [{"ibus": 3, "pt": 80}]}
BESIDE = {"ibus": 1, "jbus": 2, "x1_2": 0.1, "wdg1rate1": 100, "tab1": 1}
THREE = BESIDE | {"kbus": 3, "x2_3": 0.2, "x3_1": 0.2}  # 0.05, 0.05 and 0.15 to the star point
BRIDGES = "1,2,90,5,0,0,110\n2,2,90,15,0,0,110"
MULTI_TERMINAL = "'M',2,2,1,{},1\n1,2\n2,2\n1,1\n2,2\n1,2,'1',1,5"
GNE = "'G','MODEL',2,1,2,2,1,0\n{},1,1\n0.0,2.5\n0"


def vsc(status=1, kind=2, mva=0, amperes=0, loss_kw=0):
    second = f"2,{kind},1,20,1,{loss_kw},0,0,{mva},{amperes}"
    return [f"'V',{status},0.5\n1,1,1,300,1,0,0,0,200,0\n{second}"]


@pytest.mark.parametrize(
    ("more", "mw"),
    [
        ({}, 50),
        ({"load": [{"ibus": 2, "loadid": "2", "dgenp": 45, "dgenm": 1}]}, 5),
        ({"load": [{"ibus": 2, "loadid": "2", "dgenp": 45, "dgenm": 1, "stat": 0}]}, 50),
        ({"load": ["2,'2',,,,4"]}, 54),
        ({"acline": [{"ibus": 2, "jbus": -1, "xpu": 0.4, "gi": 0.02}]}, 27),
        ({"acline": [{"ibus": 1, "jbus": 2, "xpu": 0, "rate1": 120}]}, 30 - 0.012),
        (SOURCE | {"sysswd": [{"ibus": 3, "jbus": 2}]}, 0),
        (SOURCE | {"sysswd": [{"ibus": 3, "jbus": 2, "stat": 0}]}, 50),
        (SOURCE | {"sysswd": [{"ibus": 3, "jbus": 2, "rate1": 35}]}, 15),
        (SOURCE | {"bus": [{"ibus": 3, "ide": 4}], "sysswd": [{"ibus": 3, "jbus": 2}]}, 50),
        ({"sysswd": [{"ibus": 1, "jbus": 2, "xpu": 0.5}]}, 30),
        ({"transformer": [BESIDE], "impcor": [(1, [(0.9, 3), (1.1, 5)])]}, 25),
        ({"transformer": [BESIDE], "impcor": [(1, [(0.8, 3), (0.9, 5)])]}, 30),
        ({"transformer": [BESIDE], "impcor": [(1, [(-10, 1), (0, 4), (10, 1)])]}, 25),
        (THIRD_BUS | {"transformer": [THREE | {"stat": 3}], "impcor": [(1, [(1, 7)])]}, 30 + 25),
        ({"twotermdc": [f"'D',1,5,-45,500\n{BRIDGES}"]}, 5),
        ({"twotermdc": [f"'D',2,5,80,500\n{BRIDGES}"]}, 10),
        ({"twotermdc": [f"'D',0,5,45,500\n{BRIDGES}"]}, 50),
        ({"vscdc": vsc(mva=40, loss_kw=1500)}, 11.5),
        ({"vscdc": vsc(amperes=100)}, 50 - 11 * 3**0.5),
        ({"vscdc": vsc(status=0)}, 50),
        ({"vscdc": vsc(kind=0)}, 50),
        ({"facts": ["'STATCOM',2,0,1", "'OFF',1,2,0"], "indmach": ["2,'1',0"]}, 50),
        ({"ntermdc": [MULTI_TERMINAL.format(0)], "gne": [GNE.format(0)]}, 50),
        ({"bus": [{"ibus": 3, "ide": 4}], "facts": ["'F',1,3,1"], "indmach": ["3,'1',1"]}, 50),
        ({"acline": ["1,77,'1',0,x" + ",0" * 18 + ",0"], "load": ["78,'1',0"]}, 50),
        ({"transformer": [BESIDE | {"stat": 0}, BESIDE | {"stat": 0, "cw": 9}]}, 50),
    ],
)
def test_what_each_record_does_to_the_shedding(more, mw, shed):
    assert shed(two_buses(**more)) == pytest.approx(mw, abs=1e-4)


def test_the_plan_follows_from_the_records(load):
    case = two_buses(bus=[{"ibus": 3}, {"ibus": 4, "ide": 4}], sysswd=[{"ibus": 2, "jbus": 3}])
    case["load"] = [{"ibus": 3, "pl": 150}, {"ibus": 4, "pl": 40}]
    assert tnep.solve(load(case, candidates=CANDIDATE.assign(to=3)), "exact").cost == 7


def test_a_line_that_is_off_can_be_built_and_ratings_serve_after_an_outage(load):
    case = two_buses(acline=[{"ibus": 1, "jbus": 2, "xpu": 0.1, "rate1": 90, "stat": 0}])
    case["acline"][0] |= {"rate2": 130, "rate3": 160}
    system = load(case, candidates="status_0", security="n-1", emergency_rating="rate_c")
    assert system.corridors.max_new.tolist() == [0, 1]
    assert system.after_outage.capacity_mw.tolist() == [160, 90]


RATED_BREAKER = substation(["1,'',2,1", "2,'',2,1"], ["1,2,'1','',2,1,1,0.0001,80"], [])


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize(
    ("more", "name"),
    [
        ({"facts": ["'UPFC',1,2,1,40"]}, "FACTS"),
        ({"ntermdc": [MULTI_TERMINAL.format(1)]}, "MULTI-TERMINAL DC"),
        ({"gne": [GNE.format(0), GNE.format(1)]}, "GNE"),
        ({"indmach": ["2,'1',1"]}, "INDUCTION MACHINE"),
        ({"sub": [RATED_BREAKER]}, "SUBSTATION SWITCH LIMITS"),
        ({"msline": ["1,3,'&1',1,2"]}, "MULTI-SECTION LINE"),
        ({"owner": ["'UPFC',1,2,1,40"]}, "SURPLUS FIELDS"),
        (THIRD_BUS | {"transformer": [THREE | {"zcod": 1}], "impcor": [(1, [(1, 2)])]}, "ZCOD"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(more, name, comments, load, refusal):
    text = raw(two_buses(**more), comments=comments)
    assert name in refusal(text, security="n-1").partition("system.ignore=")[2]
    assert load(text, security="n-1", ignore=name).unused


def test_harmless_input_is_listed_only_where_there_is_some(load):
    plain = load(two_buses()).unused[0]
    case = two_buses(facts=["'STATCOM',2,0,1"], iatrans=["1,2,'A',30"], area=["1,1,50,5,'A'"])
    case["load"][0]["intrpt"], case["acline"][0]["rate7"] = 1, 90
    case["bus"].append("3,'WITH A PLACE',110,1,1,1,1,1,0,1.1,0.9,1.1,0.9,48.1,11.5")
    for words in ("FACTS", "INTER-AREA", "areas", "interrupted", "ratings 4 to 12", "SURPLUS"):
        assert words in load(case).unused[0]
        assert words not in plain


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (raw(two_buses()).replace(",35,", ",30,"), "is of version 30; save it as version 32 to 35"),
        (raw(two_buses()).replace("0,100,35", "1,100,35"), "only changes another case"),
        (raw(two_buses()).partition("0 / END OF acline")[0], "ends in its branch data"),
        (raw(two_buses(load=[{"ibus": 7}])), "line 10 (load): there is no bus 7"),
        (raw(two_buses(load=[{"ibus": 2, "stat": 2038}])), "STAT is 2038, but must be from 0 to 1"),
        (raw(two_buses(load=[{"ibus": 2, "pl": "nan"}])), "PL is 'nan', which is not a number"),
        (raw(two_buses(bus=[{"ibus": 2}])), "bus 2 is also in line 7"),
        (raw(two_buses(transformer=[BESIDE])), "there is no impedance correction table 1"),
        (raw(two_buses(), 33)[:-2] + "5,6\n", "after the last section"),
        (rawx(two_buses())[:-2] + ', "storage": {"fields": ["ibus"], "data": [[2]]}}}', "storage"),
        (rawx(two_buses())[:-2], "not JSON"),
        ("a picture", "a PSS/E file begins with"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_invalid_file_names_its_error(text, cause, refusal):
    assert cause in refusal(text)


def test_a_zipped_case_is_decoded_like_any_other(load, tmp_path):
    text = raw(two_buses())
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        archive.writestr("grid.raw", text.encode("utf-16"))
    assert tnep.load_system(tmp_path / "grid.zip").hash == load(text).hash


def test_a_case_may_be_zipped_and_have_comments_and_windows_line_ends(load, tmp_path):
    text = raw(two_buses())
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        marked = "@!IC,SBASE\n" + text.replace(" DATA\n", " DATA\n@! I, J\n\n")
        archive.writestr("grid.RAW", marked.replace("\n", "\r\n"))
        archive.writestr("__MACOSX/._grid.RAW", b"\0\5")
    assert tnep.load_system(tmp_path / "grid.zip").hash == load(text).hash
    short = raw(two_buses(), 33).partition(" / END OF acline")[0].replace(",33,0,0,50", "")
    assert load(short + "\n\x1a").hash == load(text).hash  # with no version and no Q


@pytest.mark.parametrize("name", KINDS)
def test_every_field_is_classed_once(name):
    kind = KINDS[name]
    classed = " ".join([kind.modelled, kind.ac, *kind.harmless.values()]).split()
    classed = [name_of(entry) for entry in classed if "@34" not in entry or "," in entry]
    assert len(classed) == len(set(classed))
    assert set(classed) <= set(kind.defaults)
    assert set(classed) == set(kind.defaults) or kind.refused_as or kind.unused_as
