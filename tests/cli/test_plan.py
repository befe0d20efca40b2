"""`tnep plan` and `tnep.explain`: the figures against HiGHS, and the files that they write."""

import json
import re
import signal
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from processes import wait_until
from reference import operating_lp, random_system, stage_shedding
from stores import HOSTILE

import tnep
from tnep.cli import main
from tnep.io.plans import read_plan
from tnep.model.defaults import defaults
from tnep.model.plan import to_array, to_rows
from tnep.report.plan.words import Money

SCRIPT = "</script><img src=x onerror=alert(1)>"
STAGED = {"years": [2030, 2035], "demand_scale": [0.7, 1]}


@pytest.fixture
def plan(tmp_path, capsys, monkeypatch):
    """Run the command, without the slow AC check. Returns what it printed."""
    monkeypatch.setitem(sys.modules, "pandapower", None)

    def run(*arguments, code=0):
        keys = [f"store={tmp_path / 'store'}", "mlflow.later=true", "--seconds=600"]
        found = main(
            ["plan", str(arguments[0]), f"--out={tmp_path / 'out'}", *keys, *arguments[1:]]
        )
        output = "".join(capsys.readouterr())
        assert found == code, output
        return output

    return run


def page_text(folder):
    return (folder / "out" / "index.html").read_text(encoding="utf-8")


def saved(folder):
    return json.loads((folder / "out" / "plan.json").read_text())


@pytest.mark.parametrize("options", [{}, {"security": "n-1"}, STAGED])
def test_what_is_shed_without_each_circuit(options):
    system = tnep.load_system("garver6", **options)
    result = tnep.solve(system, "exact")
    table, built = tnep.explain(system, result).circuits, to_array(system, result.plan)
    assert table.cost.sum() == pytest.approx(result.cost)
    for row, cell in zip(table.itertuples(), np.argwhere(built), strict=True):
        less = built.copy()
        less[tuple(cell)] -= 1
        assert row.shed_without_mw == pytest.approx(stage_shedding(system, less).max(), abs=1e-5)
        assert row.verdict == "needed"
    assert (table.outage != "").all() == ("security" in options)
    for form in (table, result.plan):
        assert tnep.explain(system, form).circuits.equals(table)


def test_what_a_circuit_saves_a_year(write_system):
    units = [
        "generator,bus,max_mw,cost_per_mwh,profile",
        "Wind,Coast,300,-10,wind",
        "Gas,City,200,50,",
    ]
    folder = write_system(
        ["bus,demand_mw", "Coast,0", "City,200"],
        ["Coast,City,1,3,0.1,100,10"],
        generators=units,
        scenarios=["scenario,hours,wind", "calm,4760,0.1", "gale,4000,1"],
    )
    system = tnep.load_system(folder, objective="total", operating_years=20)
    table = tnep.explain(system, [{"corridor": 1, "circuits": 1}]).circuits
    a_year = 4000 * 100 * (50 + 10) / 1e6
    assert table.verdict.tolist() == ["pays for itself"]
    assert (table.saves_a_year[0], table.saves_in_all[0]) == pytest.approx((a_year, 20 * a_year))
    assert tnep.explain(system, table.assign(circuits=2)).circuits.verdict[0] == "does not pay"


def test_before_and_after_outages_and_headroom_by_hand(write_system):
    lines = ["1,2,1,2,0.1,100,10", "1,3,1,0,0.1,500,1", "3,2,1,0,0.1,500,1"]
    system = tnep.load_system(write_system(["1,0,330", "2,240,0", "3,0,0"], lines))
    why = tnep.explain(system, [{"from_bus": 1, "to_bus": 2, "circuits": 1}])
    assert why.before_after.shed_mw.tolist() == pytest.approx([90, 0])
    assert why.overloads.iloc[0, 2:].tolist() == ["1-2", *map(pytest.approx, (160, 1.6, 0.96))]
    worst = why.outages.iloc[0]
    assert (worst.outage, worst.most_loaded) == ("1-2", "1-2")
    assert (worst.loading_at_once, worst.loading, worst.shed_mw) == pytest.approx((1.6, 1, 90))
    assert why.outages.shed_mw.tolist() == pytest.approx([90, 40, 40])
    assert why.headroom.growth.tolist() == pytest.approx([0.041, 0.041])
    assert why.demand_levels[["cost", "status"]].to_numpy().tolist() == [
        [10, "proved"],
        [20, "proved"],
        [20, "proved"],
    ]


def test_each_outage_sheds_what_highs_finds():
    for seed in range(15):
        rng = np.random.default_rng(seed)
        system = random_system(rng, 5, exotic=True).scaled(0.5, 0.6)
        lines = system.corridors
        circuits, rows = lines.existing + lines.max_new, to_rows(system, lines.max_new[None])
        lost = np.eye(len(lines), dtype=int)[circuits > 0]
        expected = sorted((operating_lp(system, circuits - one) for one in lost), reverse=True)
        found = tnep.explain(system, rows).outages.shed_mw.tolist()
        assert found == pytest.approx(expected, abs=1e-5), seed


def test_an_outage_can_break_an_angle_limit_alone(write_system):
    lines = ["from,to,existing,x,rating,angle_max", "1,2,2,0.1,500,5"]
    system = tnep.load_system(write_system(["1,0,500", "2,100,0"], lines))
    shed_mw = 100 - 1000 * np.radians(5)
    assert tnep.explain(system, []).outages.shed_mw.tolist() == pytest.approx([shed_mw])


def test_alternatives_are_the_next_cheapest_with_and_without_a_proof(monkeypatch):
    system = tnep.load_system("garver6")
    result = tnep.solve(system, "exact", plans=5)
    costs = [cost for cost, _ in result.alternatives]
    why = tnep.explain(system, result)
    assert (why.alternatives.cost.tolist(), why.others.is_complete) == (costs, True)
    monkeypatch.setattr("tnep.analysis.plan.alternatives.PROOF_SHARE", 0)
    why = tnep.explain(system, result)
    assert (why.alternatives.cost[0], why.others.is_complete) == (costs[0], False)


def test_one_command_gives_a_proved_plan_in_the_store_and_its_files(user):
    output = user.tnep("plan", "garver6")
    for expected in ("Build 4 circuits on 2 corridors, for 110 thousand US$", "proved optimal"):
        assert expected in output
    assert sorted(run["algo"] for run in user.runs()) == [*["ega_plus"] * 3, "exact"]
    assert len(user.logged()) == 4
    out = user.folder / "results" / "plans" / "garver6"
    assert tnep.Result.from_dict(json.loads((out / "plan.json").read_text())).gap == 0
    assert main(["check", "garver6", str(out / "plan.xlsx")]) == 0
    assert main(["export", "garver6", str(out / "plan.json"), str(out / "again.xlsx")]) == 0
    again, sheets = pd.read_excel(out / "again.xlsx"), pd.read_excel(out / "plan.xlsx", None)
    assert again.equals(sheets["plan"])
    assert sheets["why each circuit"]["Cost, thousand US$"].tolist() == [20, 90]


def test_a_users_own_plan_is_compared_with_the_best(plan, tmp_path):
    (tmp_path / "mine.csv").write_text("from,to,circuits\n3,5,1\n4,6,3\n2,3,1\n")
    output = plan("garver6", f"--plan={tmp_path / 'mine.csv'}")
    assert "costs 110 thousand US$, which is 20 thousand US$ less." in output
    assert "it adds nothing. It leaves out 1 circuit on 2-3." in output
    assert "not needed" in page_text(tmp_path)
    sheets = pd.read_excel(tmp_path / "out" / "plan.xlsx", None)
    assert (sheets["plan"].circuits.sum(), sheets["best plan"]["New circuits"].sum()) == (5, 4)
    assert saved(tmp_path)["cost"] == 110


def test_a_plan_that_fails_shows_that_first(plan, tmp_path):
    (tmp_path / "mine.csv").write_text("from,to,circuits,zqx\n2,6,4,1\n3,5,1,1\n4,6,2,1\n")
    output = plan("garver6", "system.security=n-1", str(tmp_path / "mine.csv"), code=1)
    system = tnep.load_system("garver6", security="n-1")
    assert stage_shedding(system, read_plan(tmp_path / "mine.csv", system)) == pytest.approx([40])
    assert "does not meet the criteria: it sheds 40.0 MW of load at bus 5" in output.split("\n")[2]
    assert "zqx" in saved(tmp_path)["unused"][0]
    text = page_text(tmp_path)
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", text)
    assert headings[:4] == ["The answer", "Where the plan fails", "Map", "Outages"]
    assert text.index("Load shed") < text.index("Investment")
    shed = pd.read_excel(tmp_path / "out" / "plan.xlsx", "load shed")
    assert shed["Shed, MW"].sum() == pytest.approx(40)


@pytest.mark.thorough
def test_every_file_is_about_the_best_plan_of_any_step(plan, tmp_path, monkeypatch):
    system = tnep.load_system("brazil46")
    assert tnep.solve(system, "vgs").cost > 73
    monkeypatch.setattr("tnep.study.planning.defaults", lambda group, _: defaults(group, "vgs"))
    output = plan("brazil46")
    assert "for 72.870 million US$. This is proved optimal" in output
    assert "replaces the run's. It comes from the search for alternatives." in output
    run = saved(tmp_path)
    assert (run["cost"], run["gap"], run["found_by"]) == (72.87, 0, "the search for alternatives")
    best = read_plan(tmp_path / "out" / "plan.json", system)
    assert (best * system.circuit_cost).sum() == pytest.approx(72.87)
    assert read_plan(tmp_path / "out" / "plan.xlsx", system).tolist() == best.tolist()
    others = pd.read_excel(tmp_path / "out" / "plan.xlsx", "alternatives")
    assert (others["Against this plan, million US$"] > 0).all()


def test_what_there_is_no_time_for_is_named_everywhere(plan, tmp_path):
    (tmp_path / "mine.csv").write_text("from,to,circuits\n4,6,3\n")
    output = plan("garver6", str(tmp_path / "mine.csv"), "--seconds=0.000000001", code=1)
    assert "Time ran out before this plan was checked" in output
    missing = saved(tmp_path)["left_out"]
    assert {"The map", "The check of this plan against the criteria"} <= set(missing)
    assert all(name in output and name in page_text(tmp_path) for name in missing)


def test_the_same_command_takes_its_runs_from_the_store(plan, tmp_path):
    for _ in range(2):
        plan("garver6")
        assert len(list(tmp_path.glob("store/garver6/runs/*.json"))) == 4


def test_unused_input_stands_beside_the_verdict(plan, write_system, tmp_path):
    buses = ["bus,demand_mw,gen_max_mw,zqx", "1,0,200,4", "2,150,0,9"]
    printed = plan(write_system(buses, ["1,2,1,1,0.1,100,5"]))
    assert "zqx" in printed[printed.index("proved optimal") : printed.index("Criteria:")]
    assert printed.count("zqx") == 1
    text, out = page_text(tmp_path), tmp_path / "out"
    assert "zqx" in text[text.index("proved optimal") : text.index("Criteria:")]
    assert "zqx" in saved(tmp_path)["unused"][0]
    summary = pd.read_excel(out / "plan.xlsx", "summary")
    assert summary.Section[summary.Text.str.contains("zqx")].tolist() == ["The answer"]


def test_replacing_a_plan_with_other_settings_is_said(plan, write_system):
    folder = write_system(["1,0,200", "2,150,0"], ["1,2,1,2,0.1,100,5"])
    assert "earlier plan" not in plan(folder) + plan(folder)
    assert "its own folder with --out" in plan(folder, "system.security=n-1")
    assert "(N-1), which had other settings" in plan(folder)


@pytest.mark.parametrize("demand", [199, 200])
def test_the_answer_says_when_demand_cannot_grow(plan, write_system, demand):
    printed = plan(write_system(["1,0,500", f"2,{demand},0"], ["1,2,1,2,0.1,100,5"]))
    assert ("There is no headroom" in printed) == (demand == 200)


def test_a_reader_can_tell_lines_apart_and_sees_why_load_is_shed(plan, tmp_path):
    (folder := tmp_path / "grid").mkdir()
    (folder / "buses.csv").write_text("bus,demand_mw,gen_max_mw\nOld Dam,0,200\nCity,80,0\n")
    lines = ["from,to,existing,max_new,x,rating,cost,name", "Old Dam,City,1,0,0.1,100,0,"]
    lines += [f"Old Dam,City,0,1,0.1,100,{end}" for end in ("5,North", "7,", "9,South")]
    (folder / "corridors.csv").write_text("\n".join(lines))
    assert "Old Dam – City (North)" in plan(folder, "system.security=n-1")
    text = re.sub(r"<[^>]*>", "", re.sub(r"(?s)<script.*?</script>", "", page_text(tmp_path)))
    outages = text[text.index("The outages, worst first") : text.index("what else could be built")]
    assert "City (corridor 1)" in outages and "City (North)" in outages
    assert "Old Dam – City (South)" in text and "Dam-City" not in text
    assert "The outage splits the network." in text and "why no line is overloaded" in text
    sheets = pd.read_excel(tmp_path / "out" / "plan.xlsx", None)
    assert {*sheets["outages"].Outage, *sheets["to build"].Line} == {"Old Dam – City"}
    assert set(sheets["alternatives"].Adds) == {"Old Dam-City"}


def test_the_ac_check_claims_no_more_than_it_knows(write_system, tmp_path, capsys):
    pytest.importorskip("pandapower")
    folder = write_system(["1,0,200", "2,50,0"], ["1,2,2,1,0.1,100,5"])
    (none := tmp_path / "none.csv").write_text("from,to,circuits\n")
    for security in ("none", "n-1"):
        assert main(["check", str(folder), str(none), f"system.security={security}", "--ac"]) == 0
        printed = capsys.readouterr().out
        assert ("That is for the intact network" in printed) == (security == "n-1")
        assert re.search(r"converged +– ", printed)  # without resistances, losses are unknown


def test_no_circuits_and_no_plan_each_make_sense(plan, write_system, tmp_path):
    assert "Build nothing" in plan(write_system(["1,0,99", "2,50,0"], ["1,2,1,1,0.1,100,5"]))
    assert "The plan has no new circuits" in page_text(tmp_path)
    plan(write_system(["1,0,500", "2,350,0"], ["1,2,1,1,0.1,100,5"]), code=1)
    text = page_text(tmp_path)
    assert all(part in text for part in ("no plan to recommend", "no, and no plan can", "150.0 MW"))
    assert "proved optimal" not in text


def test_a_run_that_is_cut_short_still_has_its_page(user):
    arguments = ["colombia93_multistage", "--out=out", "--seconds=600", "mlflow.later=true"]
    run = user.start("plan", *arguments)
    wait_until(lambda: "best plan:" in run.output)
    run.popen.send_signal(signal.SIGINT)
    run.finish(130)
    assert all(
        part in page_text(user.folder) for part in ("interrupted", "It is not proved optimal")
    )


def test_no_input_and_no_strangers_file_is_written_over(plan, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "plan.xlsx").write_text("mine")
    assert "plan.xlsx: exists, and is not from tnep plan" in plan("garver6", code=2)
    assert "chooses its own algorithms" in plan("garver6", "algo=ga", code=2)
    assert "Did you mean security" in plan("garver6", "system.securty=n-1", code=2)
    assert (tmp_path / "out" / "plan.xlsx").read_text() == "mine"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Names that would run as code, in two stages."""
    names = [HOSTILE, SCRIPT, "=1+1", "A very long substation name, north yard, 400 kV"]
    buses = pd.DataFrame({"bus": names, "demand_mw": [0, 150, 60, 0], "gen_max_mw": [400, 0, 0, 9]})
    lines = pd.DataFrame({"from": names[:2], "to": names[1:3], "x": 0.1, "rating": 100})
    lines = lines.assign(existing=1, max_new=3, cost=7)
    system = tnep.load_system({"buses": buses, "corridors": lines}, name=SCRIPT, **STAGED)
    why, folder = tnep.explain(system, tnep.solve(system, "exact")), tmp_path_factory.mktemp("page")
    why.save(folder)
    return why, folder


def test_names_stay_text_in_the_workbook(awkward):
    why, folder = awkward
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    assert read_plan(folder / "plan.xlsx", why.system).tolist() == why.plan.tolist()


def test_the_page_has_plainer_words_than_the_tables_that_programs_read(plan, tmp_path):
    (tmp_path / "mine.csv").write_text("from,to,circuits\n2,6,4\n3,5,1\n4,6,2\n")
    output = plan("garver6", "system.security=n-1", str(tmp_path / "mine.csv"), code=1)
    assert f"Best run: {tmp_path / 'out' / 'plan.json'}\n" in output
    assert "a better plan replaces" not in output
    text, sheets = page_text(tmp_path), pd.read_excel(tmp_path / "out" / "plan.xlsx", None)
    assert text.count('</h2>\n<p class="introduction">') == text.count("<h2") - 1 == 9
    circuits = sheets["why each circuit"]
    assert circuits.columns.tolist()[-3:] == ["Shed without one, MW", "At bus", "Outage"]
    assert circuits.Why[0] == "the worst shedding is no less with it"
    assert circuits["At bus"][1] == "5 (140.0 MW)"
    assert sheets["outages"].columns.tolist()[-2:] == ["Highest loading then", "Shed then, MW"]
    assert "Load shed after redispatch, MW" in text and "does not reduce the worst" in text
    assert not re.search(r"Shed then|no less with it|\(140.0 MW\)", text)


@pytest.mark.parametrize(
    ("cost", "settings", "shown"),
    [
        (45, {}, "45"),
        (45, STAGED, "26.57"),
        (45.125, STAGED, "26.646"),
        (0.002, STAGED, "0.001181"),
    ],
)
def test_costs_have_few_decimals_unless_the_input_has_more(write_system, cost, settings, shown):
    folder = write_system(["1,0,500", "2,140,0"], [f"1,2,1,1,0.1,100,{cost}"])
    system = tnep.load_system(folder, **settings)
    total = system.option_cost[-1, 0]  # five years later, a cost counts 0.9 ** 5 times
    assert Money(system, total)(total) == shown


def test_the_dataframes_keep_their_columns(awkward):
    columns = {
        "circuits": "stage corridor from_bus to_bus circuits line cost shed_without_mw shed_at "
        "worst_stage scenario outage verdict",
        "before_after": "stage network shed_mw shed_at scenario outage overloaded loading",
        "overloads": "stage corridor line flow_mw loading_before loading_after",
        "outages": "stage scenario outage most_loaded loading_at_once loading shed_mw",
        "alternatives": "adds drops circuits cost extra_cost",
        "headroom": "what_grows fails_by growth",
        "demand_levels": "demand status circuits cost",
    }
    assert {name: " ".join(getattr(awkward[0], name)) for name in columns} == columns
