"""Copies what can still be read of a damaged journal into a new one.

It works in short steps between the live cycles. Each step stores how far it has come, so it goes on
after a kill. Purges are not copied, because they could delete data that only InfluxDB still holds.
"""

import json
import logging
import shutil
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import apsw

from hrsg_monitor.journal import blocks, cycles, files, outbox
from hrsg_monitor.journal.aggregates import rollups, stored_summaries
from hrsg_monitor.journal.aggregates.summary import SECONDS
from hrsg_monitor.journal.database import Journal, named_rows
from hrsg_monitor.times import EARLIEST, HOUR, SECOND

log = logging.getLogger(__name__)

Row = dict[str, Any]
# With how many rows of each a step takes. Each table is read from its newest row on.
_TABLES = {
    "events": 2000,
    "audit": 2000,
    "notes": 2000,
    "downtimes": 2000,
    "rollups": 500,
    "instrument_hours": 2000,
    "cycles": 2000,
    "blocks": 20,
    "rewrites": 2000,  # after the cycles, since a rewrite that finds none would be spent in vain
}
_SETTLING = "hours"  # the last stage
_STAGES = [*_TABLES, _SETTLING]
_HIGHEST_ID = 2**62
_UNUSED_SEQUENCE = 10**12
_DISK_RESERVE = 100 * 10**6  # bytes, which the copies of cycles leave free


def set_aside(path: Path) -> Path:
    """Moves a damaged journal away. It raises `BusyError` while anyone else has it open."""
    with closing(files.lock(path.parent, alone=True)):
        kept = files.name_aside(path, "damaged")
        files.salvage_mark(kept).touch()
        files.move(path, kept)
    return kept


def begin(journal: Journal, damaged: Path) -> None:
    """Copies the small tables that must be there before anything else is stored."""
    if journal.meta(_progress_key(damaged)):
        return
    with closing(files.open_read_only(damaged.resolve())) as old, journal.transaction():
        for row in _readable(old, "SELECT * FROM meta"):
            journal.set_meta(row["name"], row["value"])
        journal.calendar = replace(journal.calendar, phase=journal.meta("hour_phase"))
        for table in ("setups", "fields", "panels", "notices", "sessions"):
            journal.insert(table, list(_readable(old, f"SELECT * FROM {table}")))
        # New entries must come after the old ones that are still to be copied.
        ends = {row["name"]: row["seq"] for row in _readable(old, "SELECT * FROM sqlite_sequence")}
        for table in ("events", "audit"):
            journal.db.execute(
                "INSERT INTO sqlite_sequence SELECT ?1, ?2 "
                "WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = ?1)",
                (table, ends.get(table, _UNUSED_SEQUENCE)),
            )
        journal.set_meta(_progress_key(damaged), json.dumps([_STAGES[0], None]))


def step(journal: Journal) -> bool:
    """False if nothing waits for salvage."""
    if not (journal.path and (waiting := files.awaiting_salvage(journal.path.parent))):
        return False
    begin(journal, damaged := waiting[0])
    stage, position = json.loads(journal.meta(_progress_key(damaged)))
    if stage is None:
        files.salvage_mark(damaged).unlink()
        log.info("All that could be read of the damaged %s has been salvaged.", damaged.name)
        return True
    with closing(files.open_read_only(damaged.resolve())) as old, journal.transaction():
        if stage == _SETTLING:
            position = _settle_hours(journal, *position or ("", EARLIEST))
        else:
            position = _copy_rows(old, journal, stage, position or _HIGHEST_ID)
        if not position:
            stage = [*_STAGES, None][_STAGES.index(stage) + 1]
        journal.set_meta(_progress_key(damaged), json.dumps([stage, position]))
        journal.count("history_changes")
    return True


def _progress_key(damaged: Path) -> str:
    return f"salvage of {damaged.name}"


def _readable(old: apsw.Connection, query: str, *parameters: Any) -> Iterator[Row]:
    """The rows up to the first that cannot be read."""
    with suppress(apsw.Error, UnicodeError):
        yield from named_rows(old, query, *parameters)


def _copy_rows(old: apsw.Connection, journal: Journal, table: str, before: int) -> int | None:
    """Copies some rows below this id. Returns the id to go on from, or None at the table's end."""
    assert journal.path is not None
    if (
        table in ("cycles", "blocks")
        and shutil.disk_usage(journal.path.parent).free < _DISK_RESERVE
    ):
        log.error("The disk has no room for the older cycles. Only their rollups are salvaged.")
        return None
    query = f"SELECT rowid AS place, * FROM {table} WHERE rowid < ? ORDER BY rowid DESC LIMIT ?"
    if not (rows := list(_readable(old, query, before, _TABLES[table]))):
        return _beyond_damage(old, query, before)
    position: int = min(before - 1, *(row.pop("place") for row in rows))
    if table == "rollups":
        _add_rollups(old, journal, [row for row in rows if row["level"] == "hour"])
    elif "setup" in rows[0]:
        known = {setup for (setup,) in journal.rows("SELECT id FROM setups")}
        # Until its hour is settled, a record of instruments counts as having no cycles.
        changed = {"expired": 1} if table == "instrument_hours" else {"id": None}
        journal.insert(table, [row | changed for row in rows if row["setup"] in known])
    else:
        journal.insert(table, rows)
    return position if position > 1 else None


def _beyond_damage(old: apsw.Connection, query: str, before: int) -> int | None:
    """The highest id below which a row can be read again, if there is one."""

    def can_be_read(jump: int) -> bool:
        with suppress(apsw.Error, UnicodeError):
            old.execute(query, (before - jump, 1)).fetchall()
            return True
        return False

    for jump in (2**power for power in range(before.bit_length() + 1)):
        if can_be_read(jump):
            position = before - bisect_left(range(jump), True, jump // 2 + 1, key=can_be_read)
            return position if next(_readable(old, query, position, 1), None) else None
    return None


def _add_rollups(old: apsw.Connection, journal: Journal, rows: list[Row]) -> None:
    """Each hour counts as expired, until it is settled."""
    names = [row["name"] for row in _readable(old, "SELECT name FROM fields ORDER BY position")]
    if not names or stored_summaries.field_names(journal)[: len(names)] != names:
        return  # their figures could not be told apart
    journal.insert("rollups", rows)
    as_expired = {"stale": 0, "kept": 0, "live": 0, "stored_at": 0, "expired": b""}
    journal.insert("hours", [{"hrsg": r["hrsg"], "start": r["start"]} | as_expired for r in rows])
    for row in rows:
        stored_summaries.forget_days_and_months(
            journal, row["hrsg"], row["start"], row["start"] + 1
        )


def _settle_hours(journal: Journal, hrsg: str, start: int) -> tuple[str, int] | None:
    """Settles the hours with cycles from here on. Returns where to go on, or None at the end."""
    for _ in range(cycles.HOURS_IN_STEP):
        if (hour := cycles.next_hour(journal, hrsg, start)) is None:
            units = {*journal.units_in("cycles"), *journal.units_in("blocks")}
            following = min((unit for unit in units if unit > hrsg), default=None)
            return None if following is None else (following, EARLIEST)
        _settle(journal, hrsg, hour)
        start = hour + HOUR
    return hrsg, start


def _settle(journal: Journal, hrsg: str, hour: int) -> None:
    """Keeps either an hour's cycles or its old rollup, whichever covers more, but never both."""
    _, duration = cycles.amount(journal, hrsg, hour, hour + HOUR)
    summary = rollups.summarise(journal, hrsg, [hour, hour + HOUR], ["share_good"])
    missing = round(SECOND * summary.statistic(SECONDS, "share_good")[0]) - duration
    if missing > 0 and not outbox.due_in_hour(journal, hrsg, hour):
        blocks.keep_only_rollup(journal, hrsg, hour)
        return
    journal.db.execute(
        """REPLACE INTO hours (hrsg, start, stale, kept, stored_at, live)
           VALUES (:hrsg, :hour, :stale, 1, :clock, EXISTS (
               SELECT 1 FROM blocks WHERE hrsg = :hrsg AND hour = :hour AND live UNION ALL
               SELECT 1 FROM cycles WHERE hrsg = :hrsg AND time >= :hour AND time < :stop AND live
           ));
           UPDATE instrument_hours SET expired = 0 WHERE hrsg = :hrsg AND start = :hour""",
        {
            "hrsg": hrsg,
            "hour": hour,
            "stop": hour + HOUR,
            "stale": missing != 0,
            "clock": cycles.running_clock(journal),
        },
    )
