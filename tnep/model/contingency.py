"""A contingency: a set of assets that are lost together, and that a plan must survive."""

from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints


class Contingency(NamedTuple):
    """The lost assets, by their positions. It applies if at least one of them is in service."""

    corridors: tuple[int, ...] = ()  # each entry is one circuit, so a corridor may be repeated
    generators: tuple[int, ...] = ()

    def remaining(self, circuits: Ints) -> Ints:
        """Return the circuits that it leaves in service on each corridor."""
        lost = np.bincount(np.array(self.corridors, np.int64), minlength=len(circuits))
        return (circuits - lost).clip(min=0)


INTACT = Contingency()
