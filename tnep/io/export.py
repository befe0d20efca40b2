"""The expanded network as a MATPOWER case, with a dispatch that serves it."""

import re
from itertools import zip_longest

import numpy as np

from tnep.io.load import locate
from tnep.io.options import SystemOptions
from tnep.io.readers.case import BRANCH, Case
from tnep.io.readers.matpower import CASE_SUFFIXES, parse_case
from tnep.model.system import BASE_MVA, Floats, Ints, System

# MATPOWER's columns, from 0.
BUS_I, BUS_TYPE, PD, QD, GS = range(5)
GEN_BUS, PG, VG, MBASE, GEN_STATUS, PMAX, PMIN = 0, 1, 5, 6, 7, 8, 9
COST_MODEL, COST_TERMS, POLYNOMIAL = 0, 3, 2
BR_X, TAP, BR_STATUS = 3, 8, 10
DC_STATUS, DC_PF, DC_PT = 2, 3, 4
LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED = 1, 2, 3, 4
TEXT_FIELDS = ("bus_name", "gentype", "genfuel")
NOMINAL_KV = 230  # tables give none, and per-unit flows do not depend on it


def matpower_text(
    system: System, name: str, built: Ints, scenario: int, generation_mw: Floats, link_mw: Floats
) -> str:
    """`built` new circuits per corridor become branches. A source case keeps its AC data."""
    options = SystemOptions(**system.options)
    source = locate(options)
    if source.suffix.lower() in CASE_SUFFIXES and source.is_file():
        case = parse_case(source, options.encoding)
        matrices, texts = _from_case(system, case, built, scenario, link_mw), dict(case.texts)
        _scale_generators(matrices, system, options, scenario)
    else:
        matrices, texts = _from_tables(system, built, scenario, link_mw), {}
        if system.bus_names or not np.array_equal(matrices["bus"][:, BUS_I], system.buses):
            texts["bus_name"] = [
                name or str(bus) for bus, name in zip_longest(system.buses, system.bus_names)
            ]
    _dispatch(matrices, generation_mw)
    for bus in _choose_references(matrices, system, built, scenario):
        _add_idle_generator(matrices, texts, bus)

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
        quoted = (text.replace("'", "''") for text in texts[field])
        lines += ["", f"mpc.{field} = {{", *(f"\t'{text}';" for text in quoted), "};"]
    return "\n".join(lines) + "\n"


def _stack(*columns: object) -> Floats:
    return np.array(np.broadcast_arrays(*map(np.asarray, columns)), float).T


def _bus_numbers(system: System) -> Ints:
    numbered = all(isinstance(bus, int) and bus > 0 for bus in system.buses)
    return np.array(system.buses) if numbered else np.arange(1, len(system.buses) + 1)


def _circuits(system: System, number: Ints, base_mva: float) -> Floats:
    """A row of mpc.branch for one circuit of each corridor."""
    lines = system.corridors
    ends, reactance = (number[lines.from_bus], number[lines.to_bus]), lines.reactance_pu
    normal, emergency = (
        np.nan_to_num(own.capacity_mw, posinf=0) for own in (lines, system.after_outage)
    )
    angles = lines.angle_min_deg.clip(min=-360), lines.angle_max_deg.clip(max=360)
    ratings = normal, emergency, emergency
    return _stack(
        *ends, 0, reactance * (base_mva / BASE_MVA), 0, *ratings, 0, lines.shift_deg, 1, *angles
    )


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
    data, number = system.scenarios, _bus_numbers(system)
    low, high = data.gen_min_mw[scenario], data.gen_max_mw[scenario]
    branch = _circuits(system, number, BASE_MVA)
    generators = _stack(number, 0, 0, high, -high, 1, BASE_MVA, 1, high, low, *[0] * 11)
    return {
        "baseMVA": np.array([[BASE_MVA]]),
        "bus": _stack(
            number, LOAD_BUS, data.demand_mw[scenario], 0, 0, 0, 1, 1, 0, NOMINAL_KV, 1, 1.1, 0.9
        ),
        "gen": generators[(low != 0) | (high != 0)],
        "branch": np.vstack(
            [branch.repeat(system.corridors.existing, axis=0), branch.repeat(built, axis=0)]
        ),
    } | ({"dcline": _dc_lines(system, number, link_mw)} if len(system.links) else {})


def _case_branches(system: System, case: Case, built: Ints) -> Floats:
    """The case's own rows, then the new circuits."""
    base_mva, lines = case.matrices["baseMVA"].values.item(), system.corridors
    branch, first = _circuits(system, np.array(system.buses), base_mva), 0
    wanted = branch[:, BR_X].copy()
    for name in ("branch", "ne_branch"):  # candidates from another file follow these
        if matrix := case.matrices.get(name):
            names = (name == "ne_branch" and matrix.column_names) or BRANCH
            columns = {"br_status": 1.0} | dict(zip(names, matrix.values.T, strict=False))
            own = slice(first, first := first + len(matrix.values))
            for place, column in enumerate(BRANCH):
                branch[own, place] = columns.get(column, 0.0)
    # The system's reactances include the tap, and any rise to system.min_reactance_pu.
    wanted /= np.where(branch[:, TAP] == 0, 1, branch[:, TAP])
    in_service = lines.existing + lines.max_new > 0
    raised = (in_service | (branch[:, BR_X] == 0)) & ~np.isclose(branch[:, BR_X], wanted, atol=0)
    branch[raised, BR_X] = wanted[raised]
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
    if "gencost" in case.unknown or len(matrices.get("gencost", [[]])[0]) <= COST_TERMS + 1:
        matrices.pop("gencost", None)  # the file's code would have changed it, or it holds no cost
    matrices.setdefault("gen", np.zeros((0, 21)))
    matrices["branch"] = _case_branches(system, case, built)

    bus, demand = matrices["bus"], system.scenarios.demand_mw[scenario]
    before = bus[:, PD] + bus[:, GS]
    bus[:, [PD, QD, GS]] *= np.divide(demand, before, out=np.ones(len(bus)), where=before != 0)[
        :, None
    ]
    if "dcline" in matrices:
        links, isolated = matrices["dcline"], bus[bus[:, BUS_TYPE] == ISOLATED, BUS_I]
        active = (links[:, DC_STATUS] > 0) & ~np.isin(links[:, :2], isolated).any(axis=1)
        links[active, DC_PF] = link_mw
        links[active, DC_PT] = link_mw * (1 - system.links.loss_share) - system.links.loss_mw
    return matrices


def _scale_generators(
    matrices: dict[str, Floats], system: System, options: SystemOptions, scenario: int
) -> None:
    generators, bus = matrices["gen"], matrices["bus"]
    scale = np.broadcast_to(options.generation_scale, len(system.stages))
    generators[:, [PMAX, PMIN]] *= scale[system.scenarios.stage[scenario]]
    if options.ignore_gen_min:
        generators[:, PMIN] = generators[:, PMIN].clip(max=0)
    generators[
        np.isin(generators[:, GEN_BUS], bus[bus[:, BUS_TYPE] == ISOLATED, BUS_I]), GEN_STATUS
    ] = 0


def _dispatch(matrices: dict[str, Floats], generation_mw: Floats) -> None:
    """Share each bus's generation among its units, in proportion to their ranges."""
    generators = matrices["gen"]
    position = {number: place for place, number in enumerate(matrices["bus"][:, BUS_I])}
    at = np.array([position[number] for number in generators[:, GEN_BUS]], int)
    low, high = (generators[:, [PMIN, PMAX]].clip(-1e9, 1e9) * (generators[:, [GEN_STATUS]] > 0)).T
    spare = np.bincount(at, high - low, len(position))
    share = (generation_mw - np.bincount(at, low, len(position))) / np.maximum(spare, 1e-12)
    generators[:, PG] = (low + share[at].clip(0, 1) * (high - low)).round(7)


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
    regulated = (capacity > 0) | (bus[:, BUS_TYPE] == GENERATOR_BUS)
    bus[:, BUS_TYPE] = np.where(in_use, np.where(regulated, GENERATOR_BUS, LOAD_BUS), ISOLATED)
    bus[references, BUS_TYPE] = REFERENCE_BUS
    return list(bus[references[~generates[references]], BUS_I].astype(int))


def _add_idle_generator(matrices: dict[str, Floats], texts: dict[str, list[str]], bus: int) -> None:
    """MATPOWER takes no reference bus without a generator, so it gets one of 0 MW."""
    count, width = matrices["gen"].shape
    row = np.zeros(width)
    row[[GEN_BUS, VG, MBASE, GEN_STATUS]] = bus, 1, BASE_MVA, 1
    matrices["gen"] = np.vstack([matrices["gen"], row])
    if "gencost" in matrices and count:
        costs = matrices["gencost"]
        free = np.zeros(costs.shape[1])
        free[[COST_MODEL, COST_TERMS]] = POLYNOMIAL, 1
        # Costs of reactive power, if there are any, follow those of real power.
        places = [count, 2 * count][: len(costs) // count]
        matrices["gencost"] = np.insert(costs, places, free, axis=0)
    for field, unknown in (("gentype", "UN"), ("genfuel", "unknown")):
        if field in texts:
            texts[field] = [*texts[field], unknown]
