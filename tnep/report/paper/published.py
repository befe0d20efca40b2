"""The paper's printed figures, and its plans as our evaluator sees them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tnep.io.load import load_system
from tnep.model.defaults import read_config
from tnep.model.plan import to_array
from tnep.model.system import Floats, Ints, System
from tnep.operation.evaluation import shedding_by_stage

PAPER = read_config(Path(__file__).with_suffix(".yaml"))
STATIC, MULTISTAGE = "colombia93", "colombia93_multistage"
SYSTEMS = ("brazil46", STATIC, MULTISTAGE)
# The paper rounds some totals to 100 US$, and shedding to 0.01 MW at the coarsest.
PRINTED_COST, PRINTED_MW = 5e-5, 0.005

bundled = cache(load_system)


def printed_plan(system: System, stages: list[str]) -> Ints:
    rows = [
        {"stage": label, "circuits": 1}
        | dict(zip(("from_bus", "to_bus"), name.split("-"), strict=True))
        for label, names in zip(system.stages.labels, stages, strict=True)
        for name in names.split()
    ]
    return to_array(system, rows)


@dataclass(frozen=True)
class Proposal:
    """A column of Table 1, recomputed."""

    name: str
    plan: Ints
    stage_cost: Floats
    shed_mw: tuple[float, ...]
    printed: dict[str, Any] | None = None

    @classmethod
    def of(cls, name: str, plan: Ints, printed: dict[str, Any] | None = None) -> "Proposal":
        system = bundled(MULTISTAGE)
        return cls(
            name,
            plan,
            (plan * system.circuit_cost).sum(axis=1),
            shedding_by_stage(system, plan),
            printed,
        )

    @property
    def cost(self) -> float:
        return float(self.stage_cost.sum())

    @property
    def cost_as_printed(self) -> bool:
        return self.printed is not None and abs(self.cost - self.printed["cost"]) <= PRINTED_COST

    def sheds_as_printed(self, stage: int) -> bool:
        return (
            self.printed is not None
            and abs(self.shed_mw[stage] - self.printed["shed_mw"][stage]) <= PRINTED_MW
        )


def printed_proposals() -> list[Proposal]:
    system = bundled(MULTISTAGE)
    return [
        Proposal.of(column["name"], printed_plan(system, column["plan"]), column)
        for column in PAPER["table_1"]
    ]
