"""Follows a figure that leaves its level within a minute or two, with no cause in the plant."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.memory import Memory
from hrsg_monitor.thermo.arrays import Array, Mask, first_usable
from hrsg_monitor.times import MINUTE

_LONGEST_LAG = 15 * MINUTE
_QUIET = 30 * MINUTE  # with no departure, before another episode can begin


class Episode(NamedTuple):
    begins: Mask
    age: Array  # infinite if there has been none
    level: Array  # that it left


def a_moment_ago(memory: Memory, name: str, values: Array, times: Array) -> Array:
    """As it was at the start of the minute before, or in the row before where rows are slower.

    NaN after a gap. Within the first minute it is the first value.
    """
    known = np.isfinite(values)
    minute = np.broadcast_to(times // MINUTE, values.shape)
    starts = known & (minute != memory.last_before(f"{name}: minute", known, minute))
    at_start = memory.latest(f"{name}: at start", starts, values)
    earlier = memory.latest(f"{name}: earlier", starts, memory.previous(f"{name}: last", at_start))
    earlier_minute = memory.latest(
        f"{name}: earlier minute", starts, memory.last_before(f"{name}: start", starts, minute)
    )
    is_recent = (minute - earlier_minute) * MINUTE <= _LONGEST_LAG
    return first_usable(np.where(is_recent, earlier, np.nan), at_start)


def episode(memory: Memory, name: str, departs: Mask, level: Array, times: Array) -> Episode:
    """An episode begins with the first departure after a quiet time."""
    begins = departs & ~(times - memory.last_before(f"{name}: departed", departs, times) < _QUIET)
    age = memory.time_since(f"{name}: began", begins, times)
    return Episode(begins, age, memory.latest(f"{name}: level", begins, level))
