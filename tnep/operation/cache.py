"""A bounded table of the stage verdicts already computed in this run."""

from typing import Any

import numpy as np

from tnep.model.system import Ints
from tnep.operation.compiled import Struct, inline, jit, struct

ENTRY = np.dtype(
    [("key", "i8"), ("check", "i8"), ("shed_mw", "f8"), ("condition", "i4"), ("exact", "i4")]
)
FIRST_SIZE = 2**12
MAX_SIZE = 2**20  # 32 MB; once half full, the table is emptied


@struct
class Cache(Struct):
    salt: Ints  # two random words per corridor, and two for the stage
    table: Any
    used: int
    max_size: int
    key: int
    check: int


@jit
def _new_cache(values: Any) -> Cache:
    return Cache(*values)


def new_cache(corridors: int) -> Cache:
    words = np.random.default_rng(0).integers(-(2**63), 2**63, (2, corridors + 1))
    table = np.zeros(min(FIRST_SIZE, MAX_SIZE), ENTRY)
    return Cache.create(
        _new_cache, salt=words, table=table, used=0, max_size=MAX_SIZE, key=0, check=0
    )


@inline
def _slot(table: Any, key: int, check: int) -> int:
    mask = len(table) - 1
    slot = (key >> 32) & mask
    while table[slot].key != 0 and (table[slot].key != key or table[slot].check != check):
        slot = (slot + 1) & mask
    return slot


@jit
def find(cache: Cache, stage: int, circuits: Ints) -> int:
    """The slot that holds this topology, or -1. Topologies are told apart by a 128-bit hash."""
    salt = cache.salt
    key, check = (stage + 1) * salt[0, -1], (stage + 1) * salt[1, -1]
    for corridor in range(len(circuits)):
        key += circuits[corridor] * salt[0, corridor]
        check += circuits[corridor] * salt[1, corridor]
    cache.key, cache.check = key | 1, check
    slot = _slot(cache.table, cache.key, check)
    return slot if cache.table[slot].key != 0 else -1


@jit
def store(cache: Cache, shed_mw: float, condition: int, exact: bool) -> None:
    """Keep the verdict on the topology last passed to `find`."""
    if 2 * cache.used >= len(cache.table):
        _make_room(cache)
    entry = cache.table[_slot(cache.table, cache.key, cache.check)]
    cache.used += entry.key == 0
    entry.key, entry.check = cache.key, cache.check
    entry.shed_mw, entry.condition, entry.exact = shed_mw, condition, exact


@jit
def _make_room(cache: Cache) -> None:
    old = cache.table
    cache.table = np.zeros(min(4 * len(old), cache.max_size), old.dtype)
    if len(old) == cache.max_size:
        cache.used = 0
        return
    for entry in old:
        if entry.key != 0:
            cache.table[_slot(cache.table, entry.key, entry.check)] = entry
