"""An independent check of a plan's evaluation, in which HiGHS solves every LP again."""

from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.evaluation import Evaluation, costs_by_stage, shedding_by_stage

AGREEMENT_MW, AGREEMENT_SHARE = 1e-4, 1e-6


class HighsCheck(NamedTuple):
    shed_mw: tuple[float, ...]  # in each stage
    operating_cost: float  # zero where only investment counts
    agrees: bool


def check_with_highs(system: System, plan: Ints, evaluation: Evaluation) -> HighsCheck:
    shed_mw = shedding_by_stage(system, plan, use_highs=True)
    cost = sum(stage.operating_cost for stage in costs_by_stage(system, plan, use_highs=True))
    agrees = np.allclose(evaluation.shed_mw, shed_mw, rtol=1e-7, atol=AGREEMENT_MW)
    agrees &= np.allclose(evaluation.operating_cost, cost, rtol=AGREEMENT_SHARE)
    return HighsCheck(shed_mw, cost, agrees)
