"""Finds spikes and impossible steps: jumps of one instrument that nothing else in the plant shares.

For the first two readings after a jump, the value from before the jump is used. If the new level
lasts, it is accepted. After an impossible step the instrument is unusable for ten minutes, and then
doubted for a day.

A jump towards the dew point is always used at once, so that a real crossing alarms with no delay.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import (
    Clock,
    LastBefore,
    Latest,
    Previous,
    State,
    TimeSince,
    TotalSince,
)
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, MINUTE, SECOND

_LIMIT_DOUBLING_TIME = 5 * MINUTE  # the limit grows with the time between two readings
_LONGEST_STEP = 15 * MINUTE  # between slower readings the plant can have done anything
_QUICK_STEP = 10 * SECOND  # readings this quick have not been compressed
_SPIKE_READINGS = 2  # a new level that lasts for more readings is no spike
_START_UP = 15 * MINUTE  # from rest, any step of a flow is a large share of its reading
_START_FACTOR = 3  # in a stop or a start, the other signals' limits are this many times as wide
_NOISE_FACTOR = 4  # no limit is less than this many times the noise of an idle meter
_IMPOSSIBLE_FACTOR = 4.0  # no plant makes a step of this many times the limit
_IMPOSSIBLE_FOR = 10 * MINUTE  # the instrument is then unusable for this long
_DOUBTED_FOR = DAY  # and doubted for this long, unless it returns


class JumpLimits(NamedTuple):
    """The largest step that is accepted from one reading to the next."""

    absolute: Limit = 0.0
    share: Limit = 0.0  # of the higher of the two readings
    zero_noise: Limit = 0.0
    wetter: Limit = 0  # the direction in which the signal brings a surface nearer to its dew point


class _StepState(State):
    value: LastBefore
    time: LastBefore
    was_moving: LastBefore
    since_offline: TimeSince


class _EarlierLevelState(State):
    value: Previous
    present_time: Previous
    present_readings: Previous
    time: LastBefore
    readings: LastBefore


class JumpState(State):
    steps: _StepState
    earlier_level: _EarlierLevelState
    clock: Clock
    # These describe the last jump.
    readings_since: TotalSince
    time_since: TimeSince
    old_level: Latest
    doubted_size: Latest


class _Steps(NamedTuple):
    before: Array
    limit: Array
    size: Array  # as a multiple of the limit
    jumps: Mask


def find_jumps(series: Series, limits: JumpLimits, offline: Mask, state: JumpState) -> Series:
    """Bridges spikes, and marks the instruments that have made an impossible step.

    >>> t1 = Series.of([95, 96, 130, 96], every=10 * SECOND)
    >>> found = find_jumps(t1, JumpLimits(absolute=20), np.zeros(4, bool), JumpState())
    >>> found.values, found.labels()
    (array([[95., 96., 96., 96.]]), ['good', 'good', 'spike', 'good'])
    """
    values, usable = series.values, series.status <= Status.UNCERTAIN
    is_new = usable & series.is_new
    before, limit, size, jumps = _steps(series, is_new, limits, offline, state.steps)
    readings = state.readings_since(is_new, jumps)
    lasted = state.time_since(jumps, state.clock(series.times, paused=offline))
    old_level = state.old_level(jumps, before)

    # A jump back to an accepted level ends a spike, and does not start a new one.
    is_back = abs(values - state.earlier_level.value(old_level)) < limit
    returns = is_back & _was_accepted(jumps, size, readings, lasted, state.earlier_level)
    doubted_size = state.doubted_size(jumps, np.where(_is_alone(size) & ~returns, size, 0), 0)

    is_away = usable & (abs(values - old_level) > limit / 2)
    # A tag that is stored on change may have no second reading for hours.
    is_brief = (readings < _SPIKE_READINGS) & (lasted <= _LONGEST_STEP)
    spike = is_away & (doubted_size > 0) & is_brief
    impossible = is_away & (doubted_size >= _IMPOSSIBLE_FACTOR) & (lasted < _DOUBTED_FOR) & ~spike
    is_fresh = lasted < _IMPOSSIBLE_FOR
    towards_wet = limits.wetter * (values - old_level) > 0
    return (
        series.marked(spike, Status.SPIKE)
        .marked(impossible & is_fresh & towards_wet, Status.UNCERTAIN)
        .marked(impossible & is_fresh & ~towards_wet, Status.JUMPED)
        .marked(impossible & ~is_fresh, Status.DOUBTED)
        .replaced(spike & ~towards_wet, old_level)
    )


def _steps(
    series: Series, is_new: Mask, limits: JumpLimits, offline: Mask, state: _StepState
) -> _Steps:
    values, times = series.values, series.times
    before, step_time = state.value(is_new, values), times - state.time(is_new, times)
    relative = limits.share * np.fmax(abs(values), abs(before))
    least = _NOISE_FACTOR * limits.zero_noise
    limit = np.where(relative > 0, np.fmax(relative, least), limits.absolute)
    allowed = limit * (1 + abs(step_time) / _LIMIT_DOUBLING_TIME)
    size = np.where(is_new, abs(values - before) / allowed, 0)
    # A historian's compression keeps a tag flat and then catches up in one step. So with slow
    # readings, only a tag that was moving is judged.
    was_moving = state.was_moving(is_new, (size > 0) & (size < 1), 0) == 1
    is_judged = (step_time <= _QUICK_STEP) | (was_moving & (step_time <= _LONGEST_STEP))
    is_starting = state.since_offline(offline, times) < _START_UP
    is_judged &= ~((relative > 0) & (is_starting | (before <= 0)))
    return _Steps(before, limit, size, is_judged & (size > np.where(is_starting, _START_FACTOR, 1)))


def _is_alone(size: Array) -> Mask:
    """Whether no second instrument has made a step that is comparable to the largest."""
    known = np.nan_to_num(size)
    return np.asarray((known > np.maximum(0.5, known.max(axis=0) / 8)).sum(axis=0) < 2)


def _was_accepted(
    jumps: Mask, size: Array, readings: Array, lasted: Array, state: _EarlierLevelState
) -> Mask:
    """Whether the level before the last jump was accepted, or lasted longer than this level."""
    present_time = state.present_time(lasted, np.inf)
    earlier_time = state.time(jumps, present_time)
    earlier_readings = state.readings(jumps, state.present_readings(readings, 0))
    is_confirmed = np.where(
        size < _IMPOSSIBLE_FACTOR,
        earlier_readings >= _SPIKE_READINGS,
        earlier_time >= _IMPOSSIBLE_FOR,
    )
    return np.asarray(is_confirmed | (earlier_time > present_time))
