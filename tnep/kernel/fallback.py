"""The kernel's LPs on HiGHS, with angles as variables: the fall-back and the second opinion."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse

from tnep.kernel.highs import Status, new_highs
from tnep.kernel.lp import LP
from tnep.kernel.outage_rows import OutageRows
from tnep.kernel.outages import Outages
from tnep.kernel.simplex import INFEASIBLE, OPTIMAL, UNFINISHED
from tnep.kernel.struct import Flags
from tnep.model.arrays import Floats, Ints


class HighsLP:
    """Solves whatever problem `lp` holds, and writes the solution back into it."""

    _ATTEMPTS: Sequence[tuple[str, str]] = ("simplex", "choose"), ("simplex", "off"), ("ipm", "on")

    def __init__(self, lp: LP, outages: Outages) -> None:
        self._lp, self._outages = lp, outages
        self._outage_rows: OutageRows | None = None
        # HiGHS fixes its thread count for each calling thread, and the caller's may have another.
        self._thread = ThreadPoolExecutor(1)
        nodes, corridors, variables = len(lp.angle), len(lp.circuits), len(lp.cost)
        # Angles in units that make a typical circuit's coefficient one.
        self._angle_unit = 1 / float(np.median(lp.row_scale)) if corridors else 1.0
        self._circuits = lp.circuits.copy()

        def incidence(start: Any, end: Any, out: Any, into: Any) -> Any:
            column = np.tile(np.arange(len(start)), 2)
            entries = (np.r_[-out, into], (np.r_[start, end], column))
            return sparse.coo_array(entries, shape=(nodes, len(start)))

        carried = self._circuits * np.sign(lp.factor.pattern.susceptance)
        scale = lp.row_scale * self._angle_unit
        # Columns: injections, each corridor's row value, angles. Rows: nodes, corridors.
        injected = incidence(lp.source, lp.sink, lp.drawn, lp.delivered)
        flows = incidence(lp.from_node, lp.to_node, carried, carried)
        angles = incidence(lp.from_node, lp.to_node, scale, scale).T
        identity = sparse.eye_array(corridors)
        matrix = sparse.block_array([[injected, flows, None], [None, identity, angles]])
        free = np.full(variables + corridors + nodes, np.inf)
        zero = np.zeros(nodes + corridors)
        self._highs = new_highs(matrix, np.zeros(len(free)), (-free, free), (zero, zero))

    def solve(self, seconds: float) -> int:
        lp = self._lp
        self._update()
        if (status := self._optimise(seconds)) == OPTIMAL:
            solution, first = self._highs.getSolution(), len(lp.cost)
            values, _, angles = np.split(solution.col_value, [first, first + len(lp.circuits)])
            lp.value[:], lp.angle[:] = values, angles * self._angle_unit
            lp.price[:] = solution.row_dual[: len(lp.angle)]
        return status

    def _optimise(self, seconds: float) -> int:
        """Solve, adding the preventive outages' rows that turn out to be needed."""
        highs, first = self._highs, len(self._lp.cost)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        while (status := self._run()) == OPTIMAL and self._outage_rows:
            flows = np.array(highs.getSolution().col_value[first : first + len(self._circuits)])
            if not (rows := self._outage_rows.broken(flows)):
                break
            for terms, low, high in rows:
                columns = first + np.array(list(terms), np.int32)
                highs.addRow(low, high, len(terms), columns, np.array(list(terms.values())))
        return status

    def _update(self) -> None:
        lp, highs = self._lp, self._highs
        nodes, corridors, variables = len(lp.angle), len(lp.circuits), len(lp.cost)
        if self._outage_rows and (not self._outages.apply or (lp.circuits != self._circuits).any()):
            added = np.arange(nodes + corridors, highs.getNumRow(), dtype=np.int32)
            highs.deleteRows(len(added), added)
            self._outage_rows = None
        if self._outages.apply and not self._outage_rows:
            self._outage_rows = OutageRows(lp, self._outages)
        lp.pairs.count = 0  # those of the kernel say nothing about this solution

        for corridor in np.flatnonzero(lp.circuits != self._circuits):
            carried = lp.circuits[corridor] * np.sign(lp.factor.pattern.susceptance[corridor])
            highs.changeCoeff(lp.from_node[corridor], variables + corridor, -carried)
            highs.changeCoeff(lp.to_node[corridor], variables + corridor, carried)
        self._circuits[:] = lp.circuits

        active = np.arange(variables) < lp.variable_count
        bounded = np.arange(variables + corridors, dtype=np.int32)
        lower = np.r_[np.zeros(variables), lp.row_low[:corridors]]
        upper = np.r_[lp.upper * active, lp.row_high[:corridors]]
        highs.changeColsBounds(len(bounded), bounded, lower, upper)
        highs.changeColsCost(variables, bounded[:variables], lp.cost.round(7) * active)
        low, high = (limit[-nodes:] - lp.fixed_injection for limit in (lp.row_low, lp.row_high))
        highs.changeRowsBounds(nodes, np.arange(nodes, dtype=np.int32), low, high)

    def _run(self) -> int:
        highs = self._highs
        for solver, presolve in self._ATTEMPTS:
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("presolve", presolve)
            self._thread.submit(highs.run).result()
            status = highs.getModelStatus()
            if status == Status.kTimeLimit:
                return UNFINISHED
            if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
                return INFEASIBLE
            if status == Status.kOptimal:
                return OPTIMAL
            highs.clearSolver()
        raise ArithmeticError(f"HiGHS could not solve an operating problem: {status.name}")


class HighsChoice(HighsLP):
    """Solves the same problem once, as a MILP in which one of each pair of amounts must be zero."""

    _ATTEMPTS = ("choose", "on"), ("choose", "off")

    def choose(
        self, up: Ints, down: Ints, start: Floats, max_mw: Floats, seconds: float
    ) -> tuple[int, Flags]:
        """Return the status, and which amounts are zero. Each argument is pairs × 2.

        An amount is `start` plus the variable `up` less the variable `down`, and at most `max_mw`.
        """
        lp, highs, first = self._lp, self._highs, self._highs.getNumCol()
        self._update()
        variables = np.arange(lp.variable_count, dtype=np.int32)
        # Scaled up, as HiGHS's tolerance is absolute and a price may be tiny.
        highs.changeColsCost(len(variables), variables, 1e4 * lp.cost[variables].round(7))
        for pair in range(len(max_mw)):
            switch = highs.addBinary().index
            for side, sign in enumerate((-1, 1)):
                columns = np.array([up[pair, side], down[pair, side], switch], np.int32)
                limit = side * max_mw[pair, side] - start[pair, side]
                highs.addRow(-np.inf, limit, 3, columns, np.r_[1, -1, sign * max_mw[pair, side]])
        highs.setOptionValue("mip_rel_gap", 1e-9)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        if (status := self._optimise(seconds)) != OPTIMAL:
            return status, np.zeros(max_mw.shape, np.bool_)
        is_on = np.array(highs.getSolution().col_value[first:]) > 0.5
        return status, np.c_[~is_on, is_on]
