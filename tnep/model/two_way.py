"""Which rows of `Links` are the two directions of one link."""

import numpy as np

from tnep.model.system import Ints, Links


def two_way_links(links: Links) -> Ints:
    """Pairs of rows that may not both carry power, as they would burn it between them.

    They run one way each, in opposite directions between two buses, with the same share of losses.
    That is how the readers store a lossy link, and how formats with one-way links have to.
    """
    one_way = np.flatnonzero((links.min_mw == 0) & (links.max_mw > 0) & (links.loss_share != 0))
    start, end, share = (own[one_way] for own in (links.from_bus, links.to_bus, links.loss_share))
    is_opposite = (start[:, None] == end) & (end[:, None] == start) & (share[:, None] == share)
    possible = one_way[np.argwhere(np.triu(is_opposite, 1))].tolist()

    def doubts(pairs: list[list[int]]) -> tuple[int, int]:
        """The two directions of one link are neighbours, and mostly of one size."""
        apart = sum(second - first > 1 for first, second in pairs)
        return apart, sum(bool(np.ptp(links.max_mw[pair])) for pair in pairs)

    # Among links in parallel, one that runs one way only may come first or last.
    pairs = min(_neighbours_first(possible), _neighbours_first(possible[::-1]), key=doubts)
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _neighbours_first(possible: list[list[int]]) -> list[list[int]]:
    pairs, taken = [], set[int]()
    for pair in sorted(possible, key=lambda pair: pair[1] - pair[0] > 1):
        if taken.isdisjoint(pair):
            pairs.append(pair)
            taken.update(pair)
    return pairs
