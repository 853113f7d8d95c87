"""Ticks at whole multiples of the interval in UTC, even if the system clock is changed."""

import asyncio
import logging
from collections.abc import Callable
from typing import NamedTuple

from hrsg_monitor import times

log = logging.getLogger(__name__)


class Tick(NamedTuple):
    time: int
    elapsed: int = 0  # the sum of the times between ticks, without the steps of the clock
    clock_steps: int = 0  # the sum of those steps


class CycleTimer:
    def __init__(self, interval: int, on_clock_step: Callable[[int], None]) -> None:
        self._interval, self._on_clock_step = interval, on_clock_step
        self._last: int | None = None
        self._offset = times.now() - times.steady_now()
        self._elapsed = self.clock_steps = self.missed = 0

    async def tick(self) -> Tick:
        """Waits for the next tick's time. After an overrun, returns the latest one at once."""
        interval = self._interval
        while True:
            now = self.now()
            passed = now - now % interval
            if self._last is None:
                self._last = passed
            if passed > self._last:
                self.missed += (passed - self._last) // interval - 1
                self._elapsed += passed - self._last
                self._last = passed
                return Tick(passed, self._elapsed, self.clock_steps)
            await asyncio.sleep((self._last + interval - now) / 1000)

    def now(self) -> int:
        """The system's time. If it has stepped, that is dealt with first."""
        now = times.now()
        offset = now - times.steady_now()
        step, self._offset = offset - self._offset, offset
        if abs(step) > max(self._interval, times.SECOND):
            direction = "forward" if step > 0 else "back"
            log.warning(
                "The clock has stepped %s by %s.", direction, times.format_duration(abs(step))
            )
            if self._last is not None:
                last = now - now % self._interval - self._interval
                self.clock_steps, self._last = self.clock_steps + last - self._last, last
            self._on_clock_step(step)
        return now
