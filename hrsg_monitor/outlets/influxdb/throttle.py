"""Slows the backlog under a server's rate limit, so that the current values keep their share."""

from hrsg_monitor import times

_SHORTEST_WINDOW = 2 * times.SECOND
_GROWTH = 1.25


class Throttle:
    """The backlog is free until the first refusal. It then starts again at the live cycles' rate.

    The rate grows in each window that has no refusal, and is halved at each refusal. A window is as
    long as the longest refusal so far, since that shows over what time the server counts.
    """

    def __init__(self, live_rate: float) -> None:
        self._least = live_rate  # cycles in a millisecond, like `_rate`
        self._rate: float | None = None
        self._window = _SHORTEST_WINDOW
        self._refused_since: int | None = None
        self._grown_at = self._sent_at = 0

    def refused(self) -> None:
        if self._refused_since is None:
            self._refused_since = times.steady_now()
            self._rate = self._least if self._rate is None else max(self._rate, self._least) / 2

    def present_accepted(self) -> None:
        if self._refused_since is not None:
            self._grown_at = self._sent_at = clock = times.steady_now()
            self._window = max(self._window, clock - self._refused_since)
            self._refused_since = None

    def allowance(self, most: int) -> int:
        """How many cycles of the backlog may be sent now. They count as sent."""
        if self._rate is None:
            return most
        if self._refused_since is not None:
            return 0
        clock = times.steady_now()
        if clock - self._grown_at >= self._window:
            self._rate, self._grown_at = self._rate * _GROWTH, clock
        saved_for = min(clock - self._sent_at, max(self._window, 1 / self._rate + 1))
        if allowed := min(int(self._rate * saved_for), most):
            self._sent_at = clock
        return allowed

    def backlog_is_empty(self) -> None:
        """An idle time proves nothing about the limit, so the rate does not grow in it."""
        self._grown_at = times.steady_now()
