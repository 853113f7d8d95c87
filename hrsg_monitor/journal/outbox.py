"""What InfluxDB has not been given yet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal import cycles, events
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.journal.database import Journal

_COUNT_UP_TO = 1_000_000  # counting further would hold up the journal
_REJECTS_KEPT = 100_000


class Purge(NamedTuple):
    hrsg: str
    start: int
    stop: int


@dataclass(frozen=True)
class Batch:
    cycles: dict[int, Cycle]  # by row id, which a recalculation changes
    events: list[tuple[Event, bool]]  # each with whether it has been withdrawn

    def __bool__(self) -> bool:
        return bool(self.cycles or self.events)


def next_batch(journal: Journal, limit: int) -> Batch:
    """Newest cycles first, so that after an outage the present does not wait for the past."""
    cycle_rows = journal.db.execute(
        f"SELECT id, {cycles.COLUMNS} FROM cycles WHERE due ORDER BY time DESC LIMIT ?", (limit,)
    ).fetchall()
    event_rows = journal.db.execute(
        f"SELECT withdrawn, {events.COLUMNS} FROM events WHERE due ORDER BY sequence DESC LIMIT ?",
        (limit,),
    ).fetchall()
    return Batch(
        {row[0]: cycles.from_row(journal, row[1:]) for row in cycle_rows},
        [(events.from_row(row[1:]), bool(row[0])) for row in event_rows],
    )


def delivered(journal: Journal, batch: Batch, rejects: Sequence[tuple[str, str]]) -> None:
    """Marks the batch as done, and keeps each (line, reason) that the server refused."""
    with journal.transaction():
        # More than the id is matched: the journal may have been swapped since the batch was read.
        journal.db.executemany(
            "UPDATE cycles SET due = 0 WHERE id = ? AND time = ? AND hrsg = ?",
            [(row_id, cycle.time, cycle.hrsg) for row_id, cycle in batch.cycles.items()],
        )
        journal.db.executemany(
            "UPDATE events SET due = 0 WHERE id = ? AND message = ? AND withdrawn = ?",
            [(event.id, event.message, withdrawn) for event, withdrawn in batch.events],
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
    """Cycles and events that wait, counted up to a million of each."""
    return sum(
        journal.one(f"SELECT count(*) FROM (SELECT 1 FROM {table} WHERE due LIMIT {_COUNT_UP_TO})")
        for table in ("cycles", "events")
    )


def resend(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Makes a period's cycles and events due again, a day at a time to keep transactions short."""
    first, last = cycles.span(journal, hrsg) or (0, 0)
    where = "SET due = 1 WHERE hrsg = ? AND time >= ? AND time < ?"
    for day in range(max(start, first), min(stop, last), times.DAY):
        journal.db.execute(f"UPDATE cycles {where}", (hrsg, day, min(day + times.DAY, stop)))
    journal.db.execute(f"UPDATE events {where}", (hrsg, start, stop))


def next_purge(journal: Journal) -> Purge | None:
    row = journal.db.execute("SELECT hrsg, start, stop FROM purges").fetchone()
    return row and Purge(*row)


def purged(journal: Journal, purge: Purge, deleted: bool) -> None:
    """Ends a purge. What was deleted in InfluxDB is then delivered afresh."""
    with journal.transaction():
        journal.db.execute("DELETE FROM purges WHERE hrsg = ? AND start = ? AND stop = ?", purge)
        if deleted:
            journal.db.execute(
                "UPDATE cycles SET due = 1, outdated = NULL "
                "WHERE hrsg = ? AND time >= ? AND time < ?",
                purge,
            )
