"""Hours, days and months on the plant's own calendar."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.times import HOUR, from_datetime, to_datetime

Level = Literal["hour", "day", "month"]
LEVELS: tuple[Level, ...] = ("hour", "day", "month")


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo
    phase: int = 0  # the offset of the zone's full hours from UTC's, such as 30 minutes in India

    @staticmethod
    def phase_of(zone: ZoneInfo, time: int) -> int:
        offset = to_datetime(time, zone).utcoffset() or timedelta()
        return offset // timedelta(milliseconds=1) % HOUR

    def floor(self, level: Level, time: int) -> int:
        """The start of the period that holds this time."""
        hour = time - (time + self.phase) % HOUR
        if level == "hour":
            return hour
        return self._start(self._first_day(level, hour))

    def hours_of(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """The start of each time's hour."""
        return times - (times + self.phase) % HOUR

    def after(self, level: Level, time: int) -> int:
        """The start of the next period."""
        start = self.floor(level, time)
        if level == "hour":
            return start + HOUR
        first = self._first_day(level, start)
        if level == "day":
            return self._start(first + timedelta(days=1))
        return self._start((first + timedelta(days=32)).replace(day=1))

    def ceiling(self, level: Level, time: int) -> int:
        return time if self.floor(level, time) == time else self.after(level, time)

    def edges(self, level: Level, start: int, stop: int) -> list[int]:
        """The edges of the whole periods that cover the span."""
        edges = [self.floor(level, start)]
        while edges[-1] < stop:
            edges.append(self.after(level, edges[-1]))
        return edges

    def edges_within(self, level: Level, start: int, stop: int) -> list[int]:
        """Like `edges`, but the first and the last period are cut to the span."""
        return [start, *self.edges(level, start, stop)[1:-1], stop]

    def year_edges(self, start: int, stop: int) -> list[int]:
        """The edges of the whole years that cover the span."""
        first, last = (to_datetime(time, self.zone).year for time in (start, stop - 1))
        return [self._start(datetime(y, 1, 1, tzinfo=self.zone)) for y in range(first, last + 2)]

    def _first_day(self, level: Level, time: int) -> datetime:
        local = to_datetime(time, self.zone)
        return datetime(
            local.year, local.month, local.day if level == "day" else 1, tzinfo=self.zone
        )

    def _start(self, midnight: datetime) -> int:
        # A day is made of whole hours, even if the zone has since been changed to another phase.
        return self.ceiling("hour", from_datetime(midnight))
