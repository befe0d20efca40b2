"""A bounded table of the load shedding already computed in this run, by stage and topology."""

import mmap

import numpy as np

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.struct import FloatMatrix, IntMatrix, Struct
from tnep.model.arrays import Ints

KEY, CHECK, CONDITION, SHED_MW = range(4)  # the words of an entry
FIRST_SIZE, GROWTH = 2**12, 4
MAX_SIZE = 2**20  # 32 MB; once half full, the table is emptied


class Cache(Struct):
    """Topologies are told apart by a 128-bit hash.

    Compiled code cannot allocate, so the table moves on to ever larger stretches of one array. The
    stretches that it never reaches take no memory.
    """

    salt: IntMatrix  # two random words per corridor, and two for the stage
    words: IntMatrix
    numbers: FloatMatrix  # the same memory
    start: int
    size: int
    used: int
    # The last topology looked up and, if it was found, its result
    key: int
    check: int
    shed_mw: float
    condition: int
    exact: bool


def new_cache(corridors: int) -> Cache:
    sizes = [min(FIRST_SIZE, MAX_SIZE)]
    while sizes[-1] < MAX_SIZE:
        sizes.append(GROWTH * sizes[-1])
    # Not np.zeros, which asks for huge pages: clearing one takes longer than a small run.
    memory = mmap.mmap(-1, sum(sizes) * 4 * 8, access=mmap.ACCESS_COPY)
    words = np.frombuffer(memory, np.int64).reshape(-1, 4)
    salt = np.random.default_rng(0).integers(-(2**63), 2**63, (2, corridors + 1))
    return Cache(salt=salt, words=words, numbers=words.view(np.float64), size=sizes[0])


@inline
def _slot(cache: Cache, key: int, check: int) -> int:
    words, mask = cache.words[cache.start :], cache.size - 1
    slot = (key >> 32) & mask
    while words[slot, KEY] != 0 and (words[slot, KEY] != key or words[slot, CHECK] != check):
        slot = (slot + 1) & mask
    return cache.start + slot


@jit
def find(cache: Cache, stage: int, circuits: Ints) -> bool:
    salt = cache.salt
    key, check = (stage + 1) * salt[0, -1], (stage + 1) * salt[1, -1]
    for corridor in range(len(circuits)):
        key += circuits[corridor] * salt[0, corridor]
        check += circuits[corridor] * salt[1, corridor]
    cache.key, cache.check = key | 1, check
    slot = _slot(cache, cache.key, check)
    cache.shed_mw = cache.numbers[slot, SHED_MW]
    cache.condition, cache.exact = divmod(cache.words[slot, CONDITION], 2)
    return bool(cache.words[slot, KEY] != 0)


@jit
def store(cache: Cache, shed_mw: float, condition: int, exact: bool) -> None:
    """Keep the result for the topology last passed to `find`."""
    if 2 * cache.used >= cache.size:
        _grow_or_empty(cache)
    slot = _slot(cache, cache.key, cache.check)
    entry = cache.words[slot]
    cache.used += entry[KEY] == 0
    entry[KEY], entry[CHECK], entry[CONDITION] = cache.key, cache.check, 2 * condition + exact
    cache.numbers[slot, SHED_MW] = shed_mw


@inline
def _grow_or_empty(cache: Cache) -> None:
    words, first, end = cache.words, cache.start, cache.start + cache.size
    if end == len(words):
        for old in range(first, end):
            words[old, KEY] = 0
        cache.used = 0
        return
    cache.start, cache.size = end, GROWTH * cache.size
    for old in range(first, end):
        if words[old, KEY] != 0:
            copy_into(words[_slot(cache, words[old, KEY], words[old, CHECK])], words[old], 4)
