"""Backups, and moving records between journals when one has failed."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from hrsg_monitor import times
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles, events, outbox, schema
from hrsg_monitor.journal.database import FILE_NAME, Journal

_EVENT_COLUMNS = f"{events.COLUMNS}, withdrawn, due"


def backup(journal: Journal, target: Path) -> None:
    """A consistent copy in one file, while the service goes on writing."""
    draft = target.with_name(f"{target.name}.partial")
    try:
        draft.unlink(missing_ok=True)
        journal.db.execute("VACUUM INTO ?", (str(draft),))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def restore(source: Path, folder: Path, zone: ZoneInfo) -> Path | None:
    """Puts a backup in place. Gives where the journal that was there has been kept."""
    draft = folder / f"{FILE_NAME}.restoring"
    try:
        uri = f"{source.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as saved:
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
    """Copies what can still be read of the rollups, the alarms and the undelivered cycles."""
    uri = f"{damaged.resolve().as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as old, journal.transaction():
        tables = ["meta", "setups", "events", "panels", "notices", "purges", "fields"]
        whole = {table: _copy_readable(old, journal, table) for table in tables}
        if whole["fields"]:
            _copy_readable(old, journal, "rollups")
        journal.db.execute(
            """INSERT INTO hours (hrsg, start, stale, kept, live, stored_at, expired)
               SELECT hrsg, start, 0, 0, 0, ?, summary FROM rollups WHERE level = 'hour'""",
            (times.now(),),
        )
        _copy_readable(old, journal, "cycles", "WHERE due")
        journal.db.execute("DELETE FROM cycles WHERE setup NOT IN (SELECT id FROM setups)")
        hours = journal.db.execute(
            f"SELECT DISTINCT hrsg, time - (time + ?) % {times.HOUR}, live FROM cycles",
            (journal.calendar.phase,),
        ).fetchall()
        # Those hours are summarised again from their cycles, which must not count twice.
        journal.db.executemany(
            "UPDATE hours SET expired = NULL WHERE hrsg = ? AND start = ?", [h[:2] for h in hours]
        )
        cycles.mark_stale(journal, hours)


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


def lend_notices(disk: Journal, spare: Journal) -> None:
    """Gives a stand-in journal the alarm states and unsent notifications, to keep them in order."""
    for notifier in events.notice_backlog(disk):
        waiting = events.waiting_notices(disk, notifier, limit=-1)
        events.append(spare, waiting, {}, [(notifier, event.id) for event in waiting])
    events.append(spare, [], events.saved_panels(disk), [])


def absorb(disk: Journal, spare: Journal) -> None:
    """Takes in all that a stand-in journal has gathered, in one transaction."""
    with disk.transaction():
        for due in (False, True):
            rows = spare.db.execute(f"SELECT {cycles.COLUMNS} FROM cycles WHERE due = ?", (due,))
            while page := rows.fetchmany(cycles.PAGE):
                cycles.append(disk, [cycles.from_row(spare, row) for row in page], due)
        for row in spare.db.execute(f"SELECT {_EVENT_COLUMNS} FROM events ORDER BY sequence"):
            marks = ", ".join("?" * len(row))
            disk.db.execute(
                f"INSERT OR IGNORE INTO events ({_EVENT_COLUMNS}) VALUES ({marks})", row
            )
            disk.db.execute("DELETE FROM notices WHERE event = ?", row[:1])
        unsent = spare.db.execute("SELECT notifier, event FROM notices ORDER BY sequence")
        events.append(disk, [], events.saved_panels(spare), unsent)
        if rejects := spare.db.execute("SELECT line, reason FROM rejects").fetchall():
            outbox.keep_rejects(disk, rejects)
        disk.count("dropped_cycles", spare.meta("dropped_cycles") or 0)
