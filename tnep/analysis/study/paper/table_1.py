"""The paper's Table 1, recomputed from its printed circuits."""

from collections.abc import Iterator

import numpy as np

from tnep.analysis.study.paper import published
from tnep.analysis.study.paper.published import MULTISTAGE, PRINTED_COST, PRINTED_MW, bundled
from tnep.model.arrays import Ints
from tnep.operation.evaluation import shedding_by_stage

UNROUNDED_WEIGHTS = 0.9 ** np.array([0, 3, 7])  # a discount of 10% a year, over these years


class Proposal:
    """A plan for the multistage system, with the cost and load shedding that we compute."""

    def __init__(self, name: str, plan: Ints) -> None:
        self.name, self.plan, self.system = name, plan, bundled(MULTISTAGE)
        self.stage_cost = (plan * self.system.option_cost).sum(axis=1)
        self.cost = float(self.stage_cost.sum())
        self.shed_mw = shedding_by_stage(self.system, plan)


class PrintedProposal(Proposal):
    def __init__(self, printed: published.PrintedColumn) -> None:
        super().__init__(printed.name, published.printed_plan(bundled(MULTISTAGE), printed.plan))
        self.printed = printed
        self.costs_as_printed = abs(self.cost - printed.cost) <= PRINTED_COST
        self.stage_costs_as_printed = abs(self.stage_cost - printed.stage_cost) <= PRINTED_COST
        self.sheds_as_printed = abs(np.subtract(self.shed_mw, printed.shed_mw)) <= PRINTED_MW
        unrounded_cost = UNROUNDED_WEIGHTS @ self.plan @ self.system.corridors.cost
        self.unrounded_costs_as_printed = abs(unrounded_cost - printed.cost) <= PRINTED_COST

    def omitted_circuits(self) -> Iterator[tuple[int, int, Proposal]]:
        """Each stage and corridor where one more circuit gives a feasible plan at that cost."""
        matches = abs(self.cost + self.system.option_cost - self.printed.cost) <= PRINTED_COST
        for stage, corridor in np.argwhere(matches):
            plan = self.plan.copy()
            plan[stage, corridor] += 1
            if all(map(self.system.allows, (corrected := Proposal(self.name, plan)).shed_mw)):
                yield stage, corridor, corrected


def printed_proposals() -> list[PrintedProposal]:
    return [PrintedProposal(column) for column in published.TABLE_1]
