"""What the web needs from the running service."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Protocol, TypeVar

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.analysis.fouling.expected import learn_clean_exchanger
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import suggest
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.outlet import Outlet
from hrsg_monitor.sources.collector import Source
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.thermo.exchanger.rating import Exchanger
from hrsg_monitor.units.display import Display

T = TypeVar("T")


@dataclass
class TaskState:
    running: bool = True
    restarts: int = 0
    error: str = ""
    died_at: int | None = None  # on the steady clock


@dataclass
class CycleStatus:
    """Whether the cycles keep coming."""

    cycles: int = 0
    missed: int = 0
    duration: int = 0  # of the last one
    last_at: int = field(default_factory=times.steady_now)

    def beat(self, started: int, missed: int) -> None:
        self.last_at = times.steady_now()
        self.cycles, self.missed, self.duration = self.cycles + 1, missed, self.last_at - started

    @property
    def age(self) -> int:
        return times.steady_now() - self.last_at

    def stalled(self, interval: int) -> bool:
        return self.age > 3 * interval + 10 * times.SECOND


class Backend(Protocol):
    config: Config
    notice: str  # shown on every page, such as that the plant is simulated
    store: Store
    latest: dict[str, Cycle]
    cycle_status: CycleStatus

    @property
    def outlets(self) -> Sequence[Outlet]: ...
    @property
    def sources(self) -> Mapping[str, Source]: ...
    @property
    def tasks(self) -> Mapping[str, TaskState]: ...
    def alarms(self) -> Iterator[Alarm]: ...
    def findings(self, hrsg: str) -> list[Finding]: ...
    def stalls(self) -> list[str]: ...
    def startup_ends(self, hrsg: str) -> int | None: ...
    def orphan_notice(self) -> str: ...
    async def act(self, actions: Iterable[Callable[[int], Event]]) -> None: ...


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Plant = Annotated[Backend, Depends(_backend)]


async def _display(request: Request, plant: Plant) -> Display:
    """The units for sentences. The console sends its chosen temperature scale in a header."""
    display, scale = plant.config.display, request.headers.get("x-temperature-scale")
    return replace(display, in_fahrenheit=scale == "F") if scale else display


Wording = Annotated[Display, Depends(_display)]  # for sentences; figures are always metric


async def _unit(name: str, plant: Plant) -> Unit:
    if name not in plant.config.units:
        raise HTTPException(404, f'There is no unit "{name}".{suggest(name, plant.config.units)}')
    return plant.config.units[name]


NamedUnit = Annotated[Unit, Depends(_unit)]


async def _archive(request: Request) -> "Archive":
    archive: Archive = request.app.state.archive
    return archive


class Archive:
    """Runs long reads of the journal in threads, only a few at once so that no cycle is late."""

    _MAX_CONCURRENT, _MAX_WAITING = 2, 32

    def __init__(self, store: Store) -> None:
        self._store, self._semaphore, self._waiting = (
            store,
            asyncio.Semaphore(self._MAX_CONCURRENT),
            0,
        )
        self._learnt: dict[str, tuple[int, Unit, Exchanger]] = {}  # each with its time of learning

    async def clean_exchanger(self, unit: Unit) -> Exchanger:
        """Learnt again every ten minutes, since `backfill` may have changed the baseline."""
        learnt_at, learnt_of, exchanger = self._learnt.get(unit.name, (0, None, None))
        if (
            exchanger is None
            or learnt_of is not unit
            or times.steady_now() - learnt_at > 10 * times.MINUTE
        ):
            exchanger = await self.read(partial(learn_clean_exchanger, unit=unit))
            self._learnt[unit.name] = times.steady_now(), unit, exchanger
        return exchanger

    async def read(self, job: Callable[[Journal], T]) -> T:
        def work() -> T:
            with self._store.reader() as journal:
                return job(journal)

        if self._waiting >= self._MAX_WAITING:
            raise HTTPException(503, "Too many history requests at once.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._semaphore:
                return await asyncio.to_thread(work)
        except sqlite3.Error as error:
            raise HTTPException(503, f"The journal cannot be read just now: {error}.") from None
        finally:
            self._waiting -= 1


Records = Annotated[Archive, Depends(_archive)]
