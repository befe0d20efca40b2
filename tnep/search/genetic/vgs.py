"""The Villasana-Garver-Salon constructive heuristic alone (paper, 4.6)."""

from tnep.search.context import Search
from tnep.search.parameters import Noise


def vgs(search: Search, *, noise: Noise, prune: bool) -> None:
    plan = search.empty_plan()
    if prune:
        search.improve(plan, noise)
    else:
        search.repair(plan, noise)
