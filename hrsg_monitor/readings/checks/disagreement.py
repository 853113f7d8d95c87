"""How long instruments have disagreed, and which of them has caused it."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit
from hrsg_monitor.readings.checks.state import Beyond, Lasted, Latest, Previous, State, TimeSince
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR, MINUTE

_LAG = 2 * MINUTE  # one sound instrument may follow a change this much later than another
_STANDS_AFTER = 30 * MINUTE
_CLOSE = 0.4  # of the limit: instruments that are this close agree well
_CLOSE_FOR = HOUR  # a standing disagreement ends when they have agreed well for longer
_WITHIN_LIMIT_FOR = DAY  # or have stayed within the limit for longer
_ALONE = 3  # an instrument has moved alone if it has moved this many times as far as any other


class Gap(NamedTuple):
    exists: Mask
    is_no_lag: Mask  # it has lasted for longer than an instrument's lag
    stands: Mask  # it has lasted, and goes on through scatter


class Disagreement(State):
    """Judges the gap between instruments over hours. Where it is NaN, the verdict stays.

    >>> gap, clock = np.array([0, 1.2, 1.2, 0.7, 0.1, 0.1]), np.arange(6.0) * HOUR
    >>> Disagreement()(gap, 1.0, clock).stands
    array([False, False,  True,  True,  True, False])
    """

    is_over: Beyond
    over_for: Lasted
    since_over: TimeSince
    since_within: TimeSince
    since_apart: TimeSince
    stands: Latest

    def __call__(self, gap: Array, limit: Limit, clock: Array) -> Gap:
        is_over = self.is_over(gap, limit)
        begins = self.over_for(is_over, clock) >= _STANDS_AFTER
        ends = (self.since_apart(~(gap <= _CLOSE * limit), clock) > _CLOSE_FOR) | (
            self.since_over(is_over, clock) > _WITHIN_LIMIT_FOR
        )
        stands = self.stands(begins | ends, begins, 0) == 1
        is_no_lag = self.since_within(~is_over, clock) >= _LAG
        return Gap(is_over | stands, is_no_lag | stands, stands)


class Culprit(State):
    """Which instrument began a disagreement by a step of its own. They are the first axis.

    Its step since they last agreed is over the limit, and far larger than any other's. A slow
    drift has no culprit. The blame stays until they agree again.

    >>> t1, t2 = temperatures = np.array([[105.0, 106, 10, 10], [38, 38, 39, 60]])
    >>> Culprit()(temperatures, agree=t1 > t2, disagree=t1 < t2, limit=20)
    array([[False, False,  True,  True],
           [False, False, False, False]])
    """

    agreed_values: Latest
    disagree: Latest
    disagreed: Previous
    blamed: Latest

    def __call__(self, values: Array, agree: Mask, disagree: Mask, limit: Limit) -> Mask:
        step = np.nan_to_num(abs(values - self.agreed_values(agree, values)))
        disagreed = self.disagreed(self.disagree(agree | disagree, disagree, 0), 0) == 1
        is_alone = step > _ALONE * np.sort(step, axis=0)[-2]
        is_blamed: Mask = self.blamed(disagree & ~disagreed, is_alone & (step > limit), 0) == 1
        return is_blamed & disagree
