"""Each instrument's state over time: what it is now, since when, and its share of good time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor.readings.quality import IS_FAULT, Codes, Status
from hrsg_monitor.readings.raw import Times
from hrsg_monitor.times import DAY, HOUR, format_duration, iso

RECENT = 7 * DAY  # the period of the console and of `check`
_SOUND = 99.0  # % of its time; an instrument that is good for longer needs no mention


class TimeInStatus(NamedTuple):
    """The time that an instrument spent in a status other than good, in ms."""

    instrument: str
    status: int
    duration: int
    last_start: int  # of the last unbroken part of that time
    last_stop: int


class Coverage(NamedTuple):
    """The time for which these instruments were recorded at all."""

    instruments: tuple[str, ...]
    duration: int
    start: int
    stop: int


@dataclass(frozen=True)
class InstrumentHealth:
    name: str
    status: Status  # at the end of the record
    since: int
    good_pct: float | None  # of the time that it was in use
    hours: dict[Status, float]  # in each status other than good, the longest first

    @property
    def has_no_faults(self) -> bool:
        return not self.hours

    @property
    def is_noteworthy(self) -> bool:
        """Whether it has a fault at the end, or was not good for more than a moment."""
        return bool(IS_FAULT[self.status] or (self.good_pct is not None and self.good_pct < _SOUND))

    @property
    def why(self) -> str:
        """The reason for the present status or, if that is good, for the longest problem."""
        reason = self.status.explanation
        if not reason and self.hours:
            status, hours = next(iter(self.hours.items()))
            reason = f"for {format_duration(hours * HOUR)} in all, {status.explanation}"
        return reason

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "state": self.status.label,
            "since": iso(self.since),
            "why": self.why,
            "good_pct": self.good_pct,
            "hours": {status.label: hours for status, hours in self.hours.items()},
        }


def times_in_status(
    names: Sequence[str], times: Times, durations: Times, status: Codes
) -> Iterator[TimeInStatus]:
    """`status` is indexed [instrument, time]."""
    for row in np.flatnonzero(status.any(axis=1)).tolist():
        for code in np.flatnonzero(np.bincount(status[row])[1:]) + 1:
            where = np.flatnonzero(status[row] == code)
            start, last = where[np.diff(where, prepend=-2) > 1][-1], where[-1]
            stop = int(times[last] + durations[last])
            yield TimeInStatus(
                names[row], int(code), int(durations[where].sum()), int(times[start]), stop
            )


class Health:
    """Sums up each instrument's health. Add the records in order, the oldest first."""

    def __init__(self) -> None:
        self._coverages: dict[tuple[str, ...], Coverage] = {}
        self._time: dict[str, Counter[Status]] = defaultdict(Counter)
        self._last: dict[str, TimeInStatus] = {}

    def add(self, names: Sequence[str], times: Times, durations: Times, status: Codes) -> None:
        stop = int(times[-1] + durations[-1])
        self.add_coverage(Coverage(tuple(names), int(durations.sum()), int(times[0]), stop))
        self.add_times_in_status(times_in_status(names, times, durations, status))

    def add_coverage(self, coverage: Coverage) -> None:
        if known := self._coverages.get(coverage.instruments):
            coverage = known._replace(
                duration=known.duration + coverage.duration, stop=coverage.stop
            )
        self._coverages[coverage.instruments] = coverage

    def add_times_in_status(self, found: Iterable[TimeInStatus]) -> None:
        for entry in sorted(found, key=lambda entry: entry.last_stop):
            self._time[entry.instrument][Status(entry.status)] += entry.duration
            last = self._last.get(entry.instrument)
            if last and last.status == entry.status and entry.last_start <= last.last_stop:
                entry = entry._replace(last_start=last.last_start)
            self._last[entry.instrument] = entry

    def of_instruments(self) -> list[InstrumentHealth]:
        names = dict.fromkeys(name for names in self._coverages for name in names)
        return [self._of(name) for name in names]

    def _of(self, name: str) -> InstrumentHealth:
        coverages = [
            coverage for coverage in self._coverages.values() if name in coverage.instruments
        ]
        time, last = Counter(self._time[name]), self._last.get(name)
        in_use = sum(coverage.duration for coverage in coverages) - time.pop(Status.NOT_IN_USE, 0)
        status, since = Status.GOOD, min(coverage.start for coverage in coverages)
        if last and last.last_stop >= max(coverage.stop for coverage in coverages):
            status, since = Status(last.status), last.last_start
        elif last:
            since = last.last_stop
        good_pct = 100 * (1 - time.total() / in_use) if in_use > 0 else None
        hours = {status: duration / 3.6e6 for status, duration in time.most_common()}
        return InstrumentHealth(name, status, since, good_pct, hours)
