"""Slow work for requests. Only a little of it runs at once, so that no cycle is late."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, NamedTuple, TypeVar

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling.expected import learn_clean_exchanger
from hrsg_monitor.config import Unit
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import Store
from hrsg_monitor.thermo.exchanger.rating import Exchanger

T = TypeVar("T")

_READS_AT_ONCE = 2
_MAX_WAITING = 32
_RELEARN_AFTER = 10 * times.MINUTE  # since `backfill` may have changed the baseline


class Turns:
    """A queue for one kind of slow work."""

    def __init__(self, at_once: int) -> None:
        self._semaphore, self._waiting = asyncio.Semaphore(at_once), 0

    async def take(self, request: Request, work: Callable[[], T]) -> T:
        """Does the work in its turn, unless the client has meanwhile given up."""
        if self._waiting >= _MAX_WAITING:
            raise HTTPException(503, "Too many slow requests at once.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._semaphore:
                if await request.is_disconnected():
                    raise HTTPException(408, "The request was withdrawn.")
                return await asyncio.to_thread(work)
        finally:
            self._waiting -= 1


class _Learnt(NamedTuple):
    at: int  # on the steady clock
    unit: Unit
    exchanger: Exchanger


@dataclass
class Workplace:
    """What all requests share. A calculation has its own queue, and waits for no long read."""

    store: Store
    reads: Turns = field(default_factory=partial(Turns, _READS_AT_ONCE))
    calculations: Turns = field(default_factory=partial(Turns, 1))
    learnt: dict[str, _Learnt] = field(default_factory=dict)


class Archive:
    """One request's way to the journal, and to the exchanger's model."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._shared: Workplace = request.app.state.workplace

    async def read(self, job: Callable[[Journal], T]) -> T:
        def work() -> T:
            with self._shared.store.reader() as journal:
                return job(journal)

        return await self._shared.reads.take(self._request, work)

    async def calculate(self, work: Callable[[], T]) -> T:
        return await self._shared.calculations.take(self._request, work)

    async def clean_exchanger(self, unit: Unit) -> Exchanger:
        known = self._shared.learnt.get(unit.name)
        if known and known.unit is unit and times.steady_now() - known.at < _RELEARN_AFTER:
            return known.exchanger
        exchanger = await self.read(partial(learn_clean_exchanger, unit=unit))
        self._shared.learnt[unit.name] = _Learnt(times.steady_now(), unit, exchanger)
        return exchanger


async def _archive(request: Request) -> Archive:
    return Archive(request)


Records = Annotated[Archive, Depends(_archive)]
