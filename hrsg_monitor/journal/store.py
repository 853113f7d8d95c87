"""The journal for the live service. It runs off the event loop, and survives disk failures."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from hrsg_monitor import times
from hrsg_monitor.journal.database import FILE_NAME, Journal, is_damage, is_full, is_storage_error
from hrsg_monitor.journal.rewriting import recovery

log = logging.getLogger(__name__)
P = ParamSpec("P")
T = TypeVar("T")

FALLBACK_SIZE = 64 * 10**6
_RETRY_EVERY = 5 * times.SECOND
_LOCK_TIMEOUT = 3.0  # seconds to wait for another writer, such as a backfill


class Store:
    """Runs journal functions one at a time, in a thread of its own.

    While the disk is full or failing, a fallback journal in memory is used. It is merged back when
    the disk works again. A damaged file is renamed, and a new one is started with the data that can
    still be read.
    """

    def __init__(self, folder: Path, zone: ZoneInfo, recovers: bool = True) -> None:
        """Without `recovers`, every failure of the journal is raised."""
        self._path, self._zone, self._recovers = folder / FILE_NAME, zone, recovers
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="journal")
        self._disk: Journal | None = None
        self._fallback: Journal | None = None
        self._retry_at = 0
        # Called when the disk is full, to free this many bytes inside the file if that is possible.
        self.make_room: Callable[[Journal, int], object] = lambda journal, needed: None
        self.trouble = ""  # why the disk is not being written
        self.damage = ""  # what became of a damaged file
        self.damaged_at: int | None = None  # on the steady clock

    async def run(
        self, job: Callable[Concatenate[Journal, P], T], *args: P.args, **kw: P.kwargs
    ) -> T:
        """Runs the job in the journal's thread. It finishes even if the caller is cancelled."""
        work = self._thread.submit(self._run, lambda journal: job(journal, *args, **kw))
        return await asyncio.shield(asyncio.wrap_future(work))

    async def flush(self) -> None:
        """Waits for the jobs that were started before this call."""
        await asyncio.wrap_future(self._thread.submit(lambda: None))

    def reader(self) -> Journal:
        """A separate connection, for long reads that must not delay the cycles."""
        return Journal(self._path, self._zone, _LOCK_TIMEOUT)

    async def close(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._close))
        self._thread.shutdown()

    def _run(self, job: Callable[[Journal], T]) -> T:
        if not self._recovers:
            return job(self._opened())
        if self._fallback and times.steady_now() >= self._retry_at:
            self._try_disk_again()
        # The second attempt uses the new file that has replaced a damaged one.
        for _ in range(2):
            if self._fallback:
                break
            try:
                return job(self._opened())
            except (sqlite3.Error, OSError) as error:
                self._recover(error)
        return job(self._fallback or self._use_fallback("it keeps failing"))

    def _opened(self) -> Journal:
        if self._disk is None:
            self._disk = Journal(self._path, self._zone, _LOCK_TIMEOUT)
        return self._disk

    def _recover(self, error: Exception) -> None:
        if is_damage(error):
            try:
                self._replace_damaged(error)
                return
            except (sqlite3.Error, OSError) as further:
                error = further
        elif not is_storage_error(error):
            raise error
        self._use_fallback(str(error))

    def _replace_damaged(self, error: Exception) -> None:
        if self._disk:
            self._disk.close()
            self._disk = None
        kept = recovery.set_aside(self._path, "damaged")
        self.damage = (
            f"The journal was damaged. The cause: {error}. It is kept as {kept.name}, and a new "
            "one has been begun with the rollups, alarms and newest cycles that could be read."
        )
        self.damaged_at = times.steady_now()
        log.error("%s", self.damage)
        recovery.salvage(kept, self._opened())

    def _use_fallback(self, why: str) -> Journal:
        self._retry_at = times.steady_now() + _RETRY_EVERY
        if self._fallback is None:
            self.trouble = (
                f"The journal cannot be written. The cause: {why}. Monitoring goes on, and new "
                "cycles are held in memory. They are lost if the service stops first. Check that "
                "the disk of the data folder works and has free space."
            )
            log.error("%s", self.trouble)
            self._fallback = Journal(None, self._zone)
            with suppress(sqlite3.Error):
                if self._disk:
                    recovery.copy_waiting_notices(self._disk, self._fallback)
        return self._fallback

    def _try_disk_again(self) -> None:
        assert self._fallback is not None
        try:
            try:
                recovery.merge_fallback(self._opened(), self._fallback)
            except sqlite3.Error as error:
                if not is_full(error):
                    raise
                self.make_room(self._opened(), self._fallback.size)
                recovery.merge_fallback(self._opened(), self._fallback)
        except (sqlite3.Error, OSError) as error:
            self._recover(error)
            return
        self._fallback.close()
        self._fallback, self.trouble = None, ""
        log.info("The journal can be written again, and holds what was kept in memory.")

    def _close(self) -> None:
        if self._fallback:
            self._try_disk_again()
        if self._fallback:
            log.error("The journal still cannot be written. What was held in memory is lost.")
            self._fallback.close()
        if self._disk:
            self._disk.close()
