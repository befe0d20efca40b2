"""A mixed-integer model written as blocks of columns and rows, for HiGHS."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from tnep.model.arrays import Floats, Ints
from tnep.search.exact.mip_solver import Mip

Term = tuple[Ints, ArrayLike]  # columns, and their coefficients

# Beyond this a bound or a coefficient costs HiGHS its accuracy.
LARGEST = 1e8


class SparseModel:
    """A bound or a row that needs a number above `LARGEST` is left out, which only relaxes it."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[NDArray[np.generic]]] = []
        self._column_count = self._row_count = 0
        self.prices: list[Term] = []  # the costs of continuous columns
        self._switches: list[Ints] = []

    def add_columns(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        self._columns.append(_bounds(lower, upper))
        first = self._column_count
        self._column_count += self._columns[-1].shape[1]
        return np.arange(first, self._column_count)

    def add_switches(self, count: int) -> Ints:
        """Add binaries that cost nothing."""
        self._switches.append(self.add_columns(np.zeros(count), 1))
        return self._switches[-1]

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        self._rows.append(_bounds(lower, upper))
        first = self._row_count
        self._row_count += self._rows[-1].shape[1]
        return np.arange(first, self._row_count)

    def put(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        entries = np.broadcast_arrays(rows, columns, np.asarray(values, float))
        self._entries.append([part.ravel() for part in entries])

    def require(self, lower: ArrayLike, terms: list[Term], upper: ArrayLike) -> None:
        """Add the rows lower <= the sum of the terms <= upper."""
        count = len(terms[0][0])
        values = np.array([np.broadcast_to(value, count) for _, value in terms], float)
        kept = (np.abs(values) <= LARGEST).all(axis=0)
        rows = self.add_rows(*(np.broadcast_to(limit, count)[kept] for limit in (lower, upper)))
        for (columns, _), value in zip(terms, values, strict=True):
            self.put(rows, columns[kept], value[kept])

    def to_mip(self, binaries: Ints, cost: Floats, allowed: ArrayLike, unit: float) -> Mip:
        """Minimise `cost` and the prices, over `unit`. Only `allowed` binaries may be one."""
        lower, upper = np.hstack(self._columns)
        objective = np.zeros(self._column_count)
        objective[binaries], upper[binaries] = cost, allowed
        for columns, price in self.prices:
            objective[columns] = price
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.coo_array((value, (row, column)), (self._row_count, self._column_count))
        rows = tuple(np.hstack(self._rows))
        switches = np.concatenate([binaries[:0], *self._switches])
        return Mip(matrix, objective / unit, (lower, upper), rows, binaries, switches)


def _bounds(lower: ArrayLike, upper: ArrayLike) -> Floats:
    lower, upper = np.broadcast_arrays(lower, upper)
    lower = np.where(lower < -LARGEST, -np.inf, lower)
    return np.array([lower, np.where(upper > LARGEST, np.inf, upper)])
