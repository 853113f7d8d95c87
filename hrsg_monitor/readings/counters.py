"""Turns the count of a totaliser into a flow. Times are in ms.

A step is a reading whose count differs from the one before. The flow is the increase over the last
steps, divided by their time, and it holds until the next step. Only the past is used, so the flow
lags the plant by about one step.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.state import Greatest, LastBefore, Latest, State
from hrsg_monitor.readings.windows import WindowSums, of_longest_window
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import MINUTE, SECOND

_DOUBLE_NOISE = 1e-12  # of the count: less than this is no change
_SINGLE_NOISE = 3e-7  # of the count: increases that differ by less are equal, in single precision
_ABSURD_FLOW = 1e8  # per second, in any unit. Only a counter that is set anew rises so fast
_FINE_STEPS = 3  # a counter that gains this many digits with each reading shows a stop at once
_DEVICE_CYCLE = SECOND  # a device updates its count about this often, whenever it is read
_LEAST_PATIENCE = 15 * SECOND  # so a few equal readings in quick succession are no stop
_SILENT_READINGS = 3  # as many as a reading's usual max_age allows
_FIRST_PATIENCE = 15 * MINUTE  # a counter that has never moved for this long has no flow


class CountedFlow(NamedTuple):
    flow: Array  # per second; NaN until the counter has moved enough to tell
    ran_backwards: Mask


class _Steps(NamedTuple):
    where: Mask
    increase: Array
    count_before: Array
    interval: Array  # since the step before, or else since the first reading
    usual_interval: Array  # the shorter of this interval and the one before
    reading_interval: Array
    first_reading: Array
    is_first: Mask


class Counter(State):
    """
    >>> counts = np.array([9400.0, 9700.0, 0.0, 300.0, 600.0])  # it rolls over at 10,000
    >>> times = 60_000.0 * np.arange(5)
    >>> Counter()(counts, times, np.full(5, True), times, np.full(5, False)).flow
    array([nan,  5.,  5.,  5.,  5.])
    """

    count_before: LastBefore
    reading_before: LastBefore
    first_reading: Latest
    step_before: LastBefore
    interval_before: LastBefore
    increase_before: LastBefore
    count_before_fall: LastBefore
    least_digit: Greatest
    was_fine: LastBefore
    amounts: WindowSums
    durations: WindowSums
    rounding: Latest
    row: Latest
    hold_until: Latest
    is_waiting: Latest
    backwards_until: Latest

    def __call__(
        self, counts: Array, read_at: Array, is_new: Mask, times: Array, is_from_file: Mask
    ) -> CountedFlow:
        """`is_new` marks the readings that are new and usable."""
        steps = self._steps(counts, read_at, is_new)
        is_set_anew, runs_backwards = self._falls(counts, steps)
        rises = steps.where & ~is_set_anew & ~runs_backwards
        digit = self._digit(counts, steps.increase, rises)
        row = steps.reading_interval
        in_each_reading = steps.usual_interval < 1.5 * row
        is_fine = in_each_reading & (steps.increase >= _FINE_STEPS * digit)

        # A coarse counter's flow holds for two of its intervals. Its step that ends a longer rest
        # gives no flow, since its start is not known. That evens out what was held too long.
        patience = np.where(is_fine, row / 2, 2 * steps.usual_interval - row / 2)
        patience = np.maximum(patience, _LEAST_PATIENCE)
        ends_rest = np.where(steps.is_first, ~in_each_reading, steps.interval > patience + row)
        duration = np.where(ends_rest, row, steps.interval)
        is_timed = rises & (~ends_rest | (self.was_fine(rises, is_fine, 0) == 1))

        # Either the count is rounded to a digit, or the time of its step to a reading.
        per_time = steps.increase / duration
        rounding = np.where(in_each_reading, digit + per_time * _DEVICE_CYCLE, per_time * row)
        flow = self._mean_flow(is_timed, steps.increase, duration, rounding)

        # A historian may store a count only when it changes, so there silence is a stop too.
        silence = np.where(is_from_file, _SILENT_READINGS * self.row(steps.where, row), np.inf)
        seen_at = np.fmax(read_at, times - silence)
        hold_until = self.hold_until(steps.where, read_at + patience)
        is_waiting = self.is_waiting(rises, ~is_timed, 0) == 1
        has_stopped = (seen_at > hold_until) | (is_waiting & np.isfinite(flow))
        never_moved = np.isnan(hold_until) & (seen_at - steps.first_reading >= _FIRST_PATIENCE)
        backwards_until = self.backwards_until(
            steps.where, np.where(runs_backwards, read_at + patience, -np.inf)
        )
        flow = np.where(has_stopped | never_moved, 0.0, flow)
        return CountedFlow(flow, seen_at <= backwards_until)

    def _steps(self, counts: Array, read_at: Array, is_new: Mask) -> _Steps:
        count_before = self.count_before(is_new, counts)
        reading_interval = read_at - self.reading_before(is_new, read_at)
        first_reading = self.first_reading(is_new & np.isnan(count_before), read_at)
        increase = counts - count_before
        where = is_new & (reading_interval > 0) & (abs(increase) > _DOUBLE_NOISE * abs(counts))
        step_before = self.step_before(where, read_at)
        interval = read_at - np.where(np.isnan(step_before), first_reading, step_before)
        usual = np.fmin(interval, self.interval_before(where & np.isfinite(step_before), interval))
        is_first = np.isnan(step_before)
        return _Steps(
            where,
            increase,
            count_before,
            interval,
            usual,
            reading_interval,
            first_reading,
            is_first,
        )

    def _falls(self, counts: Array, steps: _Steps) -> tuple[Mask, Mask]:
        """Where the counter is set anew, and where it runs backwards.

        A reset and a roll-over both leave little of the count, and the flow holds through them. So
        it does when a count drops out for a while and comes back.
        """
        falls = steps.where & (steps.increase < 0)
        restarts = falls & (counts < steps.count_before / 2)
        lost = self.count_before_fall(steps.where, np.where(falls, steps.count_before, np.nan))
        is_absurd = steps.increase > _ABSURD_FLOW * steps.interval / SECOND
        return restarts | (steps.where & ((counts >= lost) | is_absurd)), falls & ~restarts

    def _digit(self, counts: Array, increase: Array, rises: Mask) -> Array:
        """The counter's resolution: its least increase, or the least difference between two."""
        difference = abs(increase - self.increase_before(rises, increase))
        is_real = difference > _SINGLE_NOISE * abs(counts)
        least = np.where(is_real, np.minimum(increase, difference), increase)
        return -self.least_digit(np.where(rises, -least, np.nan))

    def _mean_flow(self, where: Mask, increase: Array, duration: Array, rounding: Array) -> Array:
        seconds = self.durations(where, duration) / SECOND
        seconds[seconds == 0] = np.nan
        errors = self.rounding(where, rounding) / seconds
        return of_longest_window(self.amounts(where, increase) / seconds, errors)[0]
