"""Copies the journal to a backup, and puts a backup in its place."""

from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import apsw

from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.journal import files, schema
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.files import FILE_NAME
from hrsg_monitor.outputs import draft_folder, written_whole


def backup(journal: Journal, target: Path) -> None:
    """A consistent copy in one file, while the service goes on writing."""
    try:
        with written_whole(target) as draft:
            journal.db.execute("VACUUM INTO ?", (str(draft),))
    except files.STORAGE_ERRORS as error:
        raise OperationError(
            f"{target} cannot be written: {getattr(error, 'strerror', error)}. It needs "
            f"{journal.size / 1e6:,.0f} MB. Check that place's free space and rights. The journal "
            "is unchanged."
        ) from None


def restore(source: Path, folder: Path, zone: ZoneInfo) -> Path | None:
    """Puts a backup in place. Returns the new path of the journal that it replaced, if any."""
    path = folder / FILE_NAME
    with draft_folder(folder) as drafts:
        _copy_if_sound(source, drafts / FILE_NAME)
        Journal(drafts / FILE_NAME, zone).close()  # refuses a newer format before anything is moved
        try:
            lock = files.lock(folder, alone=True)
        except apsw.BusyError:
            raise OperationError(
                f"Another command is using {path}. Let it end, and try again. Nothing was changed."
            ) from None
        with closing(lock):
            files.move(path, kept := files.name_aside(path, "replaced"))
            (drafts / FILE_NAME).replace(path)
            for damaged in files.awaiting_salvage(folder):
                files.salvage_mark(damaged).unlink()
    return kept if kept.exists() else None


def _copy_if_sound(source: Path, target: Path) -> None:
    try:
        with closing(files.open_read_only(source.resolve())) as saved:
            if saved.pragma("application_id") != schema.APPLICATION_ID:
                raise apsw.NotADBError("it is no journal")
            if (verdict := saved.pragma("integrity_check", 1)) != "ok":
                raise apsw.CorruptError(" ".join(verdict.split()))
            saved.execute("VACUUM INTO ?", (str(target),))
    except apsw.Error as error:
        raise InputError(f"{source} cannot be restored: {error}. Nothing was changed.") from None
