"""The disjunctive MILP: a binary for each possible unit, and a DC network for each condition.

It admits every feasible plan, so its lower bounds hold. It may admit a few more.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from tnep.model.arrays import Floats, Ints
from tnep.model.assets import two_way_links
from tnep.model.contingency import INTACT, Contingency
from tnep.model.system import ROUND_OFF_MW, System
from tnep.search.exact.big_m import angle_bounds, angle_window, circuit_range, link_bounds
from tnep.search.exact.mip_solver import Mip
from tnep.search.exact.sparse_model import SparseModel, Term

# HiGHS's tolerances are absolute, so the model is scaled. The total load, the highest cost of an
# option and the median susceptance then are about:
LOAD, MAX_COST, SUSCEPTANCE = 2.0**12, 2.0**14, 2.0**4
# Limits are widened by this, after scaling, so that round-off cuts off no plan at their edge.
MARGIN = 1e-5
# Ohm's law is divided down to this coefficient, or it would ask for more digits than angles have.
STIFFEST = 1e3
WIDEST_SPAN = 1e8


def _unit(size: float, wanted: float) -> float:
    """Return a scale that is a power of two, so that dividing by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(size / wanted)[1]) if size > 0 else 1.0


def _each(counts: Ints) -> tuple[Ints, Ints]:
    """List `counts[i]` items of each kind i, and return their kinds and their ordinals from 0."""
    kind = np.repeat(np.arange(len(counts)), counts)
    return kind, np.arange(len(kind)) - (counts.cumsum() - counts)[kind]


def beyond_solver(system: System) -> str | None:
    """Return why HiGHS's bounds cannot be trusted, if the system's numbers are too far apart."""
    reactance = np.abs(system.corridors.reactance_pu[circuit_range(system)[1] > 0])
    if reactance.max() > WIDEST_SPAN * reactance.min():
        return (
            f"reactances from {reactance.min():g} to {reactance.max():g} p.u. are beyond HiGHS; "
            "raise the smallest with system.min_reactance_pu"
        )
    if system.load_mw > WIDEST_SPAN:
        return f"a load of {system.load_mw:g} MW leaves HiGHS too few digits for the tolerance"
    return None


class _Grid(NamedTuple):
    """The network in one condition, scaled. Arrays are by bus or corridor."""

    angle: Ints  # columns
    balance: Ints  # rows
    min_flow: Floats  # of one circuit
    max_flow: Floats


# A dispatch's part in the power balances: buses, columns and coefficients.
_Injections = list[tuple[Ints, Ints, ArrayLike]]


class DisjunctiveModel:
    """`built[t, u]` is the column that says whether unit u has been built by stage t."""

    def __init__(self, system: System, poll: Callable[[], None] = lambda: None) -> None:
        """`poll` is called often while the model grows, and may raise to end that."""
        self.system, self._model, self._poll = system, SparseModel(), poll
        self._intact_dispatch: dict[int, _Injections] = {}
        self._free_links: list[Ints] = []  # the links' columns, in dispatches without switches
        lines = system.corridors
        self._option, self._unit_ordinal = _each(system.decisions.options.max_units)
        shape = len(system.stages), len(self._option)
        self.built = self._model.add_columns(np.zeros(math.prod(shape)), 1).reshape(shape)
        self._fixed, max_circuits = circuit_range(system)
        self._corridor, self._circuit_ordinal = _each(max_circuits - self._fixed)

        self._generation_limits = system.generation_limits()
        self._mw = _unit(system.load_mw, LOAD)
        self._margin = MARGIN + ROUND_OFF_MW / self._mw
        typical = float(np.median(np.abs(lines.susceptance))) / self._mw
        self._radians = 1 / _unit(typical, SUSCEPTANCE)
        self._susceptance = lines.susceptance * self._radians / self._mw
        self._shifted = lines.susceptance * np.radians(lines.shift_deg) / self._mw
        self._ohm_scale = 1 / np.maximum(1, np.abs(self._susceptance) / STIFFEST)

        for stage, built in enumerate(self.built):
            self._keep_in_order(built, self._unit_ordinal)
            if stage:  # no unit is taken down
                self._model.require(0, [(built, 1), (self.built[stage - 1], -1)], np.inf)
            self._keep_rules(stage)
        self._in_service = [self._apply_effects(built) for built in self.built]

    def _keep_in_order(self, binaries: Ints, ordinal: Ints) -> None:
        """Units of one option are alike, as are circuits of one corridor. Each needs the last."""
        later = np.flatnonzero(ordinal > 0)
        self._model.require(0, [(binaries[later - 1], 1), (binaries[later], -1)], np.inf)

    def _keep_rules(self, stage: int) -> None:
        """Add the rules whose last stage this is, except for limits that no binaries can exceed."""
        rules, options = self.system.decisions.rules, len(self.system.decisions.options)
        stages, units = self.built.shape
        unit_of = sparse.coo_array((np.ones(units), (self._option, range(units))), (options, units))
        to_plan = sparse.kron(np.eye(stages) - np.eye(stages, k=-1), unit_of)
        shape = len(rules.lower), stages * options
        matrix = sparse.csr_array((rules.coefficient, (rules.row, rules.cell)), shape) @ to_plan
        last_stage = np.zeros(len(rules.lower), np.int64)
        np.maximum.at(last_stage, rules.row, rules.cell // options)
        can_bind = np.isfinite(rules.lower) | (matrix.maximum(0).sum(axis=1) > rules.upper)
        chosen = np.flatnonzero(can_bind & (last_stage == stage))
        rows = self._model.add_rows(rules.lower[chosen], rules.upper[chosen])
        part = matrix[chosen].tocoo()
        self._model.put(rows[part.row], self.built.ravel()[part.col], part.data)

    def _apply_effects(self, built: Ints) -> Ints:
        """Return a binary for each circuit that is not fixed, which says that it is in service.

        On each corridor, fixed circuits + these binaries = existing circuits + effects × units.
        """
        model, effects = self._model, self.system.decisions.effects
        if effects.is_identity:
            return built
        in_service = model.add_switches(len(self._corridor))
        self._keep_in_order(in_service, self._circuit_ordinal)
        removable = self.system.corridors.existing - self._fixed
        rows = model.add_rows(removable, removable)
        model.put(rows[self._corridor], in_service, 1)
        entry, unit = np.nonzero(effects.option[:, None] == self._option)
        model.put(rows[effects.corridor[entry]], built[unit], -effects.circuits[entry])
        return in_service

    def add_condition(self, scenario: int, contingency: Contingency) -> None:
        """Require that the plan is feasible in `scenario` after a contingency.

        The intact condition brings the scenario's operating cost, and must be added first.
        """
        self._poll()
        system, lines = self.system, self.system.corridors
        # Fixed circuits are lost first, and then the first of the others.
        lost = np.bincount(np.array(contingency.corridors, np.int64), minlength=len(lines))
        fixed, line = contingency.remaining(self._fixed), self._corridor
        is_left = self._circuit_ordinal >= (lost - self._fixed)[line]
        built = self._in_service[system.scenarios.stage[scenario]]
        always_applies = bool(contingency.generators) or (fixed < self._fixed).any()
        window = angle_window(system, lines if contingency == INTACT else system.after_outage)
        lower, upper = np.sort(window * lines.susceptance / self._mw - self._shifted, axis=0)
        angle = self._model.add_columns(np.full(len(system.buses), -np.inf), np.inf)
        only_with = built[:0] if always_applies else built[~is_left]
        balance = self._power_balance(scenario, contingency, only_with)
        grid = _Grid(angle, balance, lower - self._margin, upper + self._margin)

        self._ohms_law(grid, fixed)
        line, built = line[is_left], built[is_left]
        limits = np.minimum(grid.min_flow[line], 0), np.maximum(grid.max_flow[line], 0)
        flow = self._add_flows(grid, line, 1, *limits)
        reach = np.abs(window).max(axis=0)
        spread = angle_bounds(system, fixed, reach, self._poll) / self._radians
        first = np.diff(line, prepend=-1) != 0
        self._ohms_law_if_built(grid, line[first], flow[first], built[first], spread)
        self._flow_only_if_built(grid, line, flow, built, has_next=~np.roll(first, -1))

    def _power_balance(self, scenario: int, contingency: Contingency, only_with: Ints) -> Ints:
        """Require generation + load shedding + inflow = demand at each bus."""
        system, links = self.system, self.system.links
        demand = system.scenarios.demand_mw[scenario] / self._mw
        needed = demand + np.bincount(links.to_bus, links.loss_mw, len(demand)) / self._mw
        balance = self._model.add_rows(needed, needed)
        if contingency in system.preventive_contingencies:
            injections = self._intact_dispatch[scenario]
        else:
            injections = self._dispatch(scenario, contingency, only_with)
        if contingency == INTACT:
            self._intact_dispatch[scenario] = injections
        for buses, columns, share in injections:
            self._model.put(balance[buses], columns, share)
        return balance

    def _dispatch(self, scenario: int, contingency: Contingency, only_with: Ints) -> _Injections:
        """Add a dispatch whose load shedding is within the tolerance, or else is paid for.

        If `only_with` has binaries, the contingency applies only when one of them is set.
        """
        system, model, mw = self.system, self._model, self._mw
        blocks, links, buses = system.blocks, system.links, np.arange(len(system.buses))
        lower, upper = (limits[scenario] / mw for limits in self._generation_limits)
        if blocks:
            is_there = ~np.isin(blocks.unit, contingency.generators)
            lower, upper = lower * is_there, upper * is_there
        generated = model.add_columns(lower - self._margin * (lower != 0), upper)
        sent = model.add_columns(links.min_mw / mw, links.max_mw / mw)
        self._free_links.append(sent)
        sheddable = np.maximum(system.scenarios.demand_mw[scenario] / mw, 0)
        shed = model.add_columns(0, sheddable)

        weight, price = system.hour_weight[scenario] * mw, system.shedding_price
        if contingency == INTACT and blocks and system.economics:
            model.prices.append((generated, weight * blocks.price))
        if contingency == INTACT and price is not None:
            model.prices.append((shed, weight * price))
        else:
            # Without those circuits this is the intact network, which may pay to shed.
            lifted = sheddable.sum() * (price is not None and len(only_with) > 0)
            tolerance = system.tolerance_mw / mw + self._margin
            rows = model.add_rows(np.zeros(max(1, len(only_with))), tolerance + lifted)
            model.put(rows[:, None], shed, 1)
            model.put(rows, only_with, lifted)
        return [
            (blocks.bus if blocks else buses, generated, 1),
            (links.from_bus, sent, -1),
            (links.to_bus, sent, 1 - links.loss_share),
            (buses, shed, 1),
        ]

    def keep_links_one_way(self) -> None:
        """forward <= M × switch and backward <= M (1 - switch), in every dispatch so far.

        Until then a lossy link may run both ways at once, which seldom pays.
        """
        system, model = self.system, self._model
        forward, back = two_way_links(system.links).T
        if not len(forward):
            return
        states = system.corridors, system.after_outage
        big_m = np.max([link_bounds(system, lines) for lines in states], axis=0) / self._mw
        while self._free_links:
            sent, switch = self._free_links.pop(), model.add_switches(len(forward))
            model.require(-np.inf, [(sent[forward], 1), (switch, -big_m[forward])], 0)
            model.require(-np.inf, [(sent[back], 1), (switch, big_m[back])], big_m[back])

    def _add_flows(self, grid: _Grid, line: Ints, circuits: Ints | int, *limits: Floats) -> Ints:
        """Add the flow of one circuit on each `line`, entered `circuits` times in the balances."""
        lines, flow = self.system.corridors, self._model.add_columns(*limits)
        self._model.put(grid.balance[lines.from_bus[line]], flow, -circuits)
        self._model.put(grid.balance[lines.to_bus[line]], flow, circuits)
        return flow

    def _ohm_terms(self, grid: _Grid, line: Ints, flow: Ints) -> tuple[list[Term], Floats]:
        """Return both sides of: flow - susceptance × angle difference = -susceptance × shift."""
        lines, scale = self.system.corridors, self._ohm_scale[line]
        start, end = grid.angle[lines.from_bus[line]], grid.angle[lines.to_bus[line]]
        susceptance = scale * self._susceptance[line]
        terms: list[Term] = [(flow, scale), (start, -susceptance), (end, susceptance)]
        return terms, -scale * self._shifted[line]

    def _ohms_law(self, grid: _Grid, fixed: Ints) -> None:
        line = np.flatnonzero(fixed)
        limits = grid.min_flow[line], grid.max_flow[line]
        flow = self._add_flows(grid, line, fixed[line], *limits)
        terms, value = self._ohm_terms(grid, line, flow)
        self._model.require(value, terms, value)

    def _ohms_law_if_built(
        self, grid: _Grid, line: Ints, flow: Ints, built: Ints, spread: Floats
    ) -> None:
        """|the error in Ohm's law| <= M (1 - built), for each corridor's first circuit."""
        terms, value = self._ohm_terms(grid, line, flow)
        big_m = (self._ohm_scale * np.abs(self._susceptance) * spread)[line] + np.abs(value)
        big_m = big_m * (1 + 1e-6) + MARGIN
        self._model.require(-np.inf, [*terms, (built, big_m)], value + big_m)
        self._model.require(value - big_m, [*terms, (built, -big_m)], np.inf)

    def _flow_only_if_built(
        self, grid: _Grid, line: Ints, flow: Ints, built: Ints, has_next: NDArray[np.bool_]
    ) -> None:
        """lower (built - next built) <= flow - next flow <= upper (built - next built).

        So a later circuit carries what the one before it does, or nothing, and needs no big-M. This
        is the convex hull of "exactly k circuits".
        """
        following = np.arange(len(line)) + has_next
        sides = (-np.inf, grid.max_flow[line], 0), (0, grid.min_flow[line], np.inf)
        for lower, limit, upper in sides:
            flows: list[Term] = [(flow, 1), (flow[following], -1.0 * has_next)]
            circuits = [(built, -limit), (built[following], np.where(has_next, limit, 0))]
            self._model.require(lower, flows + circuits, upper)

    def exclude(self, plan: Ints) -> None:
        """Cut off one plan."""
        chosen = self.binaries(plan)
        row = self._model.add_rows(1 - chosen.sum(keepdims=True), np.inf)
        self._model.put(row, self.built.ravel(), 1 - 2 * chosen)

    def binaries(self, plan: Ints) -> Floats:
        return (plan.cumsum(axis=0)[:, self._option] > self._unit_ordinal).ravel().astype(float)

    def plan(self, solution: ArrayLike) -> Ints:
        """Return the plan in the values of the columns, of which `built` are the first."""
        chosen = np.round(np.asarray(solution)[self.built])
        options = len(self.system.decisions.options)
        units = [np.bincount(self._option, row, options) for row in chosen]
        return np.diff(np.array(units), axis=0, prepend=0).astype(np.int64)

    def cost_unit(self, cutoff: float = math.inf) -> float:
        """Return the cost that an objective value of 1 represents."""
        prices = [self._objective(cutoff)[0], *(price for _, price in self._model.prices)]
        return _unit(max(float(np.abs(part).max(initial=0)) for part in prices), MAX_COST)

    def to_mip(self, cutoff: float = math.inf) -> Mip:
        """Return the problem, without the units that alone cost more than `cutoff`."""
        cost, allowed = self._objective(cutoff)
        unit = self.cost_unit(cutoff)
        return self._model.to_mip(self.built.ravel(), cost.ravel(), allowed.ravel(), unit)

    def _objective(self, cutoff: float) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the binaries' costs, and which may be set. Each costs its drop in weight."""
        # The one place beside the evaluator that prices a plan, as HiGHS needs it in the model.
        present = self.system.option_cost[:, self._option]
        allowed = np.minimum.accumulate(present, axis=0) <= cutoff * (1 + 1e-9)
        return -np.diff(present, axis=0, append=0) * allowed, allowed
