"""One tag's readings in the order of the rows. That order resolves times that occur twice."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.historian.columns.cells import EMPTY
from hrsg_monitor.historian.spool import Readings
from hrsg_monitor.historian.time.zones import second_time_round
from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import SECOND

_TIMES_PER_BLOCK, _MAX_BLOCKS = 200, 50


class RowOrder:
    def __init__(self, hand_on: Callable[[Readings], None]) -> None:
        self._hand_on = hand_on
        self._count = 0
        self._direction = 0  # positive if mostly oldest first
        self._in_repeated_hour: list[tuple[NDArray[np.int64], Readings, Array]] = []
        # The earliest times of each block of rows. A repeated row of titles begins a new block.
        self.blocks: dict[int, Times] = {}
        self.thinned = 0  # readings that were left out, because a later one has the same second

    def add(self, readings: Readings, later: Array) -> None:
        """`later` differs from a reading's time where that is in autumn's repeated hour."""
        kept = _last_of_each_second(readings)
        self.thinned += int((~kept & (readings["status"] != EMPTY)).sum())
        readings, later = readings.compress(kept), later[kept]
        twice = readings["time"] != later
        if twice.any():
            places = self._count + np.flatnonzero(twice)
            self._in_repeated_hour.append((places, readings[twice], later[twice]))
        self._count += readings.size
        self._direction += int(np.sign(np.diff(readings["time"])).sum())
        self._hand_on(readings.compress(~twice & (readings["status"] != EMPTY)))

    def note_blocks(self, times: Times, blocks: Times) -> None:
        for block in np.unique(blocks)[:_MAX_BLOCKS].tolist():
            both = np.concatenate([self.blocks.get(block, times[:0]), times[blocks == block]])
            self.blocks[block] = np.unique(np.sort(both)[:_TIMES_PER_BLOCK])

    def place_repeated_hour(self) -> bool:
        """Passes on the readings of the repeated hour. False if their order leaves it unclear."""
        if not self._in_repeated_hour:
            return True
        places, readings, later = map(np.concatenate, zip(*self._in_repeated_hour, strict=True))
        second = second_time_round(places, readings["time"].astype(float), self._direction < 0)
        if second is None:
            return False
        readings["time"][second] = later[second]
        self._hand_on(readings[readings["status"] != EMPTY])
        return True


def _last_of_each_second(readings: Readings) -> Mask:
    """Keeps the last row of each second, for a fast logger that writes only whole seconds."""
    kept = np.ones(readings.size, bool)
    filled = np.flatnonzero(readings["status"] != EMPTY)
    steps = np.diff(readings["time"][filled])
    if steps.any() and not steps.all() and np.median(abs(steps[steps != 0])) == SECOND:
        kept[filled[:-1][steps == 0]] = False
    return kept


def interleave(first: Times, second: Times) -> bool:
    """Whether these sorted times cover one period, and yet are mostly not the same times."""
    if not (first.size and second.size):
        return False
    start, stop = max(first[0], second[0]), min(first[-1], second[-1])
    fewer, more = sorted((t[(t >= start) & (t <= stop)] for t in (first, second)), key=len)
    return fewer.size >= 2 and bool(np.isin(fewer, more).mean() < 0.5)
