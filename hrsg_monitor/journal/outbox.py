"""The cycles, events and other records that have not yet been delivered to InfluxDB."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal import blocks, cycles, events
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.sentences import stored

_COUNT_UP_TO = 1_000_000  # counting further would block the journal for too long
_BLOCKS_COUNTED = 100_000
_REJECTS_KEPT = 100_000


class CycleKey(NamedTuple):
    row_id: int  # a recalculation changes it
    due: int  # incremented when the cycle has to be written again


class PackedKey(NamedTuple):
    block_id: int
    revision: int
    row: int


class PointKey(NamedTuple):
    table: str
    row_id: int
    due: int


Key = CycleKey | PackedKey | PointKey | str  # the last is the id of an event
# The other tables that InfluxDB gets, each with the columns that it gets of them.
POINT_TABLES = {
    "notes": ("id", "kind", "signal", "text", "user", "withdrawn"),
    "health_days": ("heat_of_clean_pct", "withdrawn"),
}


class Point(NamedTuple):
    hrsg: str
    time: int
    columns: dict[str, Any]


@dataclass(frozen=True)
class Batch:
    cycles: dict[CycleKey | PackedKey, Cycle]
    events: list[tuple[Event, bool]]  # each with whether it has been withdrawn
    points: dict[PointKey, Point]
    more_before: int | None = None  # if the batch is full: the time at which it stops

    def __bool__(self) -> bool:
        return bool(self.cycles or self.events or self.points)

    @property
    def newest(self) -> int:
        records: tuple[Cycle | Event | Point, ...] = (
            *self.cycles.values(),
            *(e for e, _ in self.events),
            *self.points.values(),
        )
        return max(record.time for record in records)

    def without(self, keys: Collection[Key]) -> "Batch":
        return Batch(
            {key: cycle for key, cycle in self.cycles.items() if key not in keys},
            [entry for entry in self.events if entry[0].id not in keys],
            {key: point for key, point in self.points.items() if key not in keys},
        )


def next_batch(journal: Journal, limit: int, start: int = 0, stop: int = times.LATEST) -> Batch:
    """The newest records of this period that are due."""
    newest = "WHERE due AND time >= ? AND time < ? ORDER BY time DESC LIMIT ?"
    with journal.snapshot():
        query = f"SELECT id, due, {cycles.COLUMNS} FROM cycles {newest}"
        found: list[tuple[CycleKey | PackedKey, Cycle]] = [
            (CycleKey(*row[:2]), cycles.from_row(journal, row[2:]))
            for row in journal.rows(query, start, stop, limit)
        ]
        earliest = found[-1][1].time if len(found) == limit else start
        found += _packed_and_due(journal, limit, earliest, stop)
    due_cycles = dict(sorted(found, key=lambda entry: -entry[1].time)[:limit])
    more_before = [*due_cycles.values()][-1].time if len(due_cycles) == limit else None
    event_rows = journal.db.execute(
        f"SELECT withdrawn, {events.COLUMNS} FROM events {newest}",
        (more_before or start, stop, limit),
    ).fetchall()
    due_events = [(events.from_row(row[1:]), bool(row[0])) for row in event_rows]
    if len(due_events) == limit:
        more_before = due_events[-1][0].time
    points = {}
    for table, columns in POINT_TABLES.items():
        rows = journal.db.execute(
            f"SELECT rowid, due, hrsg, time, {', '.join(columns)} FROM {table} {newest}",
            (more_before or start, stop, limit),
        ).fetchall()
        for row_id, due, hrsg, time, *values in rows:
            named = dict(zip(columns, values, strict=True))
            points[PointKey(table, row_id, due)] = Point(hrsg, time, named)
        if len(rows) == limit:
            more_before = rows[-1][3]
    return Batch(due_cycles, due_events, points, more_before)


def _packed_and_due(
    journal: Journal, limit: int, start: int, stop: int
) -> list[tuple[PackedKey, Cycle]]:
    """It takes block after block, so the order of time holds only within each unit."""
    found: list[tuple[PackedKey, Cycle]] = []
    query = "SELECT id FROM blocks WHERE due AND newest_due >= ? AND time < ? ORDER BY newest_due"
    for (block_id,) in journal.db.execute(f"{query} DESC", (start, stop)):
        (block,) = blocks.select(journal, "id = ?", block_id)
        for series in blocks.unpacked(journal, [block]):
            rows = np.flatnonzero(series.due & (series.times >= start) & (series.times < stop))
            found += [
                (PackedKey(block.id, block.revision, row), series.cycle(row))
                for row in rows[::-1][: limit - len(found)].tolist()
            ]
        if len(found) == limit:
            break
    return found


def _packed_delivered(journal: Journal, done: Sequence[tuple[PackedKey, Cycle]]) -> None:
    for identity, entries in groupby(sorted(done), key=lambda entry: entry[0][:2]):
        keys, (cycle, *_) = zip(*entries, strict=True)
        hour = journal.calendar.floor("hour", cycle.time)
        is_same = "id = ? AND revision = ? AND hrsg = ? AND hour = ?"
        for block in blocks.select(journal, is_same, *identity, cycle.hrsg, hour):
            for series in blocks.unpacked(journal, [block]):
                due = series.due & ~np.isin(np.arange(len(series)), [key.row for key in keys])
                blocks.set_due(journal, block, series, due, block.revision)


def delivered(journal: Journal, batch: Batch, rejects: Sequence[tuple[str, str]]) -> None:
    """Marks the batch as done, and keeps each (line, reason) that the server refused."""
    with journal.transaction():
        # More than the id is matched: the journal may have been swapped since the batch was read.
        journal.db.executemany(
            "UPDATE cycles SET due = 0 WHERE id = ? AND due = ? AND time = ? AND hrsg = ?",
            [(*k, c.time, c.hrsg) for k, c in batch.cycles.items() if isinstance(k, CycleKey)],
        )
        packed = [(key, c) for key, c in batch.cycles.items() if isinstance(key, PackedKey)]
        _packed_delivered(journal, packed)
        journal.db.executemany(
            # An older release stored a message without its figures.
            "UPDATE events SET due = 0 WHERE id = ? AND message IN (?, ?) AND withdrawn = ?",
            [(e.id, e.message, stored(e.message), withdrawn) for e, withdrawn in batch.events],
        )
        for (table, row_id, due), point in batch.points.items():
            journal.db.execute(
                f"UPDATE {table} SET due = 0 WHERE rowid = ? AND due = ? AND time = ?",
                (row_id, due, point.time),
            )
        if rejects:
            keep_rejects(journal, rejects)


def keep_rejects(journal: Journal, rejects: Sequence[tuple[str, str]]) -> None:
    with journal.transaction():
        journal.db.executemany(
            "INSERT INTO rejects VALUES (?, ?, ?)", [(times.now(), *reject) for reject in rejects]
        )
        journal.count("rejected_lines", len(rejects))
        newest = journal.one("SELECT max(rowid) FROM rejects") or 0
        journal.db.execute("DELETE FROM rejects WHERE rowid <= ?", (newest - _REJECTS_KEPT,))


def last_reject(journal: Journal) -> str:
    return journal.one("SELECT reason FROM rejects ORDER BY rowid DESC") or ""


def backlog(journal: Journal) -> int:
    """Cycles and events that wait. The count of a very long backlog stops early."""
    of_rows = sum(
        journal.one(f"SELECT count(*) FROM (SELECT 1 FROM {table} WHERE due LIMIT {_COUNT_UP_TO})")
        for table in ("cycles", "events")
    )
    query = f"SELECT total(due) FROM (SELECT due FROM blocks WHERE due LIMIT {_BLOCKS_COUNTED})"
    return int(of_rows + journal.one(query) + (journal.meta("backlog_on_disk") or 0))


def due_in_hour(journal: Journal, hrsg: str, hour: int) -> int:
    return int(
        journal.one(
            """SELECT total(due > 0) + (SELECT total(due) FROM blocks WHERE hrsg = ?1 AND hour = ?2)
               FROM cycles WHERE hrsg = ?1 AND time >= ?2 AND time < ?3""",
            *(hrsg, hour, hour + times.HOUR),
        )
    )


def resend(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Makes a period's records due again."""
    cycles.make_due(journal, hrsg, start, stop)
    where = "SET due = due + 1 WHERE hrsg = ? AND time >= ? AND time < ?"
    for table in ("events", *POINT_TABLES):
        with journal.transaction():
            journal.db.execute(f"UPDATE {table} {where}", (hrsg, start, stop))
