"""What every outlet shares: senders that deliver, and wait longer after each failure."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from contextlib import suppress

from hrsg_monitor import times
from hrsg_monitor.errors import OperationError

log = logging.getLogger(__name__)

_MAX_RETRY_AFTER = 600.0  # seconds
_IS_RECENT_FOR = 10 * times.MINUTE


class DeliveryError(OperationError):
    """A delivery has failed. Nothing is lost, and it will be tried again.

    `needs_person`: waiting alone will not help.
    `may_be_content`: the cause may lie in what was sent, so that other data could get through.
    """

    def __init__(
        self,
        text: str,
        needs_person: bool = False,
        retry_after: float = 0.0,
        may_be_content: bool = False,
        is_rate_limit: bool = False,
    ) -> None:
        super().__init__(text)
        self.needs_person, self.retry_after = needs_person, retry_after
        self.may_be_content, self.is_rate_limit = may_be_content, is_rate_limit


def is_recent(moment: int | None) -> bool:
    """Whether a one-time problem at this time of the steady clock is recent enough to alarm."""
    return moment is not None and times.steady_now() - moment < _IS_RECENT_FOR


class Sender:
    """Delivers one queue. `deliver` sends a part of it, and returns True if there may be more."""

    idle_period = 5.0  # seconds; it checks the queue this often even if nobody wakes it

    def __init__(
        self,
        name: str,
        deliver: Callable[[], Awaitable[bool]],
        waits: tuple[float, float] = (0.25, 30.0),  # seconds after the first failure, and at most
    ) -> None:
        self.name, self.deliver, self._waits = name, deliver, waits
        self.error: DeliveryError | None = None
        self.failing_since: int | None = None  # on the steady clock
        self._woken = asyncio.Event()
        self._has_paused = asyncio.Event()  # because nothing is left, or because a delivery failed

    def wake(self) -> None:
        self._woken.set()

    def is_stalled(self, on_delay: int) -> bool:
        if self.error is None or self.failing_since is None:
            return False
        return self.error.needs_person or times.steady_now() - self.failing_since >= on_delay

    async def drain(self) -> None:
        """Waits until `run` has sent all that is queued now, or has failed."""
        if self.error is None:
            self._has_paused.clear()
            self.wake()
            await self._has_paused.wait()

    async def run(self) -> None:
        first_wait, longest_wait = self._waits
        wait = first_wait
        while True:
            self._woken.clear()
            try:
                more = await self.deliver()
            except DeliveryError as error:
                log.warning("Cannot deliver to %s, and will keep trying: %s", self.name, error)
                self.error, self.failing_since = error, self.failing_since or times.steady_now()
                self._has_paused.set()
                await self.wait_after(error, max(wait, min(error.retry_after, _MAX_RETRY_AFTER)))
                wait = min(2 * wait, longest_wait)
                continue
            if self.error:
                log.info("Delivery to %s has resumed.", self.name)
            self.error, self.failing_since, wait = None, None, first_wait
            if not more and not self._woken.is_set():
                self._has_paused.set()
                await self.wait_until_woken(self.idle_period)

    async def wait_after(self, error: DeliveryError, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def wait_until_woken(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._woken.wait()


class Outlet(ABC):
    """A receiver of results or alarms. Its senders run side by side, so none delays another."""

    def __init__(self, name: str, kind: str) -> None:
        self.name, self.kind = name, kind
        self.senders: list[Sender] = []

    @abstractmethod
    async def close(self) -> None: ...

    def problems(self, on_delay: int = 0) -> dict[str, str]:
        """The current problems, each under a key that stays the same for as long as it lasts.

        A failure that may be temporary counts only once it has lasted for `on_delay`.
        """
        return {s.name: f"{s.name}: {s.error}" for s in self.senders if s.is_stalled(on_delay)}

    def wake(self) -> None:
        for sender in self.senders:
            sender.wake()

    async def drain(self) -> None:
        await asyncio.gather(*(sender.drain() for sender in self.senders))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for sender in self.senders:
                tasks.create_task(sender.run())
