"""What the web needs from the running service."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Protocol, cast

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import suggest
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.store import ServiceStore, Store
from hrsg_monitor.outlets.outlet import Outlet
from hrsg_monitor.sources.collector import Source
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.units.display import Display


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

    def age_of_results(self, interval: int) -> int:
        """A cycle that overran, as when the service hung, counts from when it was due to end."""
        return self.age + max(self.duration - interval, 0)

    def stalled(self, interval: int) -> bool:
        return self.age > 3 * interval + 10 * times.SECOND


class Site(Protocol):
    """What the pages and routes of the past need."""

    is_live: bool  # true if this is a `Backend`
    config: Config
    notice: str  # shown on every page, such as that the plant is simulated

    @property
    def store(self) -> Store: ...
    def orphan_notice(self) -> str: ...


class Backend(Site, Protocol):
    """The running service."""

    latest: dict[str, Cycle]
    cycle_status: CycleStatus

    @property
    def store(self) -> ServiceStore: ...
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
    async def act(self, actions: Iterable[Callable[[int], Event]]) -> None: ...


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


AnySite = Annotated[Site, Depends(_site)]


async def _backend(site: AnySite) -> Backend:
    if not site.is_live:
        raise HTTPException(404, "This is the stored history. Only `run` has live values.")
    return cast(Backend, site)


Plant = Annotated[Backend, Depends(_backend)]


async def _display(request: Request, plant: AnySite) -> Display:
    """The units for sentences. The console sends its chosen temperature scale in a header."""
    display, scale = plant.config.display, request.headers.get("x-temperature-scale")
    return replace(display, in_fahrenheit=scale == "F") if scale else display


Wording = Annotated[Display, Depends(_display)]  # for sentences; figures are always metric


async def _unit(name: str, plant: AnySite) -> Unit:
    if name not in plant.config.units:
        raise HTTPException(404, f'There is no unit "{name}".{suggest(name, plant.config.units)}')
    return plant.config.units[name]


NamedUnit = Annotated[Unit, Depends(_unit)]
