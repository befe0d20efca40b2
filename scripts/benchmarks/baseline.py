"""The yardstick: one highspy model, edited in place and warm-started from its last basis."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tnep.kernel.highs import Status, new_highs
from tnep.model.arrays import Floats, Ints
from tnep.model.system import System
from tnep.operation.formulation import HYBRID, SHEDDING, TOLERANT


@dataclass(frozen=True)
class Problem:
    circuits: Ints
    kind: int = SHEDDING
    cutoff: float = np.inf
    room: Ints | None = None  # with `price`, for the hybrid LP
    price: Floats | None = None


class WarmHighs:
    """Only what changed is edited, and `seconds` counts HiGHS's own calls and those edits."""

    def __init__(self, system: System, devex: bool = False) -> None:
        lines, data = system.corridors, system.scenarios
        self.system, self.seconds = system, 0.0
        buses, count = len(system.buses), len(lines)
        ends = (np.r_[lines.from_bus, lines.to_bus], np.tile(np.arange(count), 2))
        into = sparse.csr_array((np.repeat([-1.0, 1.0], count), ends), shape=(buses, count))
        demand, eye = data.demand_mw[0], sparse.eye_array(buses, format="csr")
        generators, loads = (
            np.flatnonzero(data.gen_max_mw[0] + abs(data.gen_min_mw[0])),
            np.flatnonzero(demand > 0),
        )
        self.circuits = lines.existing.copy()
        # Columns: flow per circuit, candidate flows both ways, shedding, generation, angles.
        # Rows: balances, Ohm's law, total shedding.
        carried = into * self.circuits
        ohm = into.T * (1 / lines.reactance_pu)[:, None]
        matrix = sparse.block_array(
            [
                [carried, into, -into, eye[:, loads], eye[:, generators], None],
                [sparse.eye_array(count), None, None, None, None, ohm],
                [None, None, None, np.ones((1, len(loads))), None, None],
            ]
        )
        shifted = lines.susceptance * np.radians(lines.shift_deg)
        window = np.sort(np.array(lines.angle_window()) * lines.susceptance - shifted, axis=0)
        self.low, self.high = window
        present, free, none = self.circuits > 0, np.full(buses, np.inf), np.zeros(2 * count)
        lower = [np.where(present, self.low, -np.inf), none, np.zeros(len(loads))]
        upper = [np.where(present, self.high, np.inf), none, demand[loads]]
        columns = (
            np.concatenate([*lower, data.gen_min_mw[0, generators], -free]),
            np.concatenate([*upper, data.gen_max_mw[0, generators], free]),
        )
        self.flows = np.arange(count, 3 * count, dtype=np.int32)
        self.shed = np.arange(3 * count, 3 * count + len(loads), dtype=np.int32)
        cost = np.isin(np.arange(matrix.shape[1]), self.shed).astype(float)
        rows = np.r_[demand, -shifted, 0], np.r_[demand, -shifted, np.inf]
        self.highs, self.total_row = new_highs(matrix, cost, columns, rows), buses + count
        self.kind = SHEDDING
        if devex:  # spares HiGHS from computing its edge weights anew after each edit
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def solve(self, problem: Problem) -> float:
        highs, lines, hybrid = self.highs, self.system.corridors, problem.room is not None
        changed = np.flatnonzero(problem.circuits != self.circuits).tolist()
        self.circuits = problem.circuits
        spare = price = none = np.zeros(len(self.flows))
        if problem.room is not None and problem.price is not None:
            most = np.minimum(lines.max_flow_mw(), 10 * self.system.throughput_mw)
            spare, price = (
                np.tile(problem.room * most, 2),
                np.broadcast_to(problem.price, (2, len(most))).ravel(),
            )

        started = time.perf_counter()
        for line in changed:
            circuits = float(problem.circuits[line])
            highs.changeCoeff(lines.from_bus[line], line, -circuits)
            highs.changeCoeff(lines.to_bus[line], line, circuits)
            limits = (self.low[line], self.high[line]) if circuits else (-np.inf, np.inf)
            highs.changeColBounds(line, *limits)
        if hybrid or self.kind != SHEDDING:
            highs.changeColsBounds(len(spare), self.flows, none, spare)
            highs.changeColsCost(len(price), self.flows, price)
        if problem.kind != self.kind:
            highs.changeColsCost(len(self.shed), self.shed, np.full(len(self.shed), 1.0 - hybrid))
            allowed = {HYBRID: 0.0, TOLERANT: self.system.tolerance_mw}.get(problem.kind, np.inf)
            highs.changeRowBounds(self.total_row, 0, allowed)
        highs.setOptionValue("objective_bound", problem.cutoff)
        highs.run()
        known = (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound)
        if highs.getModelStatus() not in known:
            highs.clearSolver()
            highs.run()
        self.seconds += time.perf_counter() - started
        self.kind = problem.kind
        optimal = highs.getModelStatus() == Status.kOptimal
        return float(highs.getObjectiveValue()) if optimal else np.inf


def fastest_highs(system: System, problems: list[Problem]) -> tuple[float, list[float]]:
    """Seconds and optima under the better of two pricing rules, the cold first solve left out."""
    best: tuple[float, list[float]] = (np.inf, [])
    for devex in (True, False):
        highs, values = WarmHighs(system, devex), []
        highs.solve(problems[0])
        highs.seconds = 0.0
        for problem in problems:
            values.append(highs.solve(problem))
            if highs.seconds > best[0]:
                break
        else:
            best = (highs.seconds, values)
    return best
