"""tnep's own heuristic: a diverse population of local optima, and detours from them."""

import math
from typing import Annotated

from pydantic import Field

from tnep.model.arrays import Ints
from tnep.operation.compiled_api import find_initial_loading, new_sensitivities
from tnep.operation.least_shedding import least_shedding_plan
from tnep.search.capabilities import Capability, handles
from tnep.search.context import Search
from tnep.search.final_pruning import prunes_final_plan
from tnep.search.parameters import Noise, Share
from tnep.search.plus.crossover import rebuild, recombine
from tnep.search.plus.local_search import CostedPlan, LocalSearch
from tnep.search.plus.offspring import detour, polish
from tnep.search.plus.perturbations import Perturbations
from tnep.search.plus.population import DiversePopulation
from tnep.search.plus.pruning import new_pruning
from tnep.search.plus.regions import new_regions
from tnep.search.plus.repair import new_repair
from tnep.search.portable_math import new_rng
from tnep.search.sampling import random_plan

# A generation has an offspring for each member whose cost is within this share of the best. So a
# run lasts longer where many different plans come close.
NEAR_BEST = 0.025
# A member is polished at its first turn, and then ever less often, as less is left to save. In
# addition, the members share this many polishes, which matters while they are few.
POLISHES = 12
DEAD_ENDS_BEFORE_RANDOM_STARTS = 3  # noise alone may never leave a dead end

Ruin = Annotated[float, Field(ge=0, lt=1)]


@prunes_final_plan
@handles(Capability.COMPOUND_OPTIONS, Capability.REMOVALS)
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
    # These have defaults because older YAML files lack them.
    detour_rate: Share = 1.0,
    detour_ruin: Ruin = 0.75,
    novelty: Share = 0.02,
    fatigue: Share = 0.08,
    patience: Annotated[int, Field(ge=1)] = 60,
    markup: Annotated[float, Field(ge=1, le=1000)] = 150.0,
    inertia: Annotated[float, Field(ge=0, le=0.1)] = 0.0002,
) -> None:
    evaluator, random = search.evaluator, search.random
    sensitivities = evaluator.call(new_sensitivities, markup, inertia)
    rng = new_rng(search.rng, len(evaluator.price))
    # The hybrid LP does not see what a removal does. It may then miss a substitute, or every plan.
    only_adds = search.system.decisions.effects.only_adds
    repair = new_repair(evaluator, sensitivities, rng)
    pruning = new_pruning(repair, remember_lps, remember_removals and only_adds)
    perturbations = Perturbations(search, new_regions(search.system, evaluator.limits, rng), ruin)
    local = LocalSearch(search, pruning, perturbations, tries, noise, by_duals)

    def offspring(generation: int) -> CostedPlan | None:
        if not evaluator.history and generation > DEAD_ENDS_BEFORE_RANDOM_STARTS:
            plan = random_plan(search, random.random() / 2)
            return local.start(plan if only_adds else least_shedding_plan(evaluator, plan), noise)
        parent = pool.next_parent() if pool.members else None
        if not parent or not local.built(parent.plan).any() or random.random() < restart_rate:
            return local.start(search.empty_plan(), noise, pool.best_cost)
        best, polishes = pool.members[0], 1 + POLISHES / len(pool.members)
        if random.random() * parent.offspring >= polishes and random.random() < detour_rate:
            return detour(local, parent, best, detour_ruin)
        return polish(local, parent, best)

    def admit(plan: Ints, cost: float) -> None:
        recombines = pool.best_cost < cost and random.random() < recombination_rate
        if recombines and (child := recombine(local, pool.members[0], plan)):
            pool.offer(*child)
        pool.offer(plan, cost)

    evaluator.call(find_initial_loading, sensitivities, search.empty_plan())
    pool = search.population = DiversePopulation(
        population, novelty, fatigue, evaluator.option_cost[0], evaluator.operating_floor
    )
    first, plan = None, search.empty_plan()
    if local.build(plan, 0.0):
        # A rebuild keeps only what a repair asks for, and so would lose what guesses are for.
        plan = plan if perturbations.needs_guesses else rebuild(local, plan)
        first = local.descend(plan, math.inf)
    sensitivities.inertia = 0.0  # the small savings that are left may need distant redispatch
    if first:
        pool.offer(first[0], local.optimise(first[0]))
    for generation in search.iterations():
        for _ in range(max(1, pool.count_within(NEAR_BEST))):
            if child := offspring(generation):
                admit(*child)
        pool.age(patience)
