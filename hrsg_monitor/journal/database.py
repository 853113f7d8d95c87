"""One connection to a journal."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

import apsw

from hrsg_monitor import times
from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.journal import files, schema
from hrsg_monitor.journal.files import FILE_NAME
from hrsg_monitor.journal.periods import Calendar

# Writers take turns. One that waits asks every millisecond, and one that has written for long
# leaves a gap before it writes again. All three are in seconds.
_ASK_EVERY = 0.001
_LONG_TURN = 0.08
_GAP = 0.004


class Journal:
    """A connection to the file at `path`, or to a journal in memory if `path` is None."""

    def __init__(
        self, path: Path | None, zone: ZoneInfo, timeout: float = 30.0, writable: bool = True
    ) -> None:
        """`timeout` is how many seconds it waits for another writer."""
        self.path, self.timeout, self.writable = path, timeout, writable
        self.cache: dict[Any, Any] = {}  # of rows that never change once committed
        self._waiting_since = self._turn_began = self._turn_ended = 0.0
        with ExitStack() as opened:
            if path:
                with suppress(apsw.CantOpenError):  # a read-only folder has no writer to wait for
                    opened.callback(files.lock(path.parent).close)
            self.db: Any  # so that a row's values need no casts
            if path and not writable:
                self.db = files.open_unwritable(path)
            else:
                self.db = apsw.Connection(str(path or ":memory:"))
            opened.callback(self.db.close, True)
            self.db.set_busy_handler(self._wait_for_lock)
            self._identity = None
            self._prepare(zone)
            self.calendar = Calendar(zone, self.meta("hour_phase"))
            self._identity = path and files.identity(path)
            self._opened = opened.pop_all()

    @classmethod
    def in_folder(cls, folder: Path, zone: ZoneInfo, create: bool = False) -> Self:
        """The journal for a command, which must see the whole history."""
        path = folder / FILE_NAME
        if files.awaiting_salvage(folder):
            raise OperationError(
                f"{path} was damaged, and its history is not yet all back. Let `run` finish the "
                "salvage, or `restore` a backup."
            )
        if create:
            folder.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise InputError(f"There is no journal at {path} yet. `run` or `backfill` starts one.")
        return cls(path, zone)

    def _prepare(self, zone: ZoneInfo) -> None:
        version, newest = schema.version_of(self.db), len(schema.MIGRATIONS)
        owner = self.one("PRAGMA application_id")
        if owner != schema.APPLICATION_ID and self.one("SELECT count(*) FROM sqlite_master"):
            raise OperationError(f"{self.path} is another program's database. Move it away.")
        if version > newest:
            raise OperationError(
                f"{self.path} has format {version}, from a newer hrsg-monitor; this one reads up "
                f"to {newest}. Upgrade, or restore a backup. The file has not been touched."
            )
        self.db.pragma("temp_store", "MEMORY")
        if not self.writable:
            if version == 0:
                raise apsw.CantOpenError("it is empty")
            return
        if version == 0:
            self.db.pragma("page_size", 8192)
        self.db.pragma("journal_mode", "WAL")
        self.db.pragma("synchronous", "FULL")  # a commit must survive a power cut
        self.db.pragma("journal_size_limit", 2**25)
        if version < newest:
            with self.transaction():
                schema.migrate(self.db)
                phase = Calendar.phase_of(zone, times.now())
                self.db.execute("INSERT OR IGNORE INTO meta VALUES ('hour_phase', ?)", (phase,))

    def _wait_for_lock(self, earlier_tries: int) -> bool:
        if not earlier_tries:
            self._waiting_since = time.monotonic()
        time.sleep(_ASK_EVERY)
        return time.monotonic() - self._waiting_since < self.timeout

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Inside another transaction it becomes part of that one.

        A running service must wait for it, so it has to be short.
        """
        if self.db.in_transaction:
            yield
            return
        if self.path and self._identity and files.identity(self.path) != self._identity:
            raise files.JournalGone(
                f"{self.path} has been deleted or replaced while it was in use."
            )
        self._take_turn()
        try:
            self.db.execute("BEGIN IMMEDIATE")
            yield
            self.db.execute("COMMIT")
        except BaseException:
            self.cache.clear()
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")
            raise
        finally:
            self._turn_ended = time.monotonic()

    def _take_turn(self) -> None:
        if time.monotonic() - self._turn_ended < _GAP:
            if self._turn_ended - self._turn_began < _LONG_TURN:
                return
            time.sleep(_GAP)
        self._turn_began = time.monotonic()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """All reads inside it see the journal as of one moment."""
        if self.db.in_transaction:
            yield
            return
        with self.db:
            yield

    def rows(self, query: str, *parameters: Any) -> list[Any]:
        return list(self.db.execute(query, parameters))

    def row(self, query: str, *parameters: Any) -> Any:
        """The first row that the query gives, or None."""
        return self.db.execute(query, parameters).fetchone()

    def one(self, query: str, *parameters: Any) -> Any:
        """The first value that the query gives, or None."""
        row = self.row(query, *parameters)
        return row[0] if row else None

    def insert(self, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Adds rows by the names of their columns. One whose key is in use is left out."""
        if rows:
            names, marks = ", ".join(rows[0]), ", ".join(f":{name}" for name in rows[0])
            self.db.executemany(f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({marks})", rows)

    def units_in(self, table: str) -> list[str]:
        return units_in(self.db, table)

    def meta(self, name: str) -> Any:
        return self.one("SELECT value FROM meta WHERE name = ?", name)

    def set_meta(self, name: str, value: int | str) -> None:
        self.db.execute("REPLACE INTO meta VALUES (?, ?)", (name, value))

    def count(self, name: str, amount: int = 1) -> None:
        self.set_meta(name, (self.meta(name) or 0) + amount)

    @property
    def size(self) -> int:
        """Bytes in use. Freed pages stay in the file and are used again."""
        pages = self.one("PRAGMA page_count") - self.one("PRAGMA freelist_count")
        return int(pages * self.one("PRAGMA page_size"))

    @property
    def room(self) -> int:
        """Bytes that can be stored before the file has to grow."""
        return int(self.one("PRAGMA freelist_count") * self.one("PRAGMA page_size"))

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def named_rows(db: apsw.Connection, query: str, *parameters: Any) -> Iterator[dict[str, Any]]:
    """Rows by the names of their columns, so that they can go into a journal of a newer format."""
    cursor, names = db.execute(query, parameters), list[str]()
    for row in cursor:
        names = names or [name for name, _ in cursor.get_description()]
        yield dict(zip(names, row, strict=True))


def units_in(db: apsw.Connection, table: str) -> list[str]:
    """The units that have rows in a table. It jumps through the index, and so reads little."""
    found = [""]
    while name := db.execute(f"SELECT min(hrsg) FROM {table} WHERE hrsg > ?", found[-1:]).get:
        found.append(name)
    return found[1:]


def is_current(folder: Path) -> bool:
    """Whether the folder has a whole, readable journal that opens with no migration."""
    with suppress(apsw.Error), closing(files.open_read_only((folder / FILE_NAME).resolve())) as db:
        is_newest = schema.version_of(db) == len(schema.MIGRATIONS)
        return is_newest and not files.awaiting_salvage(folder)
    return False
