"""A MATPOWER case as its matrices, and what their columns are."""

from dataclasses import dataclass, field

from tnep.model.arrays import Floats

# The positions of columns, from 0, under MATPOWER's names.
BUS_I, BUS_TYPE, PD, QD, GS, BS = range(6)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN = range(10)
BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS = range(2, 11)
DC_STATUS, DC_PF, DC_PT = range(2, 5)

BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax".split()
COLUMNS = {
    "bus": "bus_i type Pd Qd Gs".split(),
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin".split(),
    "branch": BRANCH,
    "ne_branch": [*BRANCH, "construction_cost"],
    "dcline": (
        "f_bus t_bus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1"
    ).split(),
}
# The columns, from 1, that the DC model reads.
DC_COLUMNS = {
    "baseMVA": {1},
    "bus": {1, 2, 3, 5},
    "gen": {1, 8, 9, 10},
    "branch": {1, 2, 4, 6, 9, 10, 11, 12, 13},
    "ne_branch": set(range(1, 100)),
    "dcline": {1, 2, 3, 10, 11, 16, 17},
}


def _numbered(names: str, numbers: list[int] | range) -> dict[str, int]:
    return dict(zip(names.split(), numbers, strict=True))


# What each of MATPOWER's idx_ functions returns, in order.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_brch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_cost": _numbered(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]
    ),
}


@dataclass
class Matrix:
    values: Floats
    lines: list[int] | None = None  # of each row, in a .m file
    column_names: list[str] | None = None


@dataclass
class Case:
    matrices: dict[str, Matrix] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)  # cell arrays, such as bus_name
    # Fields that hold something else, or that code changes without changing the DC model.
    unknown: set[str] = field(default_factory=set)
    errors: list[str] = field(default_factory=list)
