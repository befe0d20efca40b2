"""Stages, scenarios, and the weights of money that is spent in them."""

from dataclasses import dataclass

from tnep.model.arrays import Columns, Floats, Ints, Label


@dataclass(frozen=True, eq=False)
class Stages(Columns):
    """The weight of each stage's costs, and its limits on new circuits (stages × corridors)."""

    labels: tuple[Label, ...]
    weight: Floats
    min_new: Ints
    max_new: Ints

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Scenarios(Columns):
    """Demand and generation (scenarios × buses). Every stage has at least one scenario."""

    labels: tuple[Label | None, ...]
    stage: Ints
    demand_mw: Floats
    gen_min_mw: Floats
    gen_max_mw: Floats

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Economics(Columns):
    """The weights that turn dispatches into an operating cost, in the currency of the prices."""

    hours: Floats  # by scenario
    fixed_cost: Floats  # per hour, by scenario: the constant terms of the cost curves
    operating_years: Floats  # by stage
    money_per_cost_unit: float
    shedding_price: float | None
