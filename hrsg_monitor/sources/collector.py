"""What the live sources share: points to fill, and polls that do not delay each other."""

import asyncio
import logging
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hrsg_monitor import times
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.raw import OVERDUE

log = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class Point:
    """One tag of one unit, and its latest reading."""

    hrsg: str
    name: str
    tag: Tag
    address: Any  # of its protocol's own kind
    takes_boolean: bool
    usual_max_age: int
    raw: float = math.nan  # before the tag's scale and offset
    status: Status = Status.STALE
    detail: str = ""
    silence: str = ""  # why its device does not answer, while others on the link do
    # On the steady clock. The source's own timestamps are too often absent, frozen or wrong.
    read_at: int | None = None
    words: list[int] = field(default_factory=list)  # the value's raw registers, if it has any

    def record(self, raw: float, status: Status, detail: str, clock: int) -> None:
        self.raw, self.status, self.detail, self.read_at = raw, status, detail, clock
        self.silence = ""

    def fail(self, detail: str) -> None:
        """The source has answered, and has no value to give."""
        self.record(math.nan, Status.BAD, detail, times.steady_now())

    def repeat(self, raw: float, detail: str, clock: int) -> None:
        """Records a value that the source says is old. It is no new reading, so it ages."""
        read_at = self.read_at if self.status <= Status.UNCERTAIN else None
        self.record(raw, Status.UNCERTAIN, detail, clock if read_at is None else read_at)

    @property
    def max_age(self) -> int:
        return self.usual_max_age if self.tag.max_age is None else self.tag.max_age

    def age_at(self, clock: int) -> int:
        return 0 if self.read_at is None else max(clock - self.read_at, 0)

    def marks_at(self, clock: int) -> int:
        return self.status | (OVERDUE if self.age_at(clock) > self.usual_max_age else 0)


class PastReadings(NamedTuple):
    """A page of one point's history."""

    point: Point
    rows: list[tuple[int, float, Status]]  # each with its time
    refusal: str = ""  # why the source gives no history of it


@dataclass(eq=False)
class Source:
    """One [sources] table, and whether it answers."""

    name: str
    protocol: str
    url: str
    interval: int
    points: list[Point] = field(default_factory=list)
    up: bool | None = None  # None until it has been tried
    error: str = ""
    standby_error: str = ""  # why a redundant server could not take over
    standby_failed_at: int = 0  # on the steady clock

    @property
    def is_down(self) -> bool:
        return self.up is False

    def answered(self) -> None:
        if not self.up:
            log.info("Source %s is connected.", self.name)
        self.up, self.error = True, ""

    def failed(self, error: str) -> None:
        if error != self.error:
            log.warning("Source %s at %s is down: %s", self.name, self.url, error)
        self.up, self.error = False, error

    def note_standby(self, error: str) -> None:
        if error and not self.standby_error:
            self.standby_failed_at = times.steady_now()
            log.warning("Source %s has lost a standby: %s", self.name, error)
        elif self.standby_error and not error:
            log.info("Source %s has its standby back.", self.name)
        self.standby_error = error


class Collector(ABC):
    """Polls one connection each time that it is asked to."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self._asked = asyncio.Event()
        self._idle = asyncio.Event()
        self._idle.set()

    @abstractmethod
    async def poll(self) -> None:
        """Reads the points that are due. A fault of the link or device is recorded, not raised."""

    @abstractmethod
    async def close(self) -> None: ...

    async def verify(self) -> dict[str, str]:
        """For `check`, after a poll: what else is wrong, by the name of the source."""
        return {}

    def ask(self) -> bool:
        """Starts a poll. True if it is worth waiting for: the last one was answered in time."""
        prompt = self._idle.is_set() and not all(source.is_down for source in self.sources)
        self._idle.clear()
        self._asked.set()
        return prompt

    async def finished(self) -> None:
        await self._idle.wait()

    async def run(self) -> None:
        try:
            while True:
                await self._asked.wait()
                self._asked.clear()
                await self.poll()
                if not self._asked.is_set():
                    self._idle.set()
        finally:
            await self.close()


class PollTimer:
    """Says when something with its own interval is due, for a poll that runs more often."""

    def __init__(self, interval: int, tick: int) -> None:
        self._spacing = interval - tick // 2 if interval > tick else 0
        self._due_at = 0

    def due(self, clock: int) -> bool:
        return clock >= self._due_at

    def done(self, clock: int) -> None:
        self._due_at = clock + self._spacing

    def poll_now(self) -> None:
        self._due_at = 0
