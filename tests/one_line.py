"""A source feeds 150 MW over one line of 100 MW, and a second such line costs 7."""

import pytest

import tnep

TABLES = {
    "buses": "bus,demand_mw\n1,0\n2,150",
    "generators": "bus,max_mw\n1,400",
    "lines": "from,to,x,rating\n1,2,0.1,100",
    "candidates": "from,to,x,rating,cost\n1,2,0.1,100,7",
}


def write(folder, **changes):
    """The tables as CSV files, with these in their place or beside them. None leaves one out."""
    folder.mkdir(exist_ok=True)
    for name, text in (TABLES | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(f"{text}\n", encoding="utf-8")
    return folder


def least_cost(source, **options):
    result = tnep.solve(tnep.load_system(source, **options), "milp")
    assert result.feasible
    return result.cost


def refusal(source, **options):
    with pytest.raises(tnep.InputError) as error:
        tnep.load_system(source, **options)
    return str(error.value)
