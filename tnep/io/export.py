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
GEN_BUS, PG, GEN_STATUS, PMAX, PMIN = 0, 1, 7, 8, 9
BR_X = 3
DC_STATUS, DC_PF, DC_PT = 2, 3, 4
LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS = 1, 2, 3
NOMINAL_KV = 230  # tables give none, and per-unit flows do not depend on it


def matpower_text(
    system: System, name: str, built: Ints, scenario: int, generation_mw: Floats, link_mw: Floats
) -> str:
    """`built` new circuits per corridor become branches. A source case keeps its AC data."""
    options = SystemOptions(**system.options)
    source = locate(options)
    if source.suffix.lower() == ".m" and source.is_file():
        matrices = _from_case(
            system, parse_case(source, options.encoding), built, scenario, link_mw
        )
        _scale_generators(matrices, system, options, scenario)
    else:
        matrices = _from_tables(system, built, scenario)
    _dispatch(matrices, generation_mw)
    _choose_references(matrices["bus"], system, built, scenario)

    function = re.sub(r"\W|^(?=[\d_])", "x", name, flags=re.ASCII)
    lines = [
        f"function mpc = {function}",
        "% Expanded by tnep. New circuits are the last branches.",
    ]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {matrices.pop('baseMVA')[0, 0]:.12g};"]
    for field, matrix in matrices.items():
        rows = ("\t" + "\t".join(f"{value:.12g}" for value in row) + ";" for row in matrix)
        lines += ["", f"mpc.{field} = [", *rows, "];"]
    if not np.array_equal(matrices["bus"][:, BUS_I], system.buses):
        names = (str(bus).replace("'", "''") for bus in system.buses)
        lines += ["", "mpc.bus_name = {", *(f"\t'{bus}';" for bus in names), "};"]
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
        for name in ("baseMVA", "bus", "gen", "gencost", "dcline")
        if name in case.matrices and case.matrices[name].rows
    }
    if "gencost" in case.changed:
        matrices.pop("gencost", None)  # the file's code would have changed it
    matrices.setdefault("gen", np.zeros((0, 21)))
    types = []
    for name in ("branch", "ne_branch"):
        if matrix := case.matrices.get(name):
            names = (name == "ne_branch" and matrix.column_names) or BRANCH.split()
            rows = (BRANCH_DEFAULTS | dict(zip(names, row, strict=False)) for row in matrix.rows)
            types += [[row[column] for column in BRANCH.split()] for row in rows]
    branch = np.array(types)
    raised = branch[:, BR_X] == 0  # by system.min_reactance_pu, or out of service
    branch[raised, BR_X] = (
        system.corridors.reactance_pu[raised] * matrices["baseMVA"][0, 0] / BASE_MVA
    )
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


def _choose_references(bus: Floats, system: System, built: Ints, scenario: int) -> None:
    """One reference bus for each island that generates; the other islands are switched off."""
    lines, capacity = system.corridors, system.scenarios.gen_max_mw[scenario]
    standing = lines.existing + built > 0
    ends = lines.from_bus[standing], lines.to_bus[standing]
    graph = sparse.coo_array((np.ones(standing.sum()), ends), shape=(len(bus), len(bus)))
    count, island = connected_components(graph, directed=False)
    preference = (capacity > 0) * (capacity + 1e12 * (bus[:, BUS_TYPE] == REFERENCE_BUS))
    bus[:, BUS_TYPE] = np.where(
        (capacity > 0) | (bus[:, BUS_TYPE] == GENERATOR_BUS), GENERATOR_BUS, LOAD_BUS
    )
    for members in (np.flatnonzero(island == number) for number in range(count)):
        if preference[members].any():
            bus[members[preference[members].argmax()], BUS_TYPE] = REFERENCE_BUS
        else:
            bus[members, BUS_TYPE] = ISOLATED
