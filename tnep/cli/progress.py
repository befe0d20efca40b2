"""A line on standard error that shows how a run is doing."""

import math
import sys

from tnep.model.plan import money
from tnep.model.result import Result, relative_gap
from tnep.operation.evaluator import Evaluator


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules


class Progress:
    """May be called at any rate. On a terminal or in a notebook, it rewrites a single line."""

    def __init__(self, quiet_seconds: float) -> None:
        self._due = quiet_seconds
        self._in_place, self._is_on_screen = is_watched(), False
        self._seconds, self._lp_solves, self._cost = 0.0, 0, math.inf  # of earlier runs

    def __call__(self, evaluator: Evaluator) -> bool:
        if (seconds := self._seconds + evaluator.seconds) >= self._due:
            self._due = seconds + (0.5 if self._in_place else 5.0)
            self._is_on_screen = self._in_place
            cost, end = min(self._cost, evaluator.best_cost), "\r" if self._in_place else "\n"
            self.show(seconds, self._lp_solves + evaluator.lp_solves, cost, evaluator.bound, end)
        return False

    def go_on_from(self, result: Result) -> None:
        """Count a finished run in the figures that are shown for the next one."""
        self._seconds += result.seconds
        self._lp_solves += result.lp_solves
        self._cost = min(self._cost, result.cost if result.feasible else math.inf)

    def close(self) -> None:
        """End the line, so that later output does not overwrite it."""
        print(end="\n" * self._is_on_screen, file=sys.stderr, flush=True)

    @staticmethod
    def show(
        seconds: float, lp_solves: int, cost: float, bound: float | None, end: str = "\n"
    ) -> None:
        best = "none yet" if cost == math.inf else money(cost)
        line = f"{seconds:6.0f} s  {lp_solves:>11,} LPs  best plan: {best:<16}"
        if bound is not None:
            gap = f"  gap: {relative_gap(cost, bound):<7.2%}" if cost < math.inf else ""
            line += f"bound: {money(min(bound, cost)):<12}{gap}"
        print(line, end=end, file=sys.stderr, flush=True)
