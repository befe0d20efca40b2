"""The rows of `outages.py` for HiGHS, from SciPy's LU, so that the two share no arithmetic."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tnep.kernel.lp import LP
from tnep.kernel.outages import MAX_SHARES, Outages
from tnep.model.arrays import Floats

BROKEN_MW = 1e-6


class OutageRows:
    """The rows for the circuits that `lp` has in service. Each is handed out once."""

    def __init__(self, lp: LP, outages: Outages) -> None:
        self._lp, self._outages, self._circuits = lp, outages, lp.circuits.copy()
        self._given: set[tuple[int, int]] = set()
        self._shares = lru_cache(MAX_SHARES // max(1, len(lp.circuits)))(self._find_shares)

    def broken(self, flow: Floats) -> list[tuple[dict[int, float], float, float]]:
        """Return the rows that these flows violate: coefficients by corridor, and two limits."""
        outages, worst = self._outages, {}
        for lost in outages.corridors[self._circuits[outages.corridors] > 0].tolist():
            idle, share = outages.idle[lost], self._shares(lost)
            if share is None:
                if abs(flow[lost] - idle) > BROKEN_MW:
                    worst[lost] = (np.inf, lost, {lost: 1.0}, idle, idle)
                continue
            after = flow + share * (flow[lost] - idle)
            excess = np.maximum(outages.low - after, after - outages.high)
            for line in np.flatnonzero(excess > BROKEN_MW).tolist():
                if excess[line] > worst.get(line, [0])[0] and (line, lost) not in self._given:
                    terms = {line: 1.0} | {lost: share[line] + (line == lost)}
                    low, high = (
                        side[line] + share[line] * idle for side in (outages.low, outages.high)
                    )
                    worst[line] = (excess[line], lost, terms, low, high)
        new = {(line, row[1]): row[2:] for line, row in worst.items()}
        rows = [row for pair, row in new.items() if pair not in self._given]
        self._given |= new.keys()
        return rows

    def _find_shares(self, lost: int) -> Floats | None:
        """Return distribution factors, NaN where no circuit is left; None if an island splits."""
        lp, nodes = self._lp, len(self._lp.angle)
        susceptance = lp.factor.pattern.susceptance
        remaining = self._circuits - (np.arange(len(susceptance)) == lost)
        in_service = np.flatnonzero(remaining)
        ends = lp.from_node[in_service], lp.to_node[in_service]
        graph = sparse.coo_array((np.ones(len(in_service)), ends), shape=(nodes, nodes))
        island = connected_components(graph, directed=False)[1]
        if island[lp.from_node[lost]] != island[lp.to_node[lost]]:
            return None
        weights = sparse.coo_array(((remaining * susceptance)[in_service], ends), (nodes, nodes))
        weights = (weights + weights.T).tocsc()
        free = np.delete(np.arange(nodes), np.unique(island, return_index=True)[1])
        laplacian = (sparse.diags_array(weights.sum(axis=0)) - weights).tocsc()[free][:, free]
        injection, angle = np.zeros(nodes), np.zeros(nodes)
        injection[[lp.from_node[lost], lp.to_node[lost]]] = 1, -1
        try:
            angle[free] = splu(laplacian).solve(injection[free])
        except RuntimeError:  # negative reactances cancel the other ways
            return None
        moved = (
            np.sign(susceptance[lost]) * lp.row_scale * (angle[lp.from_node] - angle[lp.to_node])
        )
        return np.where(remaining > 0, moved, np.nan)
