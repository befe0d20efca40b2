"""Copies of the test systems with other loads, costs and corridor order, for tuning."""

from dataclasses import fields, replace

import numpy as np

import tnep
from tnep.model.system import Corridors


def perturbed(name: str, copy: int) -> tnep.System:
    """Each load moves by up to 10%, all by up to 5% more, and each cost by about 20%."""
    system, rng = tnep.load_system(name), np.random.default_rng([copy, len(name)])
    order = rng.permutation(len(system.corridors))
    columns = {
        column.name: getattr(system.corridors, column.name)[order] for column in fields(Corridors)
    }
    columns["cost"] = (columns["cost"] * rng.lognormal(0, 0.2, len(order))).round(3)
    before = system.scenarios
    demand = before.demand_mw * rng.uniform(0.9, 1.1, len(system.buses)) * rng.uniform(0.95, 1.05)
    growth = demand.sum(axis=1, keepdims=True) / before.demand_mw.sum(axis=1, keepdims=True)
    return replace(
        system,
        name=f"{name}/{copy}",
        corridors=Corridors(**columns),
        stages=replace(system.stages, max_new=system.stages.max_new[:, order]),
        scenarios=replace(before, demand_mw=demand, gen_max_mw=before.gen_max_mw * growth),
    )
