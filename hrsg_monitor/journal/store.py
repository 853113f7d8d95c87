"""The journal for code on an event loop. Its work runs in a thread of its own."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import apsw

from hrsg_monitor import times
from hrsg_monitor.journal import files
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.fallback import Fallback
from hrsg_monitor.journal.rewriting import salvage

log = logging.getLogger(__name__)
P = ParamSpec("P")
T = TypeVar("T")

_FAILURES = (*files.STORAGE_ERRORS, *files.DAMAGE, files.JournalGone)
_RETRY_EVERY = times.SECOND
_LONGEST_ORDINARY_LOCK = 30 * times.SECOND
# Seconds to wait for another writer, such as a backfill.
_CYCLE_WAITS = 1.0
_RETRY_WAITS = 0.05
_READER_WAITS = 5.0


class Store:
    """Runs journal functions one at a time. It keeps nothing open, and raises every failure."""

    def __init__(self, folder: Path, zone: ZoneInfo) -> None:
        self._path, self._zone = folder / files.FILE_NAME, zone
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="journal")

    @property
    def is_in_memory(self) -> bool:
        return False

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
        """A separate connection, for long reads that must not delay the other jobs."""
        return Journal.in_folder(self._path.parent, self._zone)

    async def close(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._close))
        self._thread.shutdown()

    def _run(self, job: Callable[[Journal], T]) -> T:
        with self.reader() as journal:
            return job(journal)

    def _close(self) -> None:
        pass


class ServiceStore(Store):
    """The running service's store, which survives every failure of the disk.

    Whatever goes wrong, a journal in memory takes over at once. The file is then tried every
    second, and is replaced if it is damaged or gone. When it works, it gets what is in memory.
    """

    def __init__(self, folder: Path, zone: ZoneInfo) -> None:
        super().__init__(folder, zone)
        self._disk: Journal | None = None
        self._fallback: Fallback | None = None
        self._failure: Exception | None = None  # the newest, while the fallback is in use
        self._failed_at = self._retry_at = 0
        self._damage: Exception | None = None  # until the damaged file has been set aside
        # Called when the disk is full, to free this many bytes inside the file if that is possible.
        self.make_room: Callable[[Journal, int], object] = lambda journal, needed: None
        self.replacement = ""  # what became of a file that was damaged or gone
        self.replaced_at: int | None = None  # on the steady clock

    @property
    def is_in_memory(self) -> bool:
        return self._failure is not None

    @property
    def trouble(self) -> str:
        """Why the disk is not being written. A short lock by another program is no trouble."""
        if (failure := self._failure) is None:
            return ""
        cause, advice = failure, "Check that the disk of the data folder works and has free space."
        if isinstance(failure, apsw.BusyError):
            if times.steady_now() - self._failed_at < _LONGEST_ORDINARY_LOCK:
                return ""
            cause = apsw.BusyError("another program keeps it locked")
            advice = "End the program that has the journal open."
        return (
            f"The journal cannot be written. The cause: {cause}. Monitoring goes on, and new "
            f"cycles are held in memory. They are lost if the service stops first. {advice}"
        )

    def reader(self) -> Journal:
        if self._damage or not self._path.exists():
            raise apsw.CantOpenError("it is being replaced")
        return Journal(self._path, self._zone, _READER_WAITS, writable=not self.is_in_memory)

    async def read(self, job: Callable[[Journal], T]) -> T | None:
        """Reads from the disk even while it cannot be written. None if that fails."""

        def work(_: Journal) -> T | None:
            with suppress(apsw.Error, OSError), self._readable_disk() as disk:
                return job(disk)
            return None

        return await self.run(work)

    def tend_fallback(self, is_delivering: bool) -> bool:
        """One step of the work on the fallback, for a job to call. False if there is none now."""
        if self._fallback and is_delivering:
            with suppress(apsw.Error, OSError), self._readable_disk() as disk:
                if self._fallback.borrow_backlog(disk):
                    return True
        return self.is_in_memory and times.steady_now() >= self._retry_at

    def _run(self, job: Callable[[Journal], T]) -> T:
        if self._fallback and times.steady_now() >= self._retry_at:
            self._try_disk_again(self._fallback)
        if not self._fallback:
            try:
                return job(self._opened(_CYCLE_WAITS))
            except _FAILURES as error:
                self._fall_back(error)
        assert self._fallback is not None
        return job(self._fallback.journal)

    def _opened(self, timeout: float) -> Journal:
        if self._disk is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._disk = Journal(self._path, self._zone, timeout)
            for damaged in files.awaiting_salvage(self._path.parent):
                self._announce_replacement(
                    f"The journal was damaged. It is kept as {damaged.name}, and a new one has "
                    "been begun. All history that can still be read is being copied into that."
                )
                salvage.begin(self._disk, damaged)
        self._disk.timeout = timeout
        return self._disk

    @contextmanager
    def _readable_disk(self) -> Iterator[Journal]:
        if self._disk:
            yield self._disk
        else:
            with Journal(self._path, self._zone, _RETRY_WAITS, writable=False) as disk:
                yield disk

    def _fall_back(self, error: Exception) -> None:
        self._fallback, self._failed_at = Fallback(self._zone), times.steady_now()
        with suppress(apsw.Error, OSError), self._readable_disk() as disk:
            self._fallback.take_over(disk)
        self._note_failure(error)

    def _note_failure(self, error: Exception) -> None:
        was_trouble, self._failure = self.trouble, error
        self._retry_at = times.steady_now() + _RETRY_EVERY
        if isinstance(error, files.JournalGone):
            self._announce_replacement(
                "The journal was deleted or replaced while the service ran. The service goes on "
                "with the file that is there now, or with a new one. A backup needs `restore`."
            )
            if self._disk:  # so that the log's last commits go with a file that was only moved
                with suppress(apsw.Error):
                    self._disk.db.wal_checkpoint(mode=apsw.SQLITE_CHECKPOINT_TRUNCATE)
        elif isinstance(error, files.DAMAGE):
            self._damage = error
            log.error("The journal is damaged: %s.", error)
        else:
            if self.trouble and not was_trouble:
                log.error("%s", self.trouble)
            return
        self._close_disk()
        self._failure = apsw.BusyError()  # it is only waiting to be replaced
        self._retry_at = 0

    def _announce_replacement(self, text: str) -> None:
        self.replacement, self.replaced_at = text, times.steady_now()
        log.error("%s", text)

    def _try_disk_again(self, fallback: Fallback) -> None:
        try:
            if self._damage:
                salvage.set_aside(self._path)
                self._damage = None
            disk = self._opened(_RETRY_WAITS)
            try:
                is_done = fallback.hand_back(disk)
            except apsw.FullError:
                self.make_room(disk, fallback.journal.size)
                is_done = fallback.hand_back(disk)
        except _FAILURES as error:
            self._note_failure(error)
            return
        if is_done:
            if self.trouble:
                log.info("The journal can be written again, and holds what was kept in memory.")
            fallback.journal.close()
            self._fallback = self._failure = None

    def _close_disk(self) -> None:
        if self._disk:
            self._disk.close()
            self._disk = None

    def _close(self) -> None:
        self._retry_at = 0
        while self._fallback and times.steady_now() >= self._retry_at:
            self._try_disk_again(self._fallback)
        if self._fallback:
            log.error("The journal still cannot be written. What was held in memory is lost.")
            self._fallback.journal.close()
        self._close_disk()
