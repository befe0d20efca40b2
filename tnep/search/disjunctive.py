"""The disjunctive MILP: a binary for each possible circuit, and a DC network per condition."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from tnep.model.errors import InputError
from tnep.model.system import BASE_MVA, Floats, Ints, System
from tnep.operation.highs import new_highs
from tnep.operation.network import INTACT
from tnep.search.big_m import angle_bounds, angle_window


class DisjunctiveModel:
    """`built[t, c]` says that circuit c stands by stage t. Angles are in radians x `BASE_MVA`."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._columns: list[Any] = []
        self._rows: list[Any] = []
        self._entries: list[Any] = []
        self._column_count = self._row_count = 0
        corridors, stages = system.corridors, system.stages
        self.corridor = np.repeat(np.arange(len(corridors)), corridors.max_new)
        first = corridors.max_new.cumsum() - corridors.max_new
        self.ordinal = np.arange(len(self.corridor)) - first[self.corridor]

        extra_weight = stages.weight - np.r_[stages.weight[1:], 0]
        cost = np.outer(extra_weight, corridors.cost[self.corridor])
        self.built = built = self._add_columns(0, 1, cost.ravel()).reshape(cost.shape)
        follows = np.flatnonzero(self.ordinal > 0)
        for stage in range(len(stages)):
            # A corridor's circuits are alike, so they are built in order.
            self._require(0, np.inf, (built[stage, follows - 1], 1), (built[stage, follows], -1))
            limits = self._add_rows(stages.min_new[stage], stages.max_new[stage])
            self._put(limits[self.corridor], built[stage], 1)
            if stage:
                self._put(limits[self.corridor], built[stage - 1], -1)
                self._require(0, np.inf, (built[stage], 1), (built[stage - 1], -1))

    def add_condition(self, scenario: int, outage: int) -> None:
        system = self.system
        lines, links, data = system.corridors, system.links, system.scenarios
        low, high = angle_window(system, 1.0 if outage == INTACT else system.emergency_rating)
        standing = np.array(lines.existing)
        in_service = np.ones(len(self.corridor), bool)
        if outage != INTACT and standing[outage]:
            standing[outage] -= 1
        elif outage != INTACT:
            in_service = (self.corridor != outage) | (self.ordinal > 0)
        susceptance, shifted = (
            1 / lines.reactance_pu,
            lines.susceptance * np.radians(lines.shift_deg),
        )
        least, most = np.sort(np.array([low, high]) * lines.susceptance - shifted, axis=0)

        demand = data.demand_mw[scenario]
        angle = self._add_columns(np.full(len(demand), -np.inf), np.inf)
        shed = self._add_columns(0, np.maximum(demand, 0))
        sent = self._add_columns(links.min_mw, links.max_mw)
        needed = demand + np.bincount(links.to_bus, links.loss_mw, len(demand))
        balance = self._add_rows(needed, needed)
        self._put(
            balance, self._add_columns(data.gen_min_mw[scenario], data.gen_max_mw[scenario]), 1
        )
        self._put(balance, shed, 1)
        self._put(balance[links.from_bus], sent, -1)
        self._put(balance[links.to_bus], sent, 1 - links.loss_share)
        self._put(self._add_rows(np.zeros(1), system.tolerance_mw), shed, 1)

        def carry(line: Ints, flow: Ints, circuits: Any) -> list[tuple[Ints, Any]]:
            """Enter `flow` in the balances, and return the terms of Ohm's law."""
            start, end = lines.from_bus[line], lines.to_bus[line]
            self._put(balance[start], flow, -circuits)
            self._put(balance[end], flow, circuits)
            factor = susceptance[line]
            return [(flow, np.ones(len(line))), (angle[start], -factor), (angle[end], factor)]

        old = np.flatnonzero(standing)
        ohm = carry(old, self._add_columns(least[old], most[old]), standing[old])
        self._require(-shifted[old], -shifted[old], *ohm)

        new, built = self.corridor[in_service], self.built[data.stage[scenario], in_service]
        spread = angle_bounds(system, standing, np.maximum(-low, high))
        big_m = (BASE_MVA * np.abs(susceptance) * spread + np.abs(shifted))[new]
        if not np.isfinite(big_m + most[new] - least[new]).all():
            raise InputError(
                f"{system.name}: milp has no provable big-M where negative reactances meet "
                "circuits with neither a rating nor angle limits; give those circuits one"
            )
        flow = self._add_columns(np.minimum(least[new], 0), np.maximum(most[new], 0))
        # Only a corridor's first circuit needs a big-M. Each later one carries what the one
        # before it does, or nothing: the convex hull of "exactly k circuits".
        first = np.diff(new, prepend=-1) != 0
        ohm = [(columns[first], factor[first]) for columns, factor in carry(new, flow, 1)]
        big_m, offset = big_m[first], shifted[new[first]]
        self._require(-np.inf, big_m - offset, *ohm, (built[first], big_m))
        self._require(-big_m - offset, np.inf, *ohm, (built[first], -big_m))
        has_next = ~np.roll(first, -1)
        following = np.arange(len(new)) + has_next
        for limit, lower, upper in ((most[new], -np.inf, 0), (least[new], 0, np.inf)):
            this = (flow, 1), (built, -limit)
            after = (flow[following], -1.0 * has_next), (built[following], limit * has_next)
            self._require(lower, upper, *this, *after)

    def exclude(self, plan: Ints) -> None:
        """Cut off one plan."""
        chosen = self.binaries(plan)
        self._put(
            self._add_rows(1 - chosen.sum(keepdims=True), np.inf),
            self.built.ravel(),
            1 - 2 * chosen,
        )

    def binaries(self, plan: Ints) -> Floats:
        return 1.0 * (plan.cumsum(axis=0)[:, self.corridor] > self.ordinal).ravel()

    def plan(self, solution: Any) -> Ints:
        chosen = np.round(np.asarray(solution)[self.built])
        standing = [np.bincount(self.corridor, row, len(self.system.corridors)) for row in chosen]
        return np.diff(np.array(standing), axis=0, prepend=0).astype(np.int64)

    def to_highs(self) -> Any:
        lower, upper, cost = np.hstack(self._columns)
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.coo_array((value, (row, column)), shape=(self._row_count, len(cost)))
        least, most = np.hstack(self._rows)
        highs = new_highs(matrix, cost, (lower, upper), (least, most))
        integer = np.full(self.built.size, highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(self.built.size, self.built.ravel().astype(np.int32), integer)
        return highs

    def _add_columns(self, lower: Any, upper: Any, cost: Any = 0.0) -> Ints:
        self._columns.append(np.array(np.broadcast_arrays(lower, upper, cost), float))
        first, self._column_count = (
            self._column_count,
            self._column_count + self._columns[-1].shape[1],
        )
        return np.arange(first, self._column_count)

    def _add_rows(self, lower: Any, upper: Any) -> Ints:
        self._rows.append(np.array(np.broadcast_arrays(lower, upper), float))
        first, self._row_count = self._row_count, self._row_count + self._rows[-1].shape[1]
        return np.arange(first, self._row_count)

    def _put(self, rows: Ints, columns: Ints, values: Any) -> None:
        self._entries.append(np.broadcast_arrays(rows, columns, 1.0 * values))

    def _require(self, lower: Any, upper: Any, *terms: tuple[Ints, Any]) -> None:
        """lower <= the sum of the terms, each columns x coefficients, <= upper, row by row."""
        rows = self._add_rows(np.broadcast_to(lower, len(terms[0][0])), upper)
        for columns, values in terms:
            self._put(rows, columns, values)
