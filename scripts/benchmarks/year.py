"""Least total cost over a year of hours, with `operating_years=15`.

The dispatch is that of the existing network. HiGHS has one model, whose bounds change from hour to
hour, and starts from its last basis. Neither that model's set-up counts nor the evaluator's, which
a run needs once and which is given below. PyPSA builds and solves a twelfth of the hours at a time,
with HiGHS. Each search has a process of its own, whose peak memory is given. A sample takes hours
at even steps, weighted to a year; its plan is then costed on all of them."""

import logging
import multiprocessing
import resource
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import tnep
from tnep.kernel.highs import new_highs
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator

Tables = dict[str, pd.DataFrame]
HOURS, REPEATS, AGREEMENT = 8784, 5, 1e-6


def synthetic_year() -> Tables:
    """PGLib's 73-bus RTS, with a daily and a yearly swing of demand and four wind farms."""
    grid = tnep.load_system("pglib:case73_ieee_rts", objective="total", cost_segments=1)
    assert grid.blocks
    lines, rng, hour = grid.corridors, np.random.default_rng(0), np.arange(HOURS)
    demand = 0.6 - 0.15 * np.cos(hour * 2 * np.pi / 24) - 0.15 * np.cos(hour * 2 * np.pi / HOURS)
    gusts = {
        f"wind{farm}": (0.35 + np.convolve(rng.normal(0, 0.05, HOURS), np.ones(48), "same"))
        for farm in range(4)
    }
    farms = {"bus": [21, 50, 56, 64], "max_mw": 800, "cost_per_mwh": 0, "profile": list(gusts)}
    units = {"bus": grid.blocks.bus, "max_mw": grid.blocks.max_mw}
    corridors = {name: getattr(lines, name) for name in ("from_bus", "to_bus", "reactance_pu")}
    corridors |= {"capacity_mw": lines.capacity_mw, "existing": 1, "max_new": 2}
    return {
        "buses": pd.DataFrame(
            {"bus": range(73), "demand_mw": grid.scenarios.demand_mw[0], "profile": "load"}
        ),
        "generators": pd.concat(
            [pd.DataFrame(units | {"cost_per_mwh": grid.blocks.price}), pd.DataFrame(farms)]
        ),
        "corridors": pd.DataFrame(corridors | {"cost": 1 + 300 * lines.reactance_pu}),
        "scenarios": pd.DataFrame(gusts).clip(0, 1).assign(load=demand, hours=1).round(3),
    }


def load(tables: Tables, count: int | None = None) -> System:
    hours = tables["scenarios"]
    kept = hours.iloc[:: len(hours) // count + (count < 100)][:count] if count else hours
    kept = kept.assign(hours=kept.hours * hours.hours.sum() / kept.hours.sum())
    return tnep.load_system(tables | {"scenarios": kept}, objective="total", operating_years=15)


def by_kernel(system: System) -> tuple[float, float]:
    times = []
    for _ in range(REPEATS):
        evaluator, started = Evaluator(system), time.perf_counter()
        cost = evaluator.cost(system.stages.min_new)
        times.append(time.perf_counter() - started)
    return float(np.median(times)), cost


def by_highs(system: System) -> tuple[float, float]:
    lines, blocks, buses = system.corridors, system.blocks, len(system.buses)
    assert blocks
    eye, limit = sparse.eye_array(buses, format="csr"), lines.capacity_mw * lines.existing
    across = eye[lines.from_bus] - eye[lines.to_bus]
    ohm = across * (lines.existing / lines.reactance_pu)[:, None]
    matrix = sparse.block_array([[eye[:, blocks.bus], -across.T @ ohm], [None, ohm]])
    free = np.r_[np.zeros(len(blocks) + 1), np.full(buses - 1, np.inf)]
    rows = np.r_[np.zeros(buses), limit]
    highs = new_highs(matrix, np.r_[blocks.price, np.zeros(buses)], (-free, free), (-rows, rows))
    columns, balances = (np.arange(count, dtype=np.int32) for count in (len(blocks), buses))
    costs, hours = [], zip(*blocks.limits(), system.scenarios.demand_mw, strict=True)
    started = time.perf_counter()
    for least, most, demand in hours:
        highs.changeColsBounds(len(columns), columns, least, most)
        highs.changeRowsBounds(buses, balances, demand, demand)
        highs.run()
        costs.append(highs.getObjectiveValue())
    return time.perf_counter() - started, float(system.hour_weight @ costs)


def by_pypsa(system: System) -> tuple[float, float]:
    import pypsa

    logging.disable()
    warnings.simplefilter("ignore")
    pypsa.options.general.allow_network_requests = False
    network: Any = pypsa.Network()
    lines, blocks = system.corridors, system.blocks
    assert blocks
    network.set_snapshots(range(len(system.scenarios)))
    network.snapshot_weightings["objective"] = system.hour_weight * 1e6
    buses, units = np.arange(len(system.buses)).astype(str), np.arange(len(blocks)).astype(str)
    least, most = (pd.DataFrame(mw, network.snapshots, units) for mw in blocks.limits())
    demand = pd.DataFrame(system.scenarios.demand_mw, network.snapshots, buses)
    standing = np.flatnonzero(lines.existing)
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=demand)
    network.add(
        "Generator",
        units,
        bus=buses[blocks.bus],
        p_nom=1,
        p_min_pu=least,
        p_max_pu=most,
        marginal_cost=blocks.price,
    )
    network.add(
        "Line",
        standing.astype(str),
        bus0=buses[lines.from_bus[standing]],
        bus1=buses[lines.to_bus[standing]],
        x=lines.reactance_pu[standing] / lines.existing[standing],
        s_nom=(lines.capacity_mw * lines.existing)[standing],
    )
    cost, started = 0.0, time.perf_counter()
    for part in np.array_split(np.arange(len(network.snapshots)), 12):
        options = {"output_flag": False, "threads": 1}
        network.optimize(part, solver_options=options, io_api="direct", log_to_console=False)
        cost += network.objective / 1e6
    return time.perf_counter() - started, cost


def search(tables: Tables, algo: str, hours: int | None) -> dict[str, Any]:
    system = load(tables, hours)
    options = {"warm_start": True} if algo == "milp" else {}
    result = tnep.solve(system, algo, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {
        "Algorithm": f"`{algo}`",
        "Hours": f"{len(system.scenarios):,}",
        "Total over all hours": f"{tnep.evaluate(load(tables), result.plan).cost:,.3f}",
        "New circuits on": ", ".join(str(row.corridor) for row in result.plan),
        "Seconds to best": f"{result.seconds_to_best:.1f}",
        "Seconds in all": f"{result.seconds:.1f} ({result.stopped_by})",
        "Set-up, s": f"{min(timeit.repeat(lambda: Evaluator(system), number=1)):.3f}",
        "One dispatch, s": f"{by_kernel(system)[0]:.3f}",
        "Peak MB": f"{peak:.0f}",
    }


def measure(folder: Path | None) -> list[list[dict[str, Any]]]:
    names = ("buses", "generators", "corridors", "scenarios")
    tables = {n: pd.read_csv(folder / f"{n}.csv") for n in names} if folder else synthetic_year()
    system = load(tables)
    # Forked from a small server, as a process inherits the peak of the one that starts it.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        runs = [("ega_plus", None), ("ega_plus", len(system.scenarios) // 10), ("milp", 24)]
        searches = [pool.submit(search, tables, *run).result() for run in runs]
        peers = {"tnep": by_kernel, "HiGHS": by_highs, "PyPSA": by_pypsa}
        found = {name: pool.submit(own, system).result() for name, own in peers.items()}
    our_seconds, our_cost = found["tnep"]
    if any(abs(cost / our_cost - 1) > AGREEMENT for _, cost in found.values()):
        raise ArithmeticError(f"the dispatches disagree: {found}")
    dispatches = [
        {
            f"Dispatch of {folder.name if folder else 'the synthetic year'}": name,
            "Cost of a year": f"{cost / 15:,.6f}",
            "Seconds": f"{seconds:.3g}",
            "Ratio": f"{seconds / our_seconds:,.0f}×",
        }
        for name, (seconds, cost) in found.items()
    ]
    return [dispatches, searches]
