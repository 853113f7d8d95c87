"""Alarm events as a file, and as statistics."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from statistics import median

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.textfiles import spreadsheet_safe

_COLUMNS = (
    "hrsg",
    "name",
    "event",
    "state",
    "priority",
    "value",
    "message",
    "user",
    "comment",
    "historical",
    "id",
)


def events_csv(events: Sequence[Event], zone: tzinfo) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["time", *_COLUMNS])
    for event in events:
        cells = [getattr(event, column) for column in _COLUMNS]
        safe = [spreadsheet_safe(cell) if isinstance(cell, str) else cell for cell in cells]
        writer.writerow([times.iso(event.time, zone), *safe])
    return text.getvalue()


@dataclass
class AlarmStatistics:
    name: str
    priority: str
    raised: int = 0
    historical: int = 0  # of those raised
    hours_active: float = 0.0
    responses: list[float] = field(default_factory=list)  # minutes from raised to acknowledged

    @property
    def median_response(self) -> float | None:
        return median(self.responses) if self.responses else None


def alarm_statistics(events: Sequence[Event], start: int, stop: int) -> list[AlarmStatistics]:
    """One unit's alarms, the most frequent first.

    `events` must begin before `start`, so that the alarms that were active then are known.
    """
    found: dict[str, AlarmStatistics] = {}
    active_since: dict[tuple[str, bool], int] = {}
    unanswered: dict[str, int] = {}

    def end(key: tuple[str, bool], time: int) -> None:
        if key in active_since:
            found[key[0]].hours_active += (
                max(time - max(active_since.pop(key), start), 0) / times.HOUR
            )

    for event in events:
        entry = found.setdefault(event.name, AlarmStatistics(event.name, event.priority))
        key = (event.name, event.historical)
        if event.event == "raised":
            active_since.setdefault(key, event.time)
            if event.time >= start:
                entry.raised += 1
                entry.historical += event.historical
                unanswered[event.name] = event.time
        elif event.event == "cleared":
            end(key, event.time)
        elif event.event == "acknowledged" and event.name in unanswered:
            entry.responses.append((event.time - unanswered.pop(event.name)) / times.MINUTE)
    for key in list(active_since):
        end(key, stop)
    return sorted(
        (s for s in found.values() if s.raised or s.hours_active), key=lambda s: -s.raised
    )
