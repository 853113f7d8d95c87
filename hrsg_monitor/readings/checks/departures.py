"""Tracks a value that leaves its level within a minute or two, with no cause in the plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.state import Carried, LastBefore, Latest, Previous, State
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, first_usable
from hrsg_monitor.times import MINUTE

LONGEST_LAG = 15 * MINUTE


class RecentValue(State):
    """The value at the start of the previous minute, or in the previous row if rows are slower.

    After a gap, and at the very start, this is the first value of the present minute.

    >>> RecentValue()(np.array([1.0, 2, 3, 4, 5]), times=np.arange(5) * MINUTE / 2)
    array([1., 1., 1., 1., 3.])
    """

    minute: LastBefore
    at_start: Latest
    at_previous_start: Previous
    earlier: Latest
    previous_minute: Latest

    def __call__(self, values: Array, times: Array, longest_lag: int = LONGEST_LAG) -> Array:
        known = np.isfinite(values)
        minute = np.broadcast_to(times // MINUTE, values.shape)
        minute_before = self.minute(known, minute)
        starts = known & (minute != minute_before)
        at_start = self.at_start(starts, values)
        earlier = self.earlier(starts, self.at_previous_start(at_start))
        is_recent = (minute - self.previous_minute(starts, minute_before)) * MINUTE <= longest_lag
        return first_usable(np.where(is_recent, earlier, np.nan), at_start)


class Episode(NamedTuple):
    """A time away from the level. `age` and `level` are NaN outside an episode."""

    begins: Mask
    age: Array
    level: Array  # the level before the departure


class Episodes(Carried):
    """An episode begins with a departure, and no other can begin until it is over.

    `is_over` takes an index to the later times of one series, the level before the departure, and
    the episode's age at each of those times.
    """

    def __call__(
        self,
        departs: Mask,
        level: Array,
        times: Array,
        is_over: Callable[[Any, float, Array], Mask],
    ) -> Episode:
        times = np.broadcast_to(times, departs.shape)
        began, old_levels = found = np.full((2, *departs.shape), np.nan)
        carried, begins = self.recall(found)[..., 0], np.zeros(departs.shape, bool)
        for series in map(tuple, np.argwhere(departs.any(axis=-1) | np.isfinite(carried[0]))):
            (start_time, old_level), start = carried[:, *series], 0
            while start < times.shape[-1]:
                if np.isnan(start_time):
                    if not departs[series][start:].any():
                        break
                    start += int(departs[series][start:].argmax())
                    start_time, old_level = times[series][start], level[series][start]
                    begins[series][start] = True
                rest = (*series, slice(start, None))
                over = is_over(rest, old_level, times[rest] - start_time)
                length = int(np.append(over, 1).argmax())
                began[rest][:length], old_levels[rest][:length] = start_time, old_level
                start, start_time = start + length + 1, np.nan
        self.keep(found)
        return Episode(begins, times - began, old_levels)
