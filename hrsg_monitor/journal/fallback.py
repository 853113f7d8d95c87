"""The journal in memory that stands in while the one on the disk cannot be written."""

from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import apsw

from hrsg_monitor.journal import cycles, outbox
from hrsg_monitor.journal.cycle_series import keep_setup, setup_by_id
from hrsg_monitor.journal.database import Journal, named_rows

MAX_SIZE = 64 * 10**6
_EVENTS_TAKEN = 10_000  # of those that wait for InfluxDB
# For each table of cycles: the column that changes when a row is made due again, and how many rows
# are borrowed at a time.
_BORROWED = {"cycles": ("due", 5000), "blocks": ("revision", 20)}
_MARK_DELIVERED = {
    "cycles": "UPDATE cycles SET due = 0 WHERE id = ? AND due = ?",
    "blocks": """UPDATE blocks SET due = 0, due_bits = zeroblob(length(due_bits))
                 WHERE id = ? AND revision = ?""",
}


class Fallback:
    """It starts from the disk's alarms and unsent notifications, and borrows its backlog.

    A borrowed row has the negative of its id on the disk.
    """

    def __init__(self, zone: ZoneInfo) -> None:
        self.journal = Journal(None, zone)
        self._has_every_notice = False
        self._last_old_event = 0
        self._borrowed: dict[str, dict[int, int]] = {table: {} for table in _BORROWED}
        self._borrowed_down_to = dict.fromkeys(_BORROWED, 2**62)
        self._delivered: list[tuple[str, int, int]] = []  # a table, an id, and its revision

    def take_over(self, disk: Journal) -> None:
        """Copies what can be read, so that each alarm's events stay in their order."""
        wanted = {
            "meta": "WHERE name IN ('configuration', 'queues')",
            "panels": "",
            "sessions": "",
            "events": f"""WHERE id IN (SELECT event FROM notices) OR sequence IN (
                SELECT sequence FROM events WHERE due ORDER BY time DESC LIMIT {_EVENTS_TAKEN})""",
            "notices": "",
        }
        copied = set()
        for table, condition in wanted.items():
            with suppress(apsw.Error), self.journal.transaction():
                self.journal.insert(table, _rows(disk, table, condition))
                copied.add(table)
        self._has_every_notice = {"events", "notices"} <= copied
        self._last_old_event = self.journal.one("SELECT max(sequence) FROM events") or 0
        with suppress(apsw.Error):
            elsewhere = outbox.backlog(disk) - outbox.backlog(self.journal)
            self.journal.set_meta("backlog_on_disk", elsewhere)

    def borrow_backlog(self, disk: Journal) -> bool:
        """Takes more of the disk's cycles, once enough are delivered. True if it took any."""
        memory, has_taken = self.journal, False
        for table, (revision, count) in _BORROWED.items():
            self._note_delivered(table)
            if len(self._borrowed[table]) >= count:
                continue
            older = "WHERE due AND id < ? ORDER BY id DESC LIMIT ?"
            rows = _rows(disk, table, older, self._borrowed_down_to[table], count)
            with memory.transaction():
                for row in rows:
                    keep_setup(memory, setup_by_id(disk, row["setup"]))
                    self._borrowed[table][row["id"]] = row[revision]
                    self._borrowed_down_to[table], has_taken = row["id"], True
                memory.insert(table, [row | {"id": -row["id"]} for row in rows])
                taken = sum(row["due"] for row in rows) if table == "blocks" else len(rows)
                memory.count("backlog_on_disk", -taken)
        return has_taken

    def _note_delivered(self, table: str) -> None:
        query = f"DELETE FROM {table} WHERE id < 0 AND NOT due RETURNING -id"
        borrowed = self._borrowed[table]
        self._delivered += [(table, id_, borrowed.pop(id_)) for (id_,) in self.journal.rows(query)]

    def hand_back(self, disk: Journal) -> bool:
        """Moves one step's worth to the disk. True once the disk has everything."""
        for table in _BORROWED:
            self._note_delivered(table)
        if receipts := self._delivered[: cycles.STEP]:
            # These go first and alone, since only delivered cycles are removed to make room.
            with disk.transaction():
                for table, id_, revision in receipts:
                    disk.db.execute(_MARK_DELIVERED[table], (id_, revision))
            del self._delivered[: cycles.STEP]
            return False
        query = f"SELECT id, due > 0, {cycles.COLUMNS} FROM cycles WHERE id > 0 ORDER BY id LIMIT ?"
        rows = self.journal.rows(query, cycles.STEP)
        is_last = len(rows) < cycles.STEP
        with disk.transaction():
            for due in (False, True):
                found = [cycles.from_row(self.journal, row[2:]) for row in rows if row[1] == due]
                cycles.append(disk, found, due)
            if is_last:
                self._hand_back_the_rest(disk)
        if rows:
            self.journal.db.execute("DELETE FROM cycles WHERE id BETWEEN 1 AND ?", rows[-1][:1])
        return is_last

    def _hand_back_the_rest(self, disk: Journal) -> None:
        memory, renumbered = self.journal, {"sequence": None}
        found = _rows(memory, "events", "ORDER BY sequence")
        last_old = self._last_old_event  # a journal that has replaced the old one lacks those too
        disk.insert("events", [e if e["sequence"] <= last_old else e | renumbered for e in found])
        if self._has_every_notice:
            disk.db.execute("DELETE FROM notices")
        for table in ("notices", "audit"):
            rows = _rows(memory, table, "ORDER BY sequence")
            disk.insert(table, [row | renumbered for row in rows])
        disk.db.executemany(
            "REPLACE INTO panels VALUES (?, ?)", memory.rows("SELECT * FROM panels")
        )
        for table in ("notes", "downtimes"):
            disk.insert(table, _rows(memory, table))
        if rejects := memory.rows("SELECT line, reason FROM rejects"):
            outbox.keep_rejects(disk, rejects)
        for name in ("configuration", "queues", "service_delivers_to"):
            if (value := memory.meta(name)) is not None:
                disk.set_meta(name, value)
        for name in ("dropped_cycles", "history_changes"):
            disk.count(name, memory.meta(name) or 0)


def _rows(journal: Journal, table: str, condition: str = "", *values: Any) -> list[dict[str, Any]]:
    return list(named_rows(journal.db, f"SELECT * FROM {table} {condition}", *values))
