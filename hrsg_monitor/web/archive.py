"""Slow work for requests. Only a little of it runs at once, so that no cycle is late."""

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, NamedTuple, TypeVar, cast

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling.expected import learn_clean_exchanger
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import Store
from hrsg_monitor.thermo.exchanger.rating import Exchanger

T = TypeVar("T")

_READS_AT_ONCE = 2
_MAX_WAITING = 32
_ANSWERS_KEPT = 32
_ANSWER_HOLDS_FOR = 10 * times.MINUTE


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


class _Answer(NamedTuple):
    at: int  # on the steady clock
    config: Config
    history: tuple[int, int]  # what changes with the stored history
    value: Any

    def holds_for(self, config: Config, history: tuple[int, int]) -> bool:
        is_recent = times.steady_now() - self.at < _ANSWER_HOLDS_FOR
        return is_recent and self.config is config and self.history == history


@dataclass
class Workplace:
    """What all requests share. Each kind of work has its own queue, and waits for no other."""

    store: Store
    reads: Turns = field(default_factory=partial(Turns, _READS_AT_ONCE))
    analyses: Turns = field(default_factory=partial(Turns, 1))
    calculations: Turns = field(default_factory=partial(Turns, 1))
    answers: dict[Hashable, _Answer] = field(default_factory=dict)  # the oldest first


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

    async def analyse(self, question: Hashable, job: Callable[[Journal], T]) -> T:
        """A long read. Its answer is used again, until the history or the configuration changes.

        New live cycles count as a change only once their hour has ended. The answer to a question
        of None is not kept.
        """
        answers, config = self._shared.answers, self._request.app.state.site.config

        def work() -> Any:
            with self._shared.store.reader() as journal:
                hour = journal.calendar.floor("hour", times.now())
                if question is None:
                    return job(journal)
                history, known = (journal.meta("history_changes"), hour), answers.get(question)
                if not (known and known.holds_for(config, history)):
                    known = _Answer(times.steady_now(), config, history, job(journal))
                    answers.pop(question, None)
                    answers[question] = known
            if len(answers) > _ANSWERS_KEPT:
                del answers[next(iter(answers))]
            return known.value

        return cast(T, await self._shared.analyses.take(self._request, work))

    async def clean_exchanger(self, unit: Unit) -> Exchanger:
        """A slider asks for it many times a second, so it does not queue while it is known."""
        question = ("clean exchanger", unit.name)
        known, config = self._shared.answers.get(question), self._request.app.state.site.config
        if known and known.holds_for(config, known.history):
            return cast(Exchanger, known.value)
        return await self.analyse(question, partial(learn_clean_exchanger, unit=unit))


async def _archive(request: Request) -> Archive:
    return Archive(request)


Records = Annotated[Archive, Depends(_archive)]
