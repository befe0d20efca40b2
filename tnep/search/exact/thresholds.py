"""How far each round of `exact` raises its threshold.

A round's work grows about exponentially with the threshold, at a rate that the last two show.
"""

import math

from tnep.operation.evaluator import Evaluator

FIRST_STEP = 0.15  # as a share of the root's gap
GROWTH = 4.0  # the intended ratio of one round's work to that of the round before
STRETCH = 1.25  # the largest ratio of two steps, as early rounds are too small to show the rate
FLAT, FLAT_STRETCH = 1.1, 3.0  # after work has grown by less than FLAT, the step grows this much
LAST_STEPS = 2.0  # a round that ends the search may take this many steps, as it is needed anyway
# A round is reviewed each time REVIEW_AFTER of the time left has gone. If it will not finish, it
# gives up the share RETREAT of its step, because a round that is cut short proves nothing.
REVIEW_AFTER, RETREAT = 0.25, 1 / 3
# A round is planned to take at most the share PLANNED of the time left. The searched share of its
# tree lags far behind its work, so its first review comes well after that.
PLANNED, FIRST_REVIEW = 0.45, 0.75


class Thresholds:
    def __init__(self, evaluator: Evaluator, gap: float) -> None:
        self._evaluator, self._step = evaluator, FIRST_STEP * gap
        self._bound = self._threshold = self._began = 0.0
        self._work = self._first_lp = 0
        self._reviewed = 0.0, math.inf  # the share searched, and the seconds left
        self._review_at = 0.0  # seconds left

    def begin_round(self, bound: float, target: float) -> None:
        is_last = target - bound <= LAST_STEPS * self._step or bound + self._step == bound
        self._bound, self._threshold = bound, target if is_last else bound + self._step
        self._first_lp, left = self._evaluator.lp_solves, self._evaluator.seconds_left
        self._reviewed, self._began = (0.0, left), self._evaluator.seconds
        self._review_at = left * (1 - FIRST_REVIEW)

    def current(self, searched: float) -> float:
        """Return the threshold, given the share of the round's tree that has been searched."""
        (searched_then, left_then), left = self._reviewed, self._evaluator.seconds_left
        if left < self._review_at:
            if (searched - searched_then) * left < (1 - searched) * (left_then - left):
                self._threshold -= RETREAT * (self._threshold - self._bound)
            self._reviewed, self._review_at = (searched, left), (1 - REVIEW_AFTER) * left
        return self._threshold

    def end_round(self) -> None:
        work, step = self._evaluator.lp_solves - self._first_lp + 1, self._threshold - self._bound
        if not self._work:
            stretch = STRETCH
        elif work < FLAT * self._work:
            stretch = FLAT_STRETCH
        else:
            took = max(self._evaluator.seconds - self._began, 1e-9)
            growth = min(GROWTH, max(1.0, PLANNED * self._evaluator.seconds_left / took))
            stretch = min(STRETCH, math.log(growth) / math.log(work / self._work))
        self._step, self._work = max(stretch * step, self._step / 4), work
