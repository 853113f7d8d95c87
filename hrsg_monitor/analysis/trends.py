"""A period as a series of buckets, each with its mean, extremes and coverage."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import SECONDS, Summary, Times
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import STORED_RESULTS
from hrsg_monitor.times import DAY, HOUR, MINUTE, SECOND, from_datetime, to_datetime

MAX_POINTS = 10_000
FIELDS = (*STORED_RESULTS, *INPUTS)

_ROUND_STEPS = (
    *(n * SECOND for n in (1, 2, 5, 10, 15, 30)),
    *(n * MINUTE for n in (1, 2, 3, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
)
_LONGEST_FROM_CYCLES = 2 * DAY  # longer periods are read from the rollups


@dataclass(frozen=True)
class Trend:
    edges: Times
    summary: Summary

    def coverage(self, name: str) -> Array:
        """The share of each bucket's time for which this field has a value."""
        seconds = np.diff(self.edges) / 1000
        return np.minimum(self.summary.statistic(SECONDS, name) / seconds, 1.0)


def trend(journal: Journal, hrsg: str, edges: Sequence[int], fields: Sequence[str]) -> Trend:
    return Trend(
        np.array(edges), rollups.summarise(journal, hrsg, edges, list(dict.fromkeys(fields)))
    )


def check_request(start: int, stop: int, fields: Sequence[str] = ()) -> None:
    if start >= stop:
        raise InputError("The period is empty: from must be before to.")
    for field in fields:
        require_choice("The field", field, FIELDS)


def bucket_edges(calendar: Calendar, start: int, stop: int, points: int) -> list[int]:
    """Edges on round local times for at most this many buckets."""
    if not 1 <= points <= MAX_POINTS:
        raise InputError(f"points must be from 1 to {MAX_POINTS}.")
    if points == 1:
        return [start, stop]
    # A period that starts between two round times has one bucket more.
    wanted = max((stop - start) / points, HOUR if stop - start > _LONGEST_FROM_CYCLES else 0)
    for step in (step for step in _ROUND_STEPS if step >= wanted):
        if (
            len(edges := _clipped(whole_steps(calendar, start, stop, step), start, stop))
            <= points + 1
        ):
            return edges
    periods = calendar.edges("day" if wanted <= 15 * DAY else "month", start, stop)
    return _clipped(periods[:: math.ceil((len(periods) - 1) / points)], start, stop)


def whole_steps(calendar: Calendar, start: int, stop: int, step: int) -> list[int]:
    """Edges a step apart that cover the period. Days and their parts follow the local clock."""
    if step % DAY == 0:
        edges = calendar.edges("day", start, stop + step + DAY)[:: step // DAY]
    elif step > HOUR and DAY % step == 0:
        days = (to_datetime(day, calendar.zone) for day in calendar.edges("day", start, stop))
        offsets = [timedelta(milliseconds=offset) for offset in range(0, DAY, step)]
        edges = sorted({from_datetime(day + offset) for day in days for offset in offsets})
    else:
        first = start - (start - calendar.floor("day", start)) % step
        return list(range(first, stop + step, step))
    return edges[bisect_right(edges, start) - 1 : bisect_left(edges, stop) + 1]


def _clipped(edges: Sequence[int], start: int, stop: int) -> list[int]:
    return [start, *(edge for edge in edges if start < edge < stop), stop]
