"""What a plan decides. A plan is an array of counts: the units built, stages × options.

Options say what may be built, effects say how that changes the assets in service, and rules limit
the counts. By default option i is one more circuit on corridor i.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tnep.model.arrays import Columns, Floats, Ints


@dataclass(frozen=True, eq=False)
class Options(Columns):
    """What may be built, in whole units."""

    cost: Floats  # of one unit, before the stage's weight
    max_units: Ints  # over all stages
    stage_min: Ints  # the units that each stage must build, stages × options
    stage_max: Ints  # and the units that it may build

    def __len__(self) -> int:
        return len(self.cost)


@dataclass(frozen=True, eq=False)
class Effects(Columns):
    """A sparse matrix: the circuits that one unit of an option adds to a corridor.

    A negative entry removes circuits. Any argument that building more can only help, such as a
    lower bound, holds only if `only_adds`.
    """

    option: Ints
    corridor: Ints
    circuits: Ints
    option_count: int
    corridor_count: int

    @classmethod
    def of(cls, changes: Sequence[Mapping[int, int]], corridor_count: int) -> Self:
        """Make the matrix from one mapping of corridors to circuits for each option."""
        entries = [(option, *item) for option, row in enumerate(changes) for item in row.items()]
        option, corridor, circuits = np.array(entries, np.int64).reshape(-1, 3).T
        return cls(option, corridor, circuits, len(changes), corridor_count)

    @classmethod
    def identity(cls, count: int) -> Self:
        return cls(np.arange(count), np.arange(count), np.ones(count, np.int64), count, count)

    @cached_property
    def is_identity(self) -> bool:
        is_square = self.option_count == self.corridor_count == len(self.option)
        diagonal = (self.option == np.arange(len(self.option))) & (self.corridor == self.option)
        return is_square and bool((diagonal & (self.circuits == 1)).all())

    @property
    def adds(self) -> NDArray[np.bool_]:
        """Whether each option puts anything into service."""
        return np.bincount(self.option[self.circuits > 0], minlength=self.option_count) > 0

    @cached_property
    def removes(self) -> NDArray[np.bool_]:
        """Whether each option takes anything out of service."""
        return np.bincount(self.option[self.circuits < 0], minlength=self.option_count) > 0

    @property
    def only_adds(self) -> bool:
        return not self.removes.any()

    def change(self, units: Ints) -> Ints:
        """Return the net circuits that these units of each option add to each corridor."""
        total = np.bincount(self.corridor, self.circuits * units[self.option], self.corridor_count)
        return total.astype(np.int64)

    def added(self, units: Ints) -> Ints:
        return self._additions.change(units)

    def removed(self, units: Ints) -> Ints:
        return self.added(units) - self.change(units)

    def by_option(self, per_circuit: Floats) -> Floats:
        """Sum a value over the circuits that one unit adds, less those that it removes."""
        values = self.circuits * per_circuit[self.corridor]
        return np.bincount(self.option, values, self.option_count).astype(float)

    def gross_by_option(self, per_circuit: Floats) -> Floats:
        """Sum a finite value over the circuits that one unit adds."""
        return self._additions.by_option(per_circuit)

    @cached_property
    def _additions(self) -> Self:
        return replace(self, circuits=self.circuits.clip(min=0))


@dataclass(frozen=True, eq=False)
class Rules(Columns):
    """Linear limits on a plan: lower <= a sparse matrix @ plan.ravel() <= upper."""

    row: Ints
    cell: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, options: Options) -> Self:
        """Return a row for each option's total, then one for each stage and option.

        These are the paper's equations 17 and 16. Compiled code has them as `operation.limits`.
        """
        cells, count = np.arange(options.stage_min.size), len(options)
        return cls(
            row=np.r_[cells % max(count, 1), count + cells],
            cell=np.r_[cells, cells],
            coefficient=np.ones(2 * len(cells)),
            lower=np.r_[np.full(count, -np.inf), options.stage_min.ravel()],
            upper=np.r_[options.max_units, options.stage_max.ravel()],
        )

    def broken(self, plan: Ints) -> list[int]:
        """Return the rows that a plan does not satisfy."""
        value = np.bincount(self.row, self.coefficient * plan.ravel()[self.cell], len(self.lower))
        return np.flatnonzero((value < self.lower) | (value > self.upper)).tolist()


@dataclass(frozen=True, eq=False)
class Decisions(Columns):
    options: Options
    effects: Effects

    @cached_property
    def rules(self) -> Rules:
        return Rules.of(self.options)
