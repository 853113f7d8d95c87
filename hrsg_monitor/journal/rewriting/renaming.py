"""Moves a unit's history to another name."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import apsw

from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles, outbox
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.stored_summaries import forget_days_and_months
from hrsg_monitor.journal.database import Journal, units_in
from hrsg_monitor.journal.files import FILE_NAME, open_read_only
from hrsg_monitor.times import iso


def units_in_folder(folder: Path) -> list[str]:
    """The stored units, read without migrating the journal. Empty if it cannot be read."""
    with suppress(apsw.Error), closing(open_read_only((folder / FILE_NAME).resolve())) as db:
        return units_in(db, "hours")
    return []


def rename(journal: Journal, old: str, new: str, progress: Callable[[float], None]) -> int:
    """Moves the history, and returns the number of hours moved.

    It works in steps, so that a running service is not blocked. It can be interrupted and repeated.
    """
    _refuse_overlap(journal, old, new)
    names = {"old": old, "new": new}
    total = journal.one("SELECT count(*) FROM hours WHERE hrsg = ?", old)
    with journal.transaction():
        journal.db.execute(
            """UPDATE OR REPLACE events SET hrsg = :new, due = 1,
                   id = iif(historical, :new || substr(id, length(:old) + 1), id)
               WHERE hrsg = :old""",
            names,
        )
        for table in outbox.POINT_TABLES:
            query = f"UPDATE OR REPLACE {table} SET hrsg = :new, due = due + 1 WHERE hrsg = :old"
            journal.db.execute(query, names)
        journal.db.execute("UPDATE OR IGNORE panels SET hrsg = :new WHERE hrsg = :old", names)
        journal.db.execute("DELETE FROM panels WHERE hrsg = :old", names)
        journal.db.execute("UPDATE OR REPLACE downtimes SET hrsg = :new WHERE hrsg = :old", names)
        journal.db.execute("DELETE FROM rollups WHERE hrsg = :old AND level != 'hour'", names)
    moved = 0
    while (start := journal.one("SELECT min(start) FROM hours WHERE hrsg = ?", old)) is not None:
        moved += _move(journal, old, new, start, cycles.end_of_step(journal, old, start))
        progress(moved / total)
    rollups.refresh(journal, new)
    return moved


def _refuse_overlap(journal: Journal, old: str, new: str) -> None:
    """Only the hour of the renaming may have cycles under both names, one after the other."""
    shared = journal.db.execute(
        """SELECT a.start, a.expired NOT NULL OR b.expired NOT NULL FROM hours AS a JOIN hours AS b
           ON a.hrsg = ? AND b.hrsg = ? AND a.start = b.start""",
        (old, new),
    ).fetchall()
    for start, has_expired in shared:
        ends = (cycles.ends_in_hour(journal, name, start) for name in (old, new))
        first, second = sorted(found if found and not has_expired else (0, 0) for found in ends)
        if first[1] >= second[0] and len(shared) + (not has_expired) > 1:
            raise InputError(
                f'"{old}" and "{new}" both have history at {iso(start, journal.calendar.zone)}, so '
                f'they cannot be one unit. If that of "{new}" is from a backfill, `discard` it '
                "first."
            )


def _move(journal: Journal, old: str, new: str, start: int, stop: int) -> int:
    span = {"old": old, "new": new, "start": start, "stop": stop}
    of_old = "hrsg = :old AND start >= :start AND start < :stop"
    with journal.transaction():
        hours = journal.db.execute(
            f"SELECT start, live, kept FROM hours WHERE {of_old}", span
        ).fetchall()
        cycles.make_due(journal, old, start, stop)
        journal.db.execute(
            """UPDATE cycles SET hrsg = :new WHERE hrsg = :old AND time >= :start AND time < :stop;
               UPDATE blocks SET hrsg = :new
                   WHERE hrsg = :old AND hour >= :start AND hour < :stop""",
            span,
        )
        for table in ("instrument_hours", "rollups", "hours"):
            journal.db.execute(f"UPDATE OR IGNORE {table} SET hrsg = :new WHERE {of_old}", span)
        # What is left is the shared hour, which is summarised again from the cycles of both.
        left = {
            hour for (hour,) in journal.db.execute(f"SELECT start FROM hours WHERE {of_old}", span)
        }
        for table in ("rollups", "hours"):
            journal.db.execute(f"DELETE FROM {table} WHERE {of_old}", span)
        cycles.mark_stale(
            journal, [(new, hour, live) for hour, live, kept in hours if kept and hour in left]
        )
        forget_days_and_months(journal, new, start, stop)
        journal.count("history_changes")
    return len(hours)
