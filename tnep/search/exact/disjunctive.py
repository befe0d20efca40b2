"""The disjunctive MILP: a binary for each possible circuit, and a DC network per condition.

It admits every plan that the evaluator does, so its bounds hold. It may admit a few more.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.model.system import ROUND_OFF_MW, Floats, Ints, System
from tnep.model.two_way import two_way_links
from tnep.operation.face import INTACT
from tnep.search.exact.big_m import angle_bounds, angle_window, link_bounds
from tnep.search.exact.mip_solver import Mip
from tnep.search.exact.sparse_model import SparseModel, Term

# HiGHS's tolerances are absolute, so the model has units of its own. In them, the total load, the
# dearest circuit and the median susceptance are about:
LOAD, DEAREST, SUSCEPTANCE = 2.0**12, 2.0**14, 2.0**4
# Limits are widened by this, in those units, so that round-off cuts off no plan at their edge.
MARGIN = 1e-5
# Ohm's law is divided down to this coefficient, or it would ask for more digits than angles have.
STIFFEST = 1e3
WIDEST_SPAN = 1e8


def _unit(size: float, wanted: float) -> float:
    """A power of two, so that dividing by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(size / wanted)[1]) if size > 0 else 1.0


def beyond_solver(system: System) -> str | None:
    """Why HiGHS's bounds on this system cannot be trusted, if its numbers are too far apart."""
    lines = system.corridors
    reactance = np.abs(lines.reactance_pu[lines.existing + lines.max_new > 0])
    if reactance.max() > WIDEST_SPAN * reactance.min():
        return (
            f"reactances from {reactance.min():g} to {reactance.max():g} p.u. are beyond HiGHS; "
            "raise the smallest with system.min_reactance_pu"
        )
    if system.load_mw > WIDEST_SPAN:
        return f"a load of {system.load_mw:g} MW leaves HiGHS too few digits for the tolerance"
    return None


@dataclass(frozen=True)
class _Grid:
    """The network in one condition, in the model's units. Arrays are by bus or by corridor."""

    angle: Ints  # columns
    balance: Ints  # rows
    least_flow: Floats  # of one circuit
    most_flow: Floats


# A dispatch's part in the power balances: buses, columns and coefficients.
_Injections = list[tuple[Ints, Ints, Any]]


class DisjunctiveModel:
    """`built[t, c]` says that circuit c, on `corridor[c]`, stands by stage t."""

    def __init__(self, system: System, poll: Callable[[], None] = lambda: None) -> None:
        """`poll` is called often while the model grows, and may raise to end that."""
        self.system, self._model, self._poll = system, SparseModel(), poll
        self._intact_dispatch: dict[int, _Injections] = {}
        self._free_links: list[Ints] = []  # the links' columns, in dispatches without switches
        lines = system.corridors
        self.corridor = np.repeat(np.arange(len(lines)), lines.max_new)
        first = lines.max_new.cumsum() - lines.max_new
        self._ordinal = np.arange(len(self.corridor)) - first[self.corridor]
        shape = len(system.stages), len(self.corridor)
        self.built = self._model.add_columns(np.zeros(math.prod(shape)), 1).reshape(shape)

        self._generation_limits = system.generation_limits()
        self._mw = _unit(system.load_mw, LOAD)
        self._margin = MARGIN + ROUND_OFF_MW / self._mw
        typical = float(np.median(np.abs(lines.susceptance))) / self._mw
        self._radians = 1 / _unit(typical, SUSCEPTANCE)
        self._susceptance = lines.susceptance * self._radians / self._mw
        self._shifted = lines.susceptance * np.radians(lines.shift_deg) / self._mw
        self._ohm_scale = 1 / np.maximum(1, np.abs(self._susceptance) / STIFFEST)

        for stage in range(len(system.stages)):
            self._build_in_order(stage)
            self._keep_stage_limits(stage)

    def _build_in_order(self, stage: int) -> None:
        """A corridor's circuits are alike, so each needs the one before it. None is taken down."""
        built, later = self.built, np.flatnonzero(self._ordinal > 0)
        self._model.require(0, [(built[stage, later - 1], 1), (built[stage, later], -1)], np.inf)
        if stage:
            self._model.require(0, [(built[stage], 1), (built[stage - 1], -1)], np.inf)

    def _keep_stage_limits(self, stage: int) -> None:
        """min_new <= the circuits that a stage adds to a corridor <= max_new (equation 16)."""
        stages, model = self.system.stages, self._model
        limits = model.add_rows(stages.min_new[stage], stages.max_new[stage])[self.corridor]
        model.put(limits, self.built[stage], 1)
        if stage:
            model.put(limits, self.built[stage - 1], -1)

    def add_condition(self, scenario: int, outage: int) -> None:
        """Require that the plan serves `scenario` with a circuit or a unit lost.

        The intact condition brings the scenario's operating cost, and comes before its outages.
        """
        self._poll()
        system, lines = self.system, self.system.corridors
        existing, in_service = np.array(lines.existing), np.ones(len(self.corridor), bool)
        if INTACT < outage < len(lines) and existing[outage]:
            existing[outage] -= 1
        else:
            in_service = (self.corridor != outage) | (self._ordinal > 0)
        window = angle_window(system, system.corridors if outage == INTACT else system.after_outage)
        least, most = np.sort(window * lines.susceptance / self._mw - self._shifted, axis=0)
        angle = self._model.add_columns(np.full(len(system.buses), -np.inf), np.inf)
        line, built = self.corridor, self.built[system.scenarios.stage[scenario]]
        balance = self._power_balance(scenario, outage, only_with=built[~in_service])
        grid = _Grid(angle, balance, least - self._margin, most + self._margin)

        self._ohms_law(grid, existing)
        line, built = line[in_service], built[in_service]
        limits = np.minimum(grid.least_flow[line], 0), np.maximum(grid.most_flow[line], 0)
        flow = self._add_flows(grid, line, 1, *limits)
        reach = np.abs(window).max(axis=0)
        spread = angle_bounds(system, existing, reach, self._poll) / self._radians
        first = np.diff(line, prepend=-1) != 0
        self._ohms_law_if_built(grid, line[first], flow[first], built[first], spread)
        self._flow_only_if_built(grid, line, flow, built, has_next=~np.roll(first, -1))

    def _power_balance(self, scenario: int, outage: int, only_with: Ints) -> Ints:
        """generation + shedding + inflow = demand at each bus."""
        system, links = self.system, self.system.links
        demand = system.scenarios.demand_mw[scenario] / self._mw
        needed = demand + np.bincount(links.to_bus, links.loss_mw, len(demand)) / self._mw
        balance = self._model.add_rows(needed, needed)
        if outage == INTACT:
            self._intact_dispatch[scenario] = self._dispatch(scenario, outage, only_with)
        injections = self._intact_dispatch.get(scenario, [])
        if outage >= len(system.corridors) or (outage != INTACT and system.redispatch):
            injections = self._dispatch(scenario, outage, only_with)
        for buses, columns, share in injections:
            self._model.put(balance[buses], columns, share)
        return balance

    def _dispatch(self, scenario: int, outage: int, only_with: Ints) -> _Injections:
        """Shedding <= the tolerance, unless it is paid for.

        `only_with` is the binary of the circuit that is lost, if that is a new one.
        """
        system, model, mw = self.system, self._model, self._mw
        blocks, links, buses = system.blocks, system.links, np.arange(len(system.buses))
        least, most = (limits[scenario] / mw for limits in self._generation_limits)
        if blocks:
            is_there = blocks.unit != outage - len(system.corridors)
            least, most = least * is_there, most * is_there
        generated = model.add_columns(least - self._margin * (least != 0), most)
        sent = model.add_columns(links.min_mw / mw, links.max_mw / mw)
        self._free_links.append(sent)
        sheddable = np.maximum(system.scenarios.demand_mw[scenario] / mw, 0)
        shed = model.add_columns(0, sheddable)

        weight, price = system.hour_weight[scenario] * mw, system.shedding_price
        if outage == INTACT and blocks and system.economics:
            model.prices.append((generated, weight * blocks.price))
        if outage == INTACT and price is not None:
            model.prices.append((shed, weight * price))
        else:
            # Without that circuit this is the intact network, which may pay to shed.
            lifted = sheddable.sum() * (price is not None and len(only_with))
            row = model.add_rows(np.zeros(1), system.tolerance_mw / mw + self._margin + lifted)
            model.put(row, shed, 1)
            model.put(row, only_with, lifted)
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
        forward, backward = two_way_links(system.links).T
        if not len(forward):
            return
        states = system.corridors, system.after_outage
        most = np.max([link_bounds(system, lines) for lines in states], axis=0) / self._mw
        while self._free_links:
            sent, switch = self._free_links.pop(), model.add_switches(len(forward))
            model.require(-np.inf, [(sent[forward], 1), (switch, -most[forward])], 0)
            model.require(-np.inf, [(sent[backward], 1), (switch, most[backward])], most[backward])

    def _add_flows(self, grid: _Grid, line: Ints, circuits: Any, least: Any, most: Any) -> Ints:
        """The flow of one circuit on each `line`, entered `circuits` times in the balances."""
        lines, flow = self.system.corridors, self._model.add_columns(least, most)
        self._model.put(grid.balance[lines.from_bus[line]], flow, -circuits)
        self._model.put(grid.balance[lines.to_bus[line]], flow, circuits)
        return flow

    def _ohm_terms(self, grid: _Grid, line: Ints, flow: Ints) -> tuple[list[Term], Floats]:
        """The two sides of: flow - susceptance × angle difference = -susceptance × shift."""
        lines, scale = self.system.corridors, self._ohm_scale[line]
        start, end = grid.angle[lines.from_bus[line]], grid.angle[lines.to_bus[line]]
        susceptance = scale * self._susceptance[line]
        terms = [(flow, scale), (start, -susceptance), (end, susceptance)]
        return terms, -scale * self._shifted[line]

    def _ohms_law(self, grid: _Grid, existing: Ints) -> None:
        line = np.flatnonzero(existing)
        limits = grid.least_flow[line], grid.most_flow[line]
        terms, value = self._ohm_terms(
            grid, line, self._add_flows(grid, line, existing[line], *limits)
        )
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
        self, grid: _Grid, line: Ints, flow: Ints, built: Ints, has_next: Any
    ) -> None:
        """least (built - next built) <= flow - next flow <= most (built - next built).

        So a later circuit carries what the one before it does, or nothing, and needs no big-M.
        This is the convex hull of "exactly k circuits".
        """
        following = np.arange(len(line)) + has_next
        sides = (-np.inf, grid.most_flow[line], 0), (0, grid.least_flow[line], np.inf)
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
        return 1.0 * (plan.cumsum(axis=0)[:, self.corridor] > self._ordinal).ravel()

    def plan(self, solution: Any) -> Ints:
        """From the values of the columns, of which `built` are the first."""
        chosen = np.round(np.asarray(solution)[self.built])
        standing = [np.bincount(self.corridor, row, len(self.system.corridors)) for row in chosen]
        return np.diff(np.array(standing), axis=0, prepend=0).astype(np.int64)

    def cost_unit(self, ceiling: float = math.inf) -> float:
        """The cost that one unit of the objective stands for."""
        prices = [self._objective(ceiling)[0], *(price for _, price in self._model.prices)]
        return _unit(max(float(np.abs(own).max(initial=0)) for own in prices), DEAREST)

    def to_mip(self, ceiling: float = math.inf) -> Mip:
        """Circuits dearer than `ceiling`, what a known plan allows for them, are left out."""
        cost, allowed = self._objective(ceiling)
        unit = self.cost_unit(ceiling)
        return self._model.to_mip(self.built.ravel(), cost.ravel(), allowed.ravel(), unit)

    def to_highs(self) -> Any:
        return self.to_mip().to_highs()

    def _objective(self, ceiling: float) -> tuple[Floats, Any]:
        """A circuit that stands by a stage pays that stage's weight less the next one's."""
        # The one place beside the evaluator that prices a plan, as HiGHS needs it in the model.
        present = self.system.circuit_cost[:, self.corridor]
        allowed = np.minimum.accumulate(present, axis=0) <= ceiling * (1 + 1e-9)
        return -np.diff(present, axis=0, append=0) * allowed, allowed
