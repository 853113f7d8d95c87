"""Background tasks that are started again if they die."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection

from hrsg_monitor import times
from hrsg_monitor.errors import describe
from hrsg_monitor.web.backend import TaskState

log = logging.getLogger(__name__)

_FIRST_WAIT, _MAX_WAIT = 0.1, 30.0  # seconds


class Supervisor:
    def __init__(self) -> None:
        self.states: dict[str, TaskState] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._stopping: set[asyncio.Task[None]] = set()

    def start(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        self.states[name] = TaskState()
        self._tasks[name] = asyncio.create_task(self._run_and_restart(name, work), name=name)

    async def stop(self, names: Collection[str] | None = None) -> None:
        """Stops the named tasks, or all of them."""
        tasks = [task for name, task in self._tasks.items() if names is None or name in names]
        self._stopping.update(tasks)
        # Cancel repeatedly, since a library's clean-up can swallow a cancellation.
        while running := [task for task in tasks if not task.done()]:
            for task in running:
                task.cancel()
            await asyncio.wait(running, timeout=2)
        self._stopping.difference_update(tasks)
        for name in names or ():
            del self._tasks[name], self.states[name]

    async def _run_and_restart(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        state, wait = self.states[name], _FIRST_WAIT
        while True:
            started, state.running = times.steady_now(), True
            try:
                await work()
                state.error = "it ended"
            except (Exception, asyncio.CancelledError) as error:
                # On Python 3.11 a task counts as being cancelled once a task in its group has died.
                task = self._tasks[name]
                is_cancelled = isinstance(error, asyncio.CancelledError) and task.cancelling()
                if is_cancelled or task in self._stopping:
                    raise asyncio.CancelledError from None
                task.uncancel()
                state.error = type(error).__name__
                log.exception("The task %s died, and is started again: %s", name, describe(error))
            state.running, state.restarts, state.died_at = (
                False,
                state.restarts + 1,
                times.steady_now(),
            )
            wait = (
                _FIRST_WAIT if state.died_at - started > times.MINUTE else min(2 * wait, _MAX_WAIT)
            )
            await asyncio.sleep(wait)
