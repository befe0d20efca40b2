"""What the circuits would carry if all load were served, whatever their ratings."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from tnep.kernel.highs import Highs, Status, new_highs
from tnep.model.arrays import Floats, Ints
from tnep.model.assets import two_way_links
from tnep.model.contingency import INTACT, Contingency
from tnep.model.system import ROUND_OFF_MW, System
from tnep.operation.evaluation import Operation

LAST_RESORT = 1e4  # MW of overload that are preferred to one MW shed or undelivered


def served_in_full(
    system: System, circuits: Ints, operation: Operation, seconds: float = np.inf
) -> tuple[Operation, float]:
    """Return `operation` with the flows that overload by the fewest MW, and the MW out of reach.

    An outage that binds a preventive dispatch is taken to have happened. If the flows are not found
    in time, `operation` is returned as it is, with NaN.
    """
    scenario, binding = operation.scenario_index, operation.prepared_for
    lost = Contingency((binding[0] - 1,)) if binding else operation.contingency
    lines, links = system.corridors if lost == INTACT else system.after_outage, system.links
    circuits = lost.remaining(circuits)
    low, high = (limit[scenario].clip(-1e7, 1e7) for limit in system.generation_limits())
    buses = generators = sparse.eye_array(len(system.buses), format="csr")
    if system.blocks:
        remains = ~np.isin(system.blocks.unit, lost.generators)
        generators, low, high = buses[:, system.blocks.bus], low * remains, high * remains

    across, same = buses[lines.from_bus] - buses[lines.to_bus], sparse.eye_array(len(lines))
    carried = across * (circuits / lines.reactance_pu)[:, None]
    shifted = circuits * lines.susceptance * np.radians(lines.shift_deg)
    sent = buses[:, links.to_bus] * (1 - links.loss_share) - buses[:, links.from_bus]
    demand, free = system.scenarios.demand_mw[scenario], np.full(len(system.buses), np.inf)
    needed = demand + buses[:, links.to_bus] @ links.loss_mw - across.T @ shifted
    rating = np.where(circuits > 0, lines.capacity_mw, 0) * circuits.clip(min=1)
    # Columns: angles, shed, undelivered, overload either way, generation, links.
    matrix = sparse.block_array(
        [
            [-across.T @ carried, buses, -buses, None, None, generators, sent],
            [carried, None, None, -same, same, None, None],
        ]
    )
    count, overloads = len(demand), np.ones(2 * len(lines))
    lower = np.r_[-free, np.zeros(2 * count), 0 * overloads, low, links.min_mw]
    upper = np.r_[free, demand.clip(min=0), free, np.inf * overloads, high, links.max_mw]
    cost = np.zeros(len(lower))
    cost[count : 3 * count + len(overloads)] = np.r_[np.full(2 * count, LAST_RESORT), overloads]
    rows = np.r_[needed, shifted - rating], np.r_[needed, shifted + rating]
    highs = new_highs(matrix, cost, (lower, upper), rows)
    highs.setOptionValue("time_limit", seconds)  # for all its runs together
    pairs = two_way_links(links) + len(lower) - len(links)
    with ThreadPoolExecutor(1) as own_thread:  # as in the fall-back
        objective, values = own_thread.submit(_solve_one_way, highs, pairs, upper).result()
    if objective == np.inf or highs.getRunTime() >= seconds:
        return operation, np.nan
    flow = carried @ values[:count] - shifted
    loading = np.abs(flow) / np.maximum(rating, ROUND_OFF_MW)
    unreachable = values[count : 2 * count].sum().round(6)
    return replace(operation, flow_mw=flow, loading=loading), unreachable


def _solve_one_way(
    highs: Highs, pairs: Ints, upper: Floats, cutoff: float = np.inf
) -> tuple[float, Floats]:
    """Return the optimum in which one column of each pair is zero; infinite above `cutoff`."""
    highs.run()
    best, values = (np.inf, np.zeros(0)), np.array(highs.getSolution().col_value)
    objective = highs.getInfo().objective_function_value
    if highs.getModelStatus() != Status.kOptimal or objective > cutoff - ROUND_OFF_MW:
        return best
    both_ways = values[pairs].min(axis=1)
    if not (both_ways > ROUND_OFF_MW).any():
        return objective, values
    for column in sorted(pairs[both_ways.argmax()].tolist(), key=values.item):
        if best[0] > objective + ROUND_OFF_MW:
            highs.changeColBounds(column, 0, 0)
            branch = _solve_one_way(highs, pairs, upper, min(cutoff, best[0]))
            highs.changeColBounds(column, 0, upper[column])
            best = branch if branch[0] < best[0] else best
    return best
