"""The expanded network as a MATPOWER case, with a dispatch."""

import re
from itertools import count, zip_longest

import numpy as np

from tnep.io.export import generators
from tnep.io.gencost import FIRST_TERM
from tnep.io.load import locate
from tnep.io.readers.matpower import fields as mpc
from tnep.io.readers.matpower.reader import CASE_SUFFIXES, parse_case
from tnep.io.settings import SystemSettings
from tnep.io.source import same_name
from tnep.model.ac import AcData, plausible
from tnep.model.arrays import Floats, Ints
from tnep.model.assets import BASE_MVA, Links
from tnep.model.system import System

LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED = 1, 2, 3, 4
TEXT_FIELDS = ("bus_name", "gentype", "genfuel")
NOMINAL_KV = 230  # where the input gives none; per-unit flows do not depend on it


def matpower_text(
    system: System, name: str, built: Ints, scenario: int, generation_mw: Floats, link_mw: Floats
) -> str:
    """Return the case, with the `built` circuits as branches. A source case keeps its own rows."""
    settings = SystemSettings.model_validate(system.options)
    source = locate(settings)
    if is_case := source.suffix.lower() in CASE_SUFFIXES and source.is_file():
        case = parse_case(source, settings.encoding)
        for field in ("branch", "ne_branch", "gencost", "dcline", "dclinecost", "areas"):
            if any(same_name(field, ignored) for ignored in settings.ignore):
                case.matrices.pop(field, None)
        matrices, texts = _from_case(system, case, built, scenario, link_mw), dict(case.texts)
    else:
        matrices, texts = _from_tables(system, built, scenario, link_mw), {}
        if system.bus_names or not np.array_equal(matrices["bus"][:, mpc.BUS_I], system.buses):
            names = zip_longest(system.buses, system.bus_names)
            texts["bus_name"] = [bus_name or str(bus) for bus, bus_name in names]
    scale = np.broadcast_to(settings.generation_scale, len(system.stages))[system.scenarios.stage]
    generators.scale(matrices, float(scale[scenario]), settings.ignore_gen_min)
    if not is_case:
        generators.complete(matrices, system, scenario)
        gen, bus = matrices["gen"], matrices["bus"]
        regulating = gen[gen[:, mpc.QMAX] > gen[:, mpc.QMIN], mpc.GEN_BUS]
        bus[np.isin(bus[:, mpc.BUS_I], regulating), mpc.BUS_TYPE] = GENERATOR_BUS
    generators.dispatch(matrices, generation_mw)
    for reference in _choose_references(matrices, system, built, scenario):
        generators.add(matrices, reference, 0, 0)  # MATPOWER needs a generator there
        for field, unknown in (("gentype", "UN"), ("genfuel", "unknown")):
            if field in texts:
                texts[field] = [*texts[field], unknown]

    function = re.sub(r"\W|^(?=[\d_])", "x", name, flags=re.ASCII)
    lines = [f"function mpc = {function}"]
    lines += ["% Expanded by tnep. New circuits are the last branches."]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {matrices.pop('baseMVA')[0, 0]:.15g};"]
    for field, matrix in matrices.items():
        rows = ("\t" + "\t".join(f"{value:.15g}" for value in row) + ";" for row in matrix)
        lines += ["", f"mpc.{field} = [", *rows, "];"]
    for field in (field for field in TEXT_FIELDS if field in texts):
        quoted = (" ".join(text.splitlines()).replace("'", "''") for text in texts[field])
        lines += ["", f"mpc.{field} = {{", *(f"\t'{text}';" for text in quoted), "};"]
    return "\n".join(lines) + "\n"


def _stack(*columns: object) -> Floats:
    return np.array(np.broadcast_arrays(*map(np.asarray, columns)), float).T


def _ac_data(system: System) -> AcData:
    return system.ac or AcData.unknown(len(system.corridors), len(system.buses))


def _bus_numbers(system: System) -> Ints:
    """Buses keep their numbers if MATPOWER allows them all. Buses with names are numbered last."""
    given = [bus for bus in system.buses if isinstance(bus, int)]
    if min(given, default=0) < 1:
        return np.arange(1, len(system.buses) + 1)
    further = count(max(given) + 1)
    return np.array([bus if isinstance(bus, int) else next(further) for bus in system.buses])


def _circuits(system: System, number: Ints, base_mva: float) -> Floats:
    """Return a row of mpc.branch for one circuit of each corridor."""
    lines, ac, to_base = system.corridors, _ac_data(system), base_mva / BASE_MVA
    series = ac.resistance_pu * to_base, lines.reactance_pu / ac.tap * to_base
    emergency = system.after_outage.capacity_mw
    ratings = [lines.capacity_mw, *(np.where(r > 0, r, emergency) for r in (ac.rate_b, ac.rate_c))]
    steps = np.abs(ac.base_kv[lines.from_bus] - ac.base_kv[lines.to_bus]) > 0
    return _stack(
        number[lines.from_bus],
        number[lines.to_bus],
        *series,
        ac.charging_pu / to_base,
        *np.nan_to_num(ratings, posinf=0),
        np.where(steps | (ac.tap != 1), ac.tap, 0),  # 0 marks a line
        lines.shift_deg,
        1,
        lines.angle_min_deg.clip(min=-360),
        lines.angle_max_deg.clip(max=360),
    )


def _set_planned_ratings(branch: Floats, system: System) -> None:
    """Write the ratings and emergency ratings that the plan was made for, after any derating."""
    lines, chosen = system.corridors, system.options["emergency_rating"]
    usable = lines.existing + lines.max_new > 0
    branch[usable, mpc.RATE_A] = np.nan_to_num(lines.capacity_mw[usable], posinf=0)
    emergency = np.nan_to_num(system.after_outage.capacity_mw[usable], posinf=0)
    if chosen != 1 or lines.emergency_mw.any():
        branch[usable, mpc.RATE_C if chosen == "rate_c" else mpc.RATE_B] = emergency


def _delivered(links: Links, mw: Floats) -> Floats:
    return mw * (1 - links.loss_share) - links.loss_mw


def _dc_lines(links: Links, number: Ints, link_mw: Floats) -> Floats:
    # MATPOWER applies a negative limit at the to end.
    limits = [np.where(mw < 0, _delivered(links, mw), mw) for mw in (links.min_mw, links.max_mw)]
    ends, losses = (number[links.from_bus], number[links.to_bus]), (links.loss_mw, links.loss_share)
    flows = link_mw, _delivered(links, link_mw)
    return _stack(*ends, 1, *flows, 0, 0, 1, 1, *limits, 0, 0, 0, 0, *losses)


def _from_tables(system: System, built: Ints, scenario: int, link_mw: Floats) -> dict[str, Floats]:
    ac, number = _ac_data(system), _bus_numbers(system)
    demand, branch = system.scenarios.demand_mw[scenario], _circuits(system, number, BASE_MVA)
    _set_planned_ratings(branch, system)
    drawn = demand, ac.reactive_demand(demand), 0, np.nan_to_num(ac.shunt_mvar)
    kv = np.where(ac.base_kv > 0, ac.base_kv, NOMINAL_KV)
    band = plausible(ac.max_voltage_pu, 1.1), plausible(ac.min_voltage_pu, 0.9)
    return {
        "baseMVA": np.array([[BASE_MVA]]),
        "bus": _stack(number, LOAD_BUS, *drawn, 1, 1, 0, kv, 1, *band),
        **generators.listed(system, ac, number, scenario),
        "branch": np.vstack([branch.repeat(n, axis=0) for n in (system.corridors.existing, built)]),
    } | ({"dcline": _dc_lines(system.links, number, link_mw)} if len(system.links) else {})


def _case_branches(system: System, case: mpc.Case, built: Ints) -> Floats:
    """Return the case's own branches, and then the new circuits."""
    base_mva, lines = case.matrices["baseMVA"].values.item(), system.corridors
    branch, first = _circuits(system, np.array(system.buses), base_mva), 0
    for name in ("branch", "ne_branch"):  # candidates from another file follow these
        if matrix := case.matrices.get(name):
            names = (name == "ne_branch" and matrix.column_names) or mpc.BRANCH
            rows = slice(first, first := first + len(matrix.values))
            for column, values in zip(names, matrix.values.T, strict=False):
                if column in mpc.BRANCH:  # a column with another name keeps the system's values
                    branch[rows, mpc.BRANCH.index(column)] = values
    # The system's reactances include the tap, and any rise to system.min_reactance_pu.
    wanted = lines.reactance_pu * (base_mva / BASE_MVA)
    wanted /= np.where(branch[:, mpc.TAP] == 0, 1, branch[:, mpc.TAP])
    usable, given = lines.existing + lines.max_new > 0, branch[:, mpc.BR_X]
    raised = (usable | (given == 0)) & ~np.isclose(given, wanted, atol=0)
    branch[raised, mpc.BR_X] = wanted[raised]
    _set_planned_ratings(branch, system)
    new = branch.repeat(built, axis=0)
    new[:, mpc.BR_STATUS] = 1
    kept = len(case.matrices["branch"].values) if "branch" in case.matrices else 0
    return np.vstack([branch[:kept], new])


def _from_case(
    system: System, case: mpc.Case, built: Ints, scenario: int, link_mw: Floats
) -> dict[str, Floats]:
    matrices: dict[str, Floats] = {
        name: case.matrices[name].values.copy()
        for name in ("baseMVA", "bus", "gen", "gencost", "dcline", "dclinecost", "areas")
        if name in case.matrices and case.matrices[name].values.size
    }
    if "gencost" in case.unknown or len(matrices.get("gencost", [[]])[0]) <= FIRST_TERM:
        matrices.pop("gencost", None)  # the file's code would have changed it, or it holds no cost
    matrices.setdefault("gen", np.zeros((0, generators.GEN_COLUMNS)))
    matrices["branch"] = _case_branches(system, case, built)

    bus, demand = matrices["bus"], system.scenarios.demand_mw[scenario]
    before = bus[:, mpc.PD] + bus[:, mpc.GS]
    growth = np.divide(demand, before, out=np.ones(len(bus)), where=before != 0)
    bus[:, [mpc.PD, mpc.QD, mpc.GS]] *= growth[:, None]
    isolated = bus[bus[:, mpc.BUS_TYPE] == ISOLATED, mpc.BUS_I]
    matrices["gen"][np.isin(matrices["gen"][:, mpc.GEN_BUS], isolated), mpc.GEN_STATUS] = 0
    if "dcline" in matrices:
        links = matrices["dcline"]
        active = (links[:, mpc.DC_STATUS] > 0) & ~np.isin(links[:, :2], isolated).any(axis=1)
        links[active, mpc.DC_PF] = link_mw
        links[active, mpc.DC_PT] = _delivered(system.links, link_mw)
    return matrices


def _choose_references(
    matrices: dict[str, Floats], system: System, built: Ints, scenario: int
) -> list[int]:
    """Mark a reference bus in each island, and return the numbers of those with no generator.

    Only a bus with nothing at all is switched off. An island may be fed by a link or by negative
    demand, and an island that sheds load must still show it.
    """
    bus, gen, lines = matrices["bus"], matrices["gen"], system.corridors
    circuits = lines.existing + built
    island = system.islands(circuits)
    generates = np.isin(bus[:, mpc.BUS_I], gen[gen[:, mpc.GEN_STATUS] > 0, mpc.GEN_BUS])
    linked = np.isin(np.arange(len(bus)), [system.links.from_bus, system.links.to_bus])
    in_use = generates | linked | (system.scenarios.demand_mw[scenario] != 0)
    in_use[np.r_[lines.from_bus[circuits > 0], lines.to_bus[circuits > 0]]] = True

    was_reference = generates & (bus[:, mpc.BUS_TYPE] == REFERENCE_BUS)
    capacity = system.scenarios.gen_max_mw[scenario]
    best_first = np.lexsort((~linked, -capacity, ~generates, ~was_reference))
    references = best_first[np.unique(island[best_first], return_index=True)[1]]
    references = references[in_use[references]]
    regulated = np.isin(bus[:, mpc.BUS_TYPE], (GENERATOR_BUS, REFERENCE_BUS))
    bus[:, mpc.BUS_TYPE] = np.where(in_use, np.where(regulated, GENERATOR_BUS, LOAD_BUS), ISOLATED)
    bus[references, mpc.BUS_TYPE] = REFERENCE_BUS
    return list(bus[references[~generates[references]], mpc.BUS_I].astype(int))
