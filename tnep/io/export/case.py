"""The expanded network as a MATPOWER case, with a dispatch that serves it."""

import re
from itertools import count, zip_longest

import numpy as np

from tnep.io.export import generators as units
from tnep.io.export.generators import GEN_BUS, GEN_STATUS, QMAX, QMIN
from tnep.io.load import locate
from tnep.io.readers.matpower.fields import BRANCH, Case
from tnep.io.readers.matpower.reader import CASE_SUFFIXES, parse_case
from tnep.io.settings import SystemSettings
from tnep.model.ac import AcData, plausible
from tnep.model.system import BASE_MVA, Floats, Ints, System

# MATPOWER's columns, from 0.
BUS_I, BUS_TYPE, PD, QD, GS = range(5)
BR_X, RATE_A, RATE_B, RATE_C, TAP, BR_STATUS = 3, 5, 6, 7, 8, 10
DC_STATUS, DC_PF, DC_PT = 2, 3, 4
LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED = 1, 2, 3, 4
TEXT_FIELDS = ("bus_name", "gentype", "genfuel")
NOMINAL_KV = 230  # where the input gives none; per-unit flows do not depend on it


def matpower_text(
    system: System, name: str, built: Ints, scenario: int, generation_mw: Floats, link_mw: Floats
) -> str:
    """`built` new circuits per corridor become branches. A source case keeps its own rows."""
    settings = SystemSettings(**system.options)
    source = locate(settings)
    if is_case := source.suffix.lower() in CASE_SUFFIXES and source.is_file():
        case = parse_case(source, settings.encoding)
        matrices, texts = _from_case(system, case, built, scenario, link_mw), dict(case.texts)
    else:
        matrices, texts = _from_tables(system, built, scenario, link_mw), {}
        if system.bus_names or not np.array_equal(matrices["bus"][:, BUS_I], system.buses):
            texts["bus_name"] = [
                name or str(bus) for bus, name in zip_longest(system.buses, system.bus_names)
            ]
    scale = np.broadcast_to(settings.generation_scale, len(system.stages))
    units.scale(matrices, float(scale[system.scenarios.stage[scenario]]), settings.ignore_gen_min)
    if not is_case:
        units.complete(matrices, system, scenario)
        gen, bus = matrices["gen"], matrices["bus"]
        regulates = np.isin(bus[:, BUS_I], gen[gen[:, QMAX] > gen[:, QMIN], GEN_BUS])
        bus[regulates, BUS_TYPE] = GENERATOR_BUS
    units.dispatch(matrices, generation_mw)
    for reference in _choose_references(matrices, system, built, scenario):
        units.add(matrices, reference, 0, 0)  # MATPOWER takes none without a generator
        for field, unknown in (("gentype", "UN"), ("genfuel", "unknown")):
            if field in texts:
                texts[field] = [*texts[field], unknown]

    function = re.sub(r"\W|^(?=[\d_])", "x", name, flags=re.ASCII)
    lines = [
        f"function mpc = {function}",
        "% Expanded by tnep. New circuits are the last branches.",
    ]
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
    """Buses keep their numbers if MATPOWER allows them all, and those with none follow."""
    given = [bus for bus in system.buses if isinstance(bus, int)]
    if min(given, default=0) < 1:
        return np.arange(1, len(system.buses) + 1)
    further = count(max(given) + 1)
    return np.array([bus if isinstance(bus, int) else next(further) for bus in system.buses])


def _circuits(system: System, number: Ints, base_mva: float) -> Floats:
    """A row of mpc.branch for one circuit of each corridor."""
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
    """Those that the plan was made for: after system.derating, and after an outage."""
    lines, chosen = system.corridors, system.options["emergency_rating"]
    in_service = lines.existing + lines.max_new > 0
    normal, emergency = (
        np.nan_to_num(own.capacity_mw[in_service], posinf=0) for own in (lines, system.after_outage)
    )
    branch[in_service, RATE_A] = normal
    if chosen != 1 or lines.emergency_mw.any():
        branch[in_service, RATE_C if chosen == "rate_c" else RATE_B] = emergency


def _dc_lines(system: System, number: Ints, link_mw: Floats) -> Floats:
    links = system.links

    def delivered(mw: Floats) -> Floats:
        return mw * (1 - links.loss_share) - links.loss_mw

    # MATPOWER applies a negative limit at the to end.
    limits = [np.where(mw < 0, delivered(mw), mw) for mw in (links.min_mw, links.max_mw)]
    ends, flows = (number[links.from_bus], number[links.to_bus]), (link_mw, delivered(link_mw))
    return _stack(
        *ends, 1, *flows, 0, 0, 1, 1, *limits, 0, 0, 0, 0, links.loss_mw, links.loss_share
    )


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
        **units.listed(system, ac, number, scenario),
        "branch": np.vstack(
            [branch.repeat(system.corridors.existing, axis=0), branch.repeat(built, axis=0)]
        ),
    } | ({"dcline": _dc_lines(system, number, link_mw)} if len(system.links) else {})


def _case_branches(system: System, case: Case, built: Ints) -> Floats:
    """The case's own rows, then the new circuits."""
    base_mva, lines = case.matrices["baseMVA"].values.item(), system.corridors
    branch, first = _circuits(system, np.array(system.buses), base_mva), 0
    for name in ("branch", "ne_branch"):  # candidates from another file follow these
        if matrix := case.matrices.get(name):
            names = (name == "ne_branch" and matrix.column_names) or BRANCH
            columns = {"br_status": 1.0} | dict(zip(names, matrix.values.T, strict=False))
            own = slice(first, first := first + len(matrix.values))
            for place, column in enumerate(BRANCH):
                branch[own, place] = columns.get(column, 0.0)
    # The system's reactances include the tap, and any rise to system.min_reactance_pu.
    wanted = lines.reactance_pu * (base_mva / BASE_MVA)
    wanted /= np.where(branch[:, TAP] == 0, 1, branch[:, TAP])
    in_service = lines.existing + lines.max_new > 0
    raised = (in_service | (branch[:, BR_X] == 0)) & ~np.isclose(branch[:, BR_X], wanted, atol=0)
    branch[raised, BR_X] = wanted[raised]
    _set_planned_ratings(branch, system)
    new = branch.repeat(built, axis=0)
    new[:, BR_STATUS] = 1
    return np.vstack([branch[: len(case.matrices["branch"].values)], new])


def _from_case(
    system: System, case: Case, built: Ints, scenario: int, link_mw: Floats
) -> dict[str, Floats]:
    matrices: dict[str, Floats] = {
        name: case.matrices[name].values.copy()
        for name in ("baseMVA", "bus", "gen", "gencost", "dcline", "dclinecost", "areas")
        if name in case.matrices
        and case.matrices[name].values.size
        and name not in system.options["ignore"]
    }
    if "gencost" in case.unknown or len(matrices.get("gencost", [[]])[0]) <= units.COSTS:
        matrices.pop("gencost", None)  # the file's code would have changed it, or it holds no cost
    matrices.setdefault("gen", np.zeros((0, 21)))
    matrices["branch"] = _case_branches(system, case, built)

    bus, demand = matrices["bus"], system.scenarios.demand_mw[scenario]
    before = bus[:, PD] + bus[:, GS]
    bus[:, [PD, QD, GS]] *= np.divide(demand, before, out=np.ones(len(bus)), where=before != 0)[
        :, None
    ]
    isolated = bus[bus[:, BUS_TYPE] == ISOLATED, BUS_I]
    matrices["gen"][np.isin(matrices["gen"][:, GEN_BUS], isolated), GEN_STATUS] = 0
    if "dcline" in matrices:
        links = matrices["dcline"]
        active = (links[:, DC_STATUS] > 0) & ~np.isin(links[:, :2], isolated).any(axis=1)
        links[active, DC_PF] = link_mw
        links[active, DC_PT] = link_mw * (1 - system.links.loss_share) - system.links.loss_mw
    return matrices


def _choose_references(
    matrices: dict[str, Floats], system: System, built: Ints, scenario: int
) -> list[int]:
    """One reference bus an island, and the numbers of those that have no generator.

    Only a bus with nothing at all is switched off: an island may live on a link or on negative
    demand, and one that sheds must still show that it does.
    """
    bus, generators, lines = matrices["bus"], matrices["gen"], system.corridors
    standing = lines.existing + built > 0
    ends, island = (lines.from_bus[standing], lines.to_bus[standing]), system.islands(1 * standing)
    generates = np.isin(bus[:, BUS_I], generators[generators[:, GEN_STATUS] > 0, GEN_BUS])
    linked = np.isin(np.arange(len(bus)), [system.links.from_bus, system.links.to_bus])
    in_use = generates | linked | (system.scenarios.demand_mw[scenario] != 0)
    in_use[np.r_[ends]] = True

    was_reference = generates & (bus[:, BUS_TYPE] == REFERENCE_BUS)
    capacity = system.scenarios.gen_max_mw[scenario]
    best_first = np.lexsort((~linked, -capacity, ~generates, ~was_reference))
    references = best_first[np.unique(island[best_first], return_index=True)[1]]
    references = references[in_use[references]]
    regulated = np.isin(bus[:, BUS_TYPE], (GENERATOR_BUS, REFERENCE_BUS))
    bus[:, BUS_TYPE] = np.where(in_use, np.where(regulated, GENERATOR_BUS, LOAD_BUS), ISOLATED)
    bus[references, BUS_TYPE] = REFERENCE_BUS
    return list(bus[references[~generates[references]], BUS_I].astype(int))
