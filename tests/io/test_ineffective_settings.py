"""An option has an effect, or is noted, or is an error."""

import pytest
from one_line import least_cost, refusal, write

import tnep
from tnep.cli import main
from tnep.cli.hydra_app import compose_jobs


@pytest.fixture
def offer(tmp_path):
    """A network whose own candidate costs 20, and a file of more."""

    def write_both(text):
        (tmp_path / "offer.csv").write_text(text)
        grid = write(tmp_path / "grid", candidates="from,to,x,rating,cost\n1,2,0.1,100,20")
        return grid, tmp_path / "offer.csv"

    return write_both


def test_candidates_under_unknown_headers_are_refused_until_they_are_named(offer):
    grid, more = offer("Start,End,Impedance,Rating,Cost\n1,2,0.1,100,7")
    message = refusal(grid, candidates=more)
    assert "no column from_bus, to_bus, reactance_pu" in message and "ignore" not in message
    columns = {"from_bus": "Start", "to_bus": "End", "reactance_pu": "Impedance"}
    assert least_cost(grid, candidates=more, columns=columns) == 7


@pytest.mark.parametrize(
    "text",
    [
        "from,to,x,rating,cost",
        "A,B,C,D,Cost\n1,2,0.1,100,7",
        "1,2,0.1,100,7",
        "from,to,max_mw,cost\n1,2,60,7",
        "bus,max_mw\n2,60",
        "from,to,circuits\n1,2,1",
    ],
)
def test_a_file_of_candidates_that_gives_none_is_an_error(offer, text):
    grid, more = offer(text)
    assert "offer.csv" in refusal(grid, candidates=more)


def test_a_named_table_that_gives_nothing_is_an_error(tmp_path):
    folder = write(tmp_path, more="from,to,max_mw")
    assert "no links are read from it" in refusal(folder, tables={"links": "more"})


@pytest.mark.parametrize(
    "options",
    [
        {"cost_rule": "unit"},
        {"discount_rate": 0.05},
        {"base_year": 2025},
        {"min_reactance_pu": 1e-5},
        {"ignore_gen_min": True},
        {"candidates": "status_0"},
        {"shedding_price": 900},
        {"columns": {"length_km": "Strecke"}},
    ],
    ids=lambda options: next(iter(options)),
)
def test_an_option_without_effect_is_noted(tmp_path, options):
    write(tmp_path, lines="from,to,x,rating,Strecke\n1,2,0.1,100,40")
    note = tnep.load_system(tmp_path, **options).unused[0]
    assert note.startswith(f"system.{next(iter(options))}") and "has no effect" in note


def test_options_with_an_effect_are_not(tmp_path):
    folder = write(tmp_path, generators="bus,max_mw,min_mw\n1,400,200")
    options = {"candidates": "duplicate", "cost_rule": "unit", "ignore_gen_min": True}
    options |= {"years": [2030], "base_year": 2025, "discount_rate": 0.05, "min_reactance_pu": 0.2}
    assert tnep.load_system(folder, **options, max_new=3).unused == ()


def test_a_repeated_ignore_adds_up(tmp_path, capsys):
    folder = write(tmp_path, spare="bus,max_mw\n2,60", **{"my notes": "who,what\nwe,draft"})
    typed = ["system.ignore=spare", "system.ignore=my notes"]
    (job,), _ = compose_jobs([f"system.path={folder}", *typed])
    assert job.setup.system.options["ignore"] == ["spare", "my notes"]
    assert main(["check", str(folder), *typed]) == 0
    assert capsys.readouterr().out.endswith("Note: Not used: my notes.csv; spare.csv\n")


def test_other_repeats_are_refused_or_noted(offer, capsys):
    grid, more = offer("from,to,x,rating,cost\n1,2,0.1,100,7")
    assert main(["check", str(grid), f"system.candidates={more}", "candidates=duplicate"]) == 2
    assert "offer.csv would be lost" in capsys.readouterr().err
    assert main(["check", str(grid), "system.max_new=2", "system.max_new=3"]) == 0
    assert "system.max_new=2 has no effect" in capsys.readouterr().err


def test_a_repeated_ignore_adds_up_beside_a_plan(tmp_path, capsys):
    folder = write(tmp_path / "grid", spare="bus,max_mw\n2,60", remarks="who,what\nwe,draft")
    (plan := tmp_path / "plan.csv").write_text("from,to,circuits\n1,2,1")
    typed = ["system.ignore=spare", "system.ignore=remarks"]
    assert main(["export", str(folder), str(plan), str(tmp_path / "grid.m"), *typed]) == 0
    assert "Not used: remarks.csv; spare.csv" in capsys.readouterr().err
