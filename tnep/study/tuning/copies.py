"""Copies of a system with other loads, costs and corridor order, to tune on."""

from dataclasses import fields, replace

import numpy as np

from tnep.model.assets import Corridors
from tnep.model.system import System


def perturbed(system: System, copy: int) -> System:
    """Change each demand by up to 10%, all demand by up to 5% more, and each cost by about 20%."""
    rng, stages = np.random.default_rng([copy, len(system.name)]), system.stages
    order = rng.permutation(len(system.corridors))
    columns = {
        column.name: getattr(system.corridors, column.name)[order] for column in fields(Corridors)
    }
    cost = columns["cost"] * rng.lognormal(0, 0.2, len(order))
    columns["cost"] = np.where(cost > 0.1, cost.round(3), cost)
    before = system.scenarios
    demand = before.demand_mw * rng.uniform(0.9, 1.1, len(system.buses)) * rng.uniform(0.95, 1.05)
    now, then = (np.abs(mw).sum(axis=1, keepdims=True) for mw in (demand, before.demand_mw))
    growth = np.divide(now, then, out=np.ones_like(now), where=then > 0)
    blocks = system.blocks and replace(system.blocks, factors=system.blocks.factors * growth.T)
    return replace(
        system,
        name=f"{system.name}/{copy}",
        corridors=Corridors(**columns),
        stages=replace(stages, min_new=stages.min_new[:, order], max_new=stages.max_new[:, order]),
        scenarios=replace(
            before,
            demand_mw=demand,
            gen_min_mw=before.gen_min_mw * growth,
            gen_max_mw=before.gen_max_mw * growth,
        ),
        outages=tuple(np.flatnonzero(np.isin(order, system.outages)).tolist()),
        corridor_names=(),
        blocks=blocks,
        ac=None,
    )
