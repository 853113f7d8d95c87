"""Backups, and moving records between journals when one has failed."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from hrsg_monitor import times
from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.journal import cycles, events, outbox, schema
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import SECONDS
from hrsg_monitor.journal.database import FILE_NAME, Journal, is_damage, open_read_only
from hrsg_monitor.times import HOUR

_MAX_CYCLES_COPIED = 200_000  # a limit, because live cycles must wait while these are copied
_COPIED_WHOLE = (
    "meta",
    "setups",
    "events",
    "panels",
    "notices",
    "instrument_hours",
    "rewrites",
    "audit",
    "notes",
)
_EVENT_COLUMNS = f"{events.COLUMNS}, withdrawn, due"


def backup(journal: Journal, target: Path) -> None:
    """A consistent copy in one file, while the service goes on writing."""
    draft = target.with_name(f"{target.name}.partial")
    try:
        draft.unlink(missing_ok=True)
        journal.db.execute("VACUUM INTO ?", (str(draft),))
        draft.replace(target)
    except (sqlite3.Error, OSError) as error:
        if is_damage(error):
            raise
        raise OperationError(
            f"{target} cannot be written: {getattr(error, 'strerror', error)}. It needs "
            f"{journal.size / 1e6:,.0f} MB. Check that place's free space and rights. The journal "
            "is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def restore(source: Path, folder: Path, zone: ZoneInfo) -> Path | None:
    """Puts a backup in place. Returns the new path of the journal that it replaced, if any."""
    draft = folder / f"{FILE_NAME}.restoring"
    try:
        with closing(open_read_only(source.resolve())) as saved:
            if saved.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
                raise sqlite3.DatabaseError("it is no journal")
            if (verdict := saved.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
            with closing(sqlite3.connect(draft)) as copy:
                saved.backup(copy)
        Journal(draft, zone).close()  # refuses a newer format before anything is moved
        kept = set_aside(folder / FILE_NAME, "replaced") if (folder / FILE_NAME).exists() else None
        draft.replace(folder / FILE_NAME)
    except sqlite3.DatabaseError as error:
        raise InputError(f"{source} cannot be restored: {error}. Nothing was changed.") from None
    finally:
        draft.unlink(missing_ok=True)
    return kept


def set_aside(path: Path, why: str) -> Path:
    stamp = times.to_datetime(times.now()).strftime("%Y%m%dT%H%M%S.%f")[:-3]
    target = path.with_name(f"{path.stem}.{why}-{stamp}{path.suffix}")
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{target}{suffix}")
    return target


def salvage(damaged: Path, journal: Journal) -> None:
    """Copies what can still be read of the rollups, the alarms and the newest cycles.

    Purges are not copied, because they could delete data that only InfluxDB still holds.
    """
    with closing(open_read_only(damaged.resolve())) as old, journal.transaction():
        for table in _COPIED_WHOLE:
            _copy_readable(old, journal, table)
        if _copy_readable(old, journal, "fields"):
            _copy_readable(old, journal, "rollups")
        last_id = "(SELECT seq FROM sqlite_sequence WHERE name = 'cycles')"
        newest = f"WHERE id > {last_id} - {_MAX_CYCLES_COPIED}"
        if not _copy_readable(old, journal, "cycles", newest):
            _copy_readable(old, journal, "cycles", f"{newest} ORDER BY id DESC")
        journal.db.execute("DELETE FROM cycles WHERE setup NOT IN (SELECT id FROM setups)")
        journal.db.execute(
            "DELETE FROM instrument_hours WHERE setup NOT IN (SELECT id FROM setups)"
        )
        journal.db.execute("UPDATE instrument_hours SET expired = 1")
        _match_hours_to_cycles(journal)


def _match_hours_to_cycles(journal: Journal) -> None:
    """Keeps either an hour's cycles or its old summary, whichever covers more, but never both."""
    journal.db.execute(
        """INSERT INTO hours (hrsg, start, stale, kept, live, stored_at, expired)
           SELECT hrsg, start, 0, 0, 0, ?, x'' FROM rollups WHERE level = 'hour'""",
        (times.now(),),
    )
    for hrsg, hour, live, due, duration in journal.db.execute(
        f"""SELECT hrsg, time - (time + ?) % {HOUR} AS hour, max(live), max(due), sum(duration)
            FROM cycles GROUP BY hrsg, hour""",
        (journal.calendar.phase,),
    ).fetchall():
        summary = rollups.summarise(journal, hrsg, [hour, hour + HOUR], ["share_good"])
        if due or duration + 1 >= 1000 * summary.statistic(SECONDS, "share_good")[0]:
            for table in ("hours", "instrument_hours"):
                journal.db.execute(
                    f"DELETE FROM {table} WHERE hrsg = ? AND start = ?", (hrsg, hour)
                )
            cycles.mark_stale(journal, [(hrsg, hour, live)])
        else:
            in_hour = "hrsg = ? AND time >= ? AND time < ?"
            journal.db.execute(f"DELETE FROM cycles WHERE {in_hour}", (hrsg, hour, hour + HOUR))


def _copy_readable(old: sqlite3.Connection, journal: Journal, table: str, where: str = "") -> bool:
    """True if the whole table could be read."""
    complete = False

    def rows() -> Iterator[Sequence[Any]]:
        nonlocal complete
        with suppress(sqlite3.DatabaseError):
            yield from old.execute(f"SELECT * FROM {table} {where}")
            complete = True

    width = journal.one(f"SELECT count(*) FROM pragma_table_info('{table}')")
    journal.db.executemany(
        f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * width)})", rows()
    )
    return complete


def copy_waiting_notices(disk: Journal, fallback: Journal) -> None:
    """Copies alarm states and unsent notifications to the fallback, to keep them in order."""
    for notifier in events.notice_backlog(disk):
        waiting = events.waiting_notices(disk, notifier, limit=-1)
        events.append(fallback, waiting, {}, [(notifier, event.id) for event in waiting])
    events.append(fallback, [], events.saved_panels(disk), [])
    fallback.set_meta("configuration", disk.meta("configuration") or "")
    fallback.set_meta("queues", disk.meta("queues") or "")


def merge_fallback(disk: Journal, fallback: Journal) -> None:
    """Copies everything from the fallback journal to the disk, in one transaction."""
    with disk.transaction():
        for due in (False, True):
            rows = fallback.db.execute(
                f"SELECT {cycles.COLUMNS} FROM cycles WHERE (due > 0) = ?", (due,)
            )
            while page := rows.fetchmany(cycles.PAGE):
                cycles.append(disk, [cycles.from_row(fallback, row) for row in page], due)
        for row in fallback.db.execute(f"SELECT {_EVENT_COLUMNS} FROM events ORDER BY sequence"):
            marks = ", ".join("?" * len(row))
            disk.db.execute(
                f"INSERT OR IGNORE INTO events ({_EVENT_COLUMNS}) VALUES ({marks})", row
            )
            disk.db.execute("DELETE FROM notices WHERE event = ?", row[:1])
        unsent = fallback.db.execute("SELECT notifier, event FROM notices ORDER BY sequence")
        events.append(disk, [], events.saved_panels(fallback), unsent)
        if rejects := fallback.db.execute("SELECT line, reason FROM rejects").fetchall():
            outbox.keep_rejects(disk, rejects)
        columns = "time, kind, user, text, changes"
        entries = fallback.db.execute(f"SELECT {columns} FROM audit ORDER BY sequence")
        disk.db.executemany(f"INSERT INTO audit ({columns}) VALUES (?, ?, ?, ?, ?)", entries)
        for note in fallback.db.execute("SELECT * FROM notes"):
            disk.db.execute(f"REPLACE INTO notes VALUES ({', '.join('?' * len(note))})", note)
        disk.count("dropped_cycles", fallback.meta("dropped_cycles") or 0)
