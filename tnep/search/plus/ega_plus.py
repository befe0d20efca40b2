"""Our own algorithm: local optima that each make a choice of their own, and detours from them."""

import math
from typing import Annotated

from pydantic import Field

from tnep.model.system import Ints
from tnep.operation.face import new_advice, survey
from tnep.search.context import Search
from tnep.search.needless import prunes_its_answer
from tnep.search.parameters import Noise, Share
from tnep.search.plus.descent import Descent, Found
from tnep.search.plus.grafting import rebuild, recombine
from tnep.search.plus.niches import Niches
from tnep.search.plus.offspring import detour, polish
from tnep.search.plus.priced_descent import PricedDescent
from tnep.search.plus.pruning import new_pruning
from tnep.search.plus.regions import new_regions
from tnep.search.plus.repair import new_repair
from tnep.search.portable import new_dice
from tnep.search.sampling import random_plan

# A generation has an offspring for each member that is within this share of the best. So a run goes
# on for longer where many different plans come close.
CONTENDERS = 0.025
# A member is polished at its first turn, and then ever less often, as less is left to gain. While
# there are few members, there is little else to do, and they share this many further turns.
POLISHES = 12
DEAD_ENDS_BEFORE_RANDOM_STARTS = 3  # noise alone may never leave a dead end

Ruin = Annotated[float, Field(ge=0, lt=1)]


@prunes_its_answer
def ega_plus(
    search: Search,
    *,
    population: Annotated[int, Field(ge=1, le=1000)],
    restart_rate: Share,
    recombination_rate: Share,
    tries: Annotated[int, Field(ge=0, le=10_000)],
    ruin: Ruin,
    noise: Noise,
    by_duals: Share,
    remember_lps: bool,
    remember_removals: bool,
    # YAML files from before these parameters do not have them.
    detour_rate: Share = 1.0,
    detour_ruin: Ruin = 0.75,
    novelty: Share = 0.02,
    fatigue: Share = 0.08,
    patience: Annotated[int, Field(ge=1)] = 60,
    markup: Annotated[float, Field(ge=1, le=1000)] = 150.0,
    inertia: Annotated[float, Field(ge=0, le=0.1)] = 0.0002,
) -> None:
    evaluator, random = search.evaluator, search.random
    advice = new_advice(evaluator.capacity_mw, markup, inertia)
    dice = new_dice(search.rng, len(evaluator.price))
    pruning = new_pruning(new_repair(evaluator, advice, dice), remember_lps, remember_removals)
    regions = new_regions(search.system, evaluator.limits, dice)
    descent = (PricedDescent if search.economy else Descent)(
        search, pruning, regions, tries, ruin, noise, by_duals
    )

    def offspring(generation: int) -> Found | None:
        if not evaluator.history and generation > DEAD_ENDS_BEFORE_RANDOM_STARTS:
            return descent.start(random_plan(search, random.random() / 2), noise, math.inf)
        parent = niches.next_parent() if niches.members else None
        if not parent or not descent.built(parent.plan).any() or random.random() < restart_rate:
            return descent.start(search.empty_plan(), noise, niches.best_cost)
        best, polishes = niches.members[0], 1 + POLISHES / len(niches.members)
        if random.random() * parent.offspring >= polishes and random.random() < detour_rate:
            return detour(descent, parent, best, detour_ruin)
        return polish(descent, parent, best)

    def admit(plan: Ints, cost: float) -> None:
        is_donor = niches.best_cost < cost and random.random() < recombination_rate
        if is_donor and (child := recombine(descent, niches.members[0], plan)):
            niches.offer(*child)
        niches.offer(plan, cost)

    evaluator.call(survey, advice, search.empty_plan())
    niches = search.population = Niches(
        population, novelty, fatigue, evaluator.circuit_cost[0], evaluator.operating_floor
    )
    first, plan = None, search.empty_plan()
    if descent.build(plan, 0.0):
        first = descent.descend(plan if search.economy else rebuild(descent, plan), math.inf)
    advice.inertia = 0.0  # the large gains are made, and the small ones may need far redispatch
    if first:
        niches.offer(first[0], descent.finish(first[0]))
    for generation in search.iterations():
        for _ in range(max(1, niches.count_within(CONTENDERS))):
            if found := offspring(generation):
                admit(*found)
        niches.age(patience)
