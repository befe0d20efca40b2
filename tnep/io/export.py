"""The expanded network as a MATPOWER case, with a dispatch that serves it."""

import re

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tnep.io.load import locate
from tnep.io.matlab import Case, parse_case
from tnep.io.matpower import BRANCH, BRANCH_DEFAULTS, ISOLATED
from tnep.io.options import SystemOptions
from tnep.model.system import BASE_MVA, Floats, Ints, System

# MATPOWER's columns, from 0.
BUS_I, BUS_TYPE, PD, QD, GS = range(5)
GEN_BUS, PG, VG, MBASE, GEN_STATUS, PMAX, PMIN = 0, 1, 5, 6, 7, 8, 9
COST_MODEL, COST_TERMS, POLYNOMIAL = 0, 3, 2
BR_X, TAP = 3, 8
DC_STATUS, DC_PF, DC_PT = 2, 3, 4
LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS = 1, 2, 3
TEXT_FIELDS = ("bus_name", "gentype", "genfuel")
NOMINAL_KV = 230  # tables give none, and per-unit flows do not depend on it


def matpower_text(
    system: System, name: str, built: Ints, scenario: int, generation_mw: Floats, link_mw: Floats
) -> str:
    """`built` new circuits per corridor become branches. A source case keeps its AC data."""
    options = SystemOptions(**system.options)
    source = locate(options)
    if source.suffix.lower() == ".m" and source.is_file():
        case = parse_case(source, options.encoding)
        matrices, texts = _from_case(system, case, built, scenario, link_mw), dict(case.texts)
        _scale_generators(matrices, system, options, scenario)
    else:
        matrices, texts = _from_tables(system, built, scenario), {}
        if not np.array_equal(matrices["bus"][:, BUS_I], system.buses):
            texts["bus_name"] = [str(bus) for bus in system.buses]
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


def _from_tables(system: System, built: Ints, scenario: int) -> dict[str, Floats]:
    lines, data = system.corridors, system.scenarios
    numbered = all(isinstance(bus, int) and bus > 0 for bus in system.buses)
    number = np.array(system.buses) if numbered else np.arange(1, len(system.buses) + 1)
    low, high = data.gen_min_mw[scenario], data.gen_max_mw[scenario]

    def stack(*columns: object) -> Floats:
        return np.array(np.broadcast_arrays(*map(np.asarray, columns)), float).T

    rating = np.where(np.isfinite(lines.capacity_mw), lines.capacity_mw, 0)
    angles = lines.angle_min_deg.clip(min=-360), lines.angle_max_deg.clip(max=360)
    ends = number[lines.from_bus], number[lines.to_bus]
    branch = stack(*ends, 0, lines.reactance_pu, 0, *[rating] * 3, 0, lines.shift_deg, 1, *angles)
    generators = stack(number, 0, 0, high, -high, 1, BASE_MVA, 1, high, low, *[0] * 11)
    return {
        "baseMVA": np.array([[BASE_MVA]]),
        "bus": stack(
            number, LOAD_BUS, data.demand_mw[scenario], 0, 0, 0, 1, 1, 0, NOMINAL_KV, 1, 1.1, 0.9
        ),
        "gen": generators[(low != 0) | (high != 0)],
        "branch": np.vstack([branch.repeat(lines.existing, axis=0), branch.repeat(built, axis=0)]),
    }


def _from_case(
    system: System, case: Case, built: Ints, scenario: int, link_mw: Floats
) -> dict[str, Floats]:
    matrices: dict[str, Floats] = {
        name: np.array(case.matrices[name].rows)
        for name in ("baseMVA", "bus", "gen", "gencost", "dcline", "dclinecost", "areas")
        if name in case.matrices and case.matrices[name].rows
    }
    if "gencost" in case.changed or len(matrices.get("gencost", [[]])[0]) <= COST_TERMS + 1:
        matrices.pop("gencost", None)  # the file's code would have changed it, or it holds no cost
    matrices.setdefault("gen", np.zeros((0, 21)))
    types = []
    for name in ("branch", "ne_branch"):
        if matrix := case.matrices.get(name):
            names = (name == "ne_branch" and matrix.column_names) or BRANCH.split()
            rows = (BRANCH_DEFAULTS | dict(zip(names, row, strict=False)) for row in matrix.rows)
            types += [[row[column] for column in BRANCH.split()] for row in rows]
    branch = np.array(types)
    # The system's reactances include the tap, and any rise to system.min_reactance_pu.
    lines, tap = system.corridors, np.where(branch[:, TAP] == 0, 1, branch[:, TAP])
    reactance = lines.reactance_pu * matrices["baseMVA"][0, 0] / BASE_MVA / tap
    in_service = lines.existing + lines.max_new > 0
    raised = (in_service | (branch[:, BR_X] == 0)) & ~np.isclose(branch[:, BR_X], reactance, atol=0)
    branch[raised, BR_X] = reactance[raised]
    matrices["branch"] = np.vstack(
        [branch[: len(case.matrices["branch"].rows)], branch.repeat(built, axis=0)]
    )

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
    ends = lines.from_bus[standing], lines.to_bus[standing]
    graph = sparse.coo_array((np.ones(standing.sum()), ends), shape=(len(bus), len(bus)))
    island = connected_components(graph, directed=False)[1]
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
