"""Rewrites the alarms of imported rows, so that each alarm that is raised is also cleared."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal import events
from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import Mask

# Returns the events of some rows. After a break in the rows, the second argument names the alarms
# that are active at their start.
EventsOf = Callable[[slice, Collection[str] | None], Sequence[Event]]


class AlarmRewriter:
    """Takes one unit's rows, oldest first. The service's own events are never touched.

    The rows form continuous stretches, which end at gaps and at rows that must not be changed. At
    each end, the new alarms are joined to the stored ones outside, or else are cleared. The same is
    done after every page, so the record stays consistent if the work is interrupted.
    """

    def __init__(self, journal: Journal, hrsg: str, watched: Collection[str]) -> None:
        self._journal, self._hrsg, self._watched = journal, hrsg, watched
        self._stored: dict[str, list[Event]] = {}
        for event in events.between(journal, 0, times.LATEST, hrsg):
            if event.historical:
                self._stored.setdefault(event.name, []).append(event)
        self._active: dict[str, Event] = {}
        self._endings: list[Event] = []
        self._written_to = -1

    def rewrite(self, starts: Times, stops: Times, skipped: Mask, events_of: EventsOf) -> None:
        """Call it in the transaction that stores the rows."""
        gaps = (starts[1:] > stops[:-1]) & ~skipped[1:]
        breaks = 1 + np.flatnonzero(gaps | (skipped[1:] != skipped[:-1]))
        for first, beyond in pairwise([0, *breaks.tolist(), starts.size]):
            rows, start, stop = slice(first, beyond), int(starts[first]), int(stops[beyond - 1])
            if skipped[first]:
                # The events are not stored, but the timers of delays and start-ups must keep
                # running.
                events_of(rows, None)
            elif start == self._written_to:
                events.withdraw(self._journal, [event.id for event in self._endings])
                self._write(start, stop, events_of(rows, None))
            else:
                self._write(start, stop, events_of(rows, self._begin(start)))

    def _begin(self, start: int) -> Collection[str]:
        active = [raised for raised, _ in self._spanning(start).values()]
        dropped = [_ending(e, start) for e in active if e.name not in self._watched]
        events.add_historical(self._journal, dropped)
        self._active = {e.name: e for e in active if e.name in self._watched}
        return set(self._active)

    def _write(self, start: int, stop: int, found: Sequence[Event]) -> None:
        for event in found:
            self._active.pop(event.name, None)
            if event.event == "raised":
                self._active[event.name] = event
        continuing = self._spanning(stop)
        self._endings = [
            _ending(e, stop) for e in self._active.values() if e.name not in continuing
        ]
        events.replace_historical(self._journal, self._hrsg, start, stop, [*found, *self._endings])
        for raised, cleared in continuing.values():
            if raised.name in self._active:
                continue
            if cleared.time == stop:
                events.withdraw(self._journal, [cleared.id])
            else:
                again = replace(raised, time=stop, value=None).as_historical()
                events.add_historical(self._journal, [again])
        self._written_to = stop

    def _spanning(self, moment: int) -> dict[str, tuple[Event, Event]]:
        """The stored alarms that were raised before this moment, and not cleared before it."""
        found = {}
        for name, stored in self._stored.items():
            after = bisect_left(stored, moment, key=lambda event: event.time)
            pair = stored[after - 1 : after + 1] if after else []
            if [event.event for event in pair] == ["raised", "cleared"]:
                found[name] = pair[0], pair[1]
        return found


def _ending(raised: Event, stop: int) -> Event:
    text = "Ended with the data."
    ended = replace(raised, event="cleared", state="returned", message=text, value=None)
    return replace(ended, time=stop - 1).as_historical()
