"""The journal's files: their names, their lock, and what can go wrong with them."""

import os
from contextlib import suppress
from pathlib import Path, PurePath

import apsw

from hrsg_monitor import times
from hrsg_monitor.errors import OperationError

FILE_NAME = "journal.sqlite"
_SALVAGE_SUFFIX = ".salvage"
_LOCK_TIMEOUT = 2000  # ms for a reader to wait while the journal is replaced

DAMAGE = (apsw.CorruptError, apsw.NotADBError)
# These come from the disk or its locks, and may be temporary.
STORAGE_ERRORS = (
    OSError,
    apsw.FullError,
    apsw.IOError,
    apsw.BusyError,
    apsw.CantOpenError,
    apsw.ReadOnlyError,
    apsw.PermissionsError,
    apsw.ProtocolError,
)


class JournalGone(OperationError):
    """The file has been deleted, moved or replaced while it was open."""


def lock(folder: Path, alone: bool = False) -> apsw.Connection:
    """Each user of the journal holds this lock, and whatever replaces the file holds it `alone`.

    It is an empty database, since SQLite's shared locks work alike on every system. Closing it
    frees the lock, and so does the end of the process.
    """
    held = apsw.Connection(str(folder / "journal.lock"))
    try:
        held.set_busy_timeout(0 if alone else _LOCK_TIMEOUT)
        held.pragma("journal_mode", "OFF")  # so that it works on a full disk
        held.execute("BEGIN EXCLUSIVE" if alone else "BEGIN; SELECT 1 FROM sqlite_master")
    except BaseException:
        held.close()
        raise
    return held


def identity(path: Path) -> list[int | None]:
    """It changes if the file or its write-ahead log is deleted or replaced."""
    found: list[int | None] = []
    for suffix in ("", "-wal"):
        try:
            found.append(os.stat(f"{path}{suffix}").st_ino)  # noqa: PTH116
        except FileNotFoundError:
            found.append(None)
    return found


def name_aside(path: Path, why: str) -> Path:
    stamp = times.to_datetime(times.now()).strftime("%Y%m%dT%H%M%S.%f")[:-3]
    return path.with_name(f"{path.stem}.{why}-{stamp}{path.suffix}")


def move(path: Path, target: Path) -> None:
    """Moves what exists of a journal. A log that stayed would be played over the next one."""
    for suffix in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{target}{suffix}")


def salvage_mark(damaged: Path) -> Path:
    """An empty file, which stays beside a damaged journal until its salvage has ended."""
    return damaged.with_name(damaged.name + _SALVAGE_SUFFIX)


def awaiting_salvage(folder: Path) -> list[Path]:
    """The damaged journals whose salvage has not ended, the newest first."""
    damaged = (mark.with_suffix("") for mark in folder.glob(f"journal.*{_SALVAGE_SUFFIX}"))
    return sorted((path for path in damaged if path.exists()), reverse=True)


def open_read_only(path: PurePath) -> apsw.Connection:
    """SQLite refuses file://server/share, so a network share stays in the URI's path."""
    uri = path.as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    return apsw.Connection(uri, apsw.SQLITE_OPEN_READONLY | apsw.SQLITE_OPEN_URI)


def open_unwritable(path: Path) -> apsw.Connection:
    """Opens a journal on a disk that is full or read-only, for a short read."""
    if not os.access(path, os.W_OK) and identity(path)[1] is None:
        uri = f"{path.resolve().as_uri()}?immutable=1"
        return apsw.Connection(uri, apsw.SQLITE_OPEN_READONLY | apsw.SQLITE_OPEN_URI)
    db = apsw.Connection(str(path), apsw.SQLITE_OPEN_READWRITE)
    try:
        db.pragma("user_version")
    except apsw.IOError:
        # There is no room for the log's index. A connection that is alone keeps it in memory.
        db.close()
        db = apsw.Connection(str(path), apsw.SQLITE_OPEN_READWRITE)
        db.pragma("locking_mode", "EXCLUSIVE")
    db.pragma("query_only", True)
    return db
