"""Rewriting the alarms of imported rows, so that each one raised is also cleared."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal import events
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.summary import Times
from hrsg_monitor.thermo.arrays import Mask

_LONGEST_BRIDGED_GAP = times.HOUR

# Gives the events of some rows. After a break it is told which alarms stand at their start.
EventsOf = Callable[[slice, Collection[str] | None], Sequence[Event]]


class AlarmRewriter:
    """Takes one unit's rows, oldest first. The service's own events are never touched.

    The rows form stretches, which end at a long gap and at rows to be left alone. At each end
    the new alarms are joined to the stored ones outside, or else ended.
    """

    def __init__(self, journal: Journal, hrsg: str, watched: Collection[str]) -> None:
        self._journal, self._hrsg, self._watched = journal, hrsg, watched
        stored = [e for e in events.between(journal, 0, times.LATEST, hrsg) if e.historical]
        self._stored_times = np.array([event.time for event in stored], np.int64)
        self._stored: dict[str, list[Event]] = {}
        for event in stored:
            self._stored.setdefault(event.name, []).append(event)
        self._standing: dict[str, Event] = {}
        self._open_to: int | None = None  # the end of the present stretch so far

    def rewrite(self, starts: Times, stops: Times, left_alone: Mask, events_of: EventsOf) -> None:
        before = np.append(self._open_to or 0, stops[:-1])
        count = self._stored_times.searchsorted
        breaks = (starts - before > _LONGEST_BRIDGED_GAP) | (count(starts) > count(before))
        breaks |= left_alone != np.append(self._open_to is None, left_alone[:-1])
        for first, beyond in pairwise(sorted({0, *np.flatnonzero(breaks).tolist(), starts.size})):
            rows, start, stop = slice(first, beyond), int(starts[first]), int(stops[beyond - 1])
            if breaks[first]:
                self.finish()
            if left_alone[first]:
                events_of(rows, None)  # so that delays and start-ups run on
                continue
            found = events_of(rows, self._begin(start) if breaks[first] else None)
            events.replace_historical(self._journal, self._hrsg, start, stop, found)
            for event in found:
                self._standing.pop(event.name, None)
                if event.event == "raised":
                    self._standing[event.name] = event
            self._open_to = stop

    def finish(self) -> None:
        """Ends the present stretch."""
        if (stop := self._open_to) is None:
            return
        going_on = self._spanning(stop)
        with self._journal.transaction():
            self._end((e for name, e in self._standing.items() if name not in going_on), stop)
            for name, (raised, cleared) in going_on.items():
                if name in self._standing:
                    continue
                if cleared.time == stop:
                    events.withdraw(self._journal, [cleared.id])
                else:
                    events.add_historical(self._journal, [_moved(raised, "raised", stop)])
        self._standing, self._open_to = {}, None

    def _begin(self, start: int) -> Collection[str]:
        standing = {name: raised for name, (raised, _) in self._spanning(start).items()}
        self._end((e for name, e in standing.items() if name not in self._watched), start)
        self._standing = {name: e for name, e in standing.items() if name in self._watched}
        return set(self._standing)

    def _spanning(self, moment: int) -> dict[str, tuple[Event, Event]]:
        """The stored alarms that were raised before this moment, and not cleared before it."""
        found = {}
        for name, stored in self._stored.items():
            after = bisect_left(stored, moment, key=lambda event: event.time)
            pair = stored[max(after - 1, 0) : after + 1]
            if [event.event for event in pair] == ["raised", "cleared"] and after:
                found[name] = pair[0], pair[1]
        return found

    def _end(self, standing: Iterable[Event], stop: int) -> None:
        ended = (_moved(raised, "cleared", stop - 1) for raised in standing)
        events.add_historical(
            self._journal,
            [replace(e, state="returned", message="Ended with the data.") for e in ended],
        )


def _moved(event: Event, kind: str, time: int) -> Event:
    return replace(event, event=kind, time=time, value=None).as_historical()
