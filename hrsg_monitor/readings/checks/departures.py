"""Tracks a value that leaves its level within a minute or two, with no cause in the plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, first_usable
from hrsg_monitor.times import MINUTE

LONGEST_LAG = 15 * MINUTE


class Episode(NamedTuple):
    """A time away from the level. `age` and `level` are NaN outside an episode."""

    begins: Mask
    age: Array
    level: Array  # the level before the departure


def recent_value(
    memory: Memory, name: str, values: Array, times: Array, longest_lag: int = LONGEST_LAG
) -> Array:
    """The value at the start of the previous minute, or in the previous row if rows are slower.

    After a gap, and at the very start, this is the first value of the present minute.
    """
    known = np.isfinite(values)
    minute = np.broadcast_to(times // MINUTE, values.shape)
    starts = known & (minute != memory.last_before(f"{name}: minute", known, minute))
    at_start = memory.latest(f"{name}: at start", starts, values)
    earlier = memory.latest(f"{name}: earlier", starts, memory.previous(f"{name}: last", at_start))
    earlier_minute = memory.latest(
        f"{name}: earlier minute", starts, memory.last_before(f"{name}: start", starts, minute)
    )
    is_recent = (minute - earlier_minute) * MINUTE <= longest_lag
    return first_usable(np.where(is_recent, earlier, np.nan), at_start)


def episode(
    memory: Memory,
    name: str,
    departs: Mask,
    level: Array,
    times: Array,
    is_over: Callable[[Any, float, Array], Mask],
) -> Episode:
    """An episode begins with a departure, and no other can begin until it is over.

    `is_over` takes an index to the later times of one series, the level before the departure, and
    the episode's age at each of those times.
    """
    times = np.broadcast_to(times, departs.shape)
    carried = memory.recall(name, np.array([departs] * 2), np.nan)[..., 0]
    began, old_levels = found = np.full((2, *departs.shape), np.nan)
    for series in map(tuple, np.argwhere(departs.any(axis=-1) | np.isfinite(carried[0]))):
        (start_time, old_level), start = carried[:, *series], 0
        while start < times.shape[-1]:
            if np.isnan(start_time):
                if not departs[series][start:].any():
                    break
                start += int(departs[series][start:].argmax())
                start_time, old_level = times[series][start], level[series][start]
            rest = (*series, slice(start, None))
            length = int(np.append(is_over(rest, old_level, times[rest] - start_time), 1).argmax())
            began[rest][:length], old_levels[rest][:length] = start_time, old_level
            start, start_time = start + length + 1, np.nan
    memory.keep(name, found)
    return Episode(began == times, times - began, old_levels)
