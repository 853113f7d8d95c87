"""Finds a reading that used to move, and has now stayed identical for long while the plant moves.

The time allowed depends on how the reading used to move. A noisy reading counts as frozen soon
after its noise ends. Any other reading may be coarse, compressed or slow, and gets a day or more.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series, Switch
from hrsg_monitor.readings.checks.state import (
    Greatest,
    LastBefore,
    Previous,
    State,
    TimeSince,
    Total,
    TotalSince,
)
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, MINUTE

_MIN_CHANGES = 20  # before a reading counts as one that moves
_MIN_REVERSALS = 3  # before it counts as noisy
_NOISY_PAUSE = MINUTE  # a noisy reading changes within this time
_NOISY_PAUSE_READINGS = 3  # or within this many readings
_HUNTING_STEPS = 6  # a controlled value may hunt by this many of its smallest steps, and then rest
_MIN_READINGS = 30  # fewer equal readings may be chance
_NOISY_TIMEOUT = 15 * MINUTE
_SLOW_TIMEOUT = DAY  # the least time for a reading that is not noisy
_PAUSE_FACTOR = 3  # such a reading may rest for this many times its longest pause
_MAX_TIMEOUT = 21 * DAY


class FrozenLimits(NamedTuple):
    always_moves: Switch = True  # it is neither controlled nor set by hand
    of_analysis: Switch = False  # it is one figure of a gas analysis
    frozen_after: Limit = np.nan  # the user's own limit, which replaces the rule


class _NoiseState(State):
    smallest_step: Greatest
    step: LastBefore
    changes: TotalSince
    reversals: TotalSince


class FrozenState(State):
    value: LastBefore
    unchanged_for: TimeSince
    readings: TotalSince
    pause: Previous
    readings_of_pause: Previous
    longest_pause: Greatest
    changes: Total
    changes_of_others: TotalSince
    noise: _NoiseState


def find_frozen(
    series: Series, limits: FrozenLimits, last_movement: Array, offline: Mask, state: FrozenState
) -> Mask:
    """Where a reading is frozen. `last_movement` is when the plant's last movement began.

    >>> noise = np.random.default_rng(0).normal(95, 0.2, 30).tolist()
    >>> t1 = Series.of(noise + [95] * 40, every=MINUTE)
    >>> frozen = find_frozen(t1, FrozenLimits(), t1.times, np.zeros(70, bool), FrozenState())
    >>> int(frozen.argmax())
    60
    """
    values, usable, times = series.values, series.usable, series.times
    step = np.where(usable, values - state.value(usable, values), 0)
    changed = step != 0  # also at the first reading
    # A gas analysis counts as one reading, because its trace components may stay the same for
    # weeks.
    changed = np.where(limits.of_analysis, (changed & limits.of_analysis).any(axis=0), changed)
    restarted = changed | offline
    unchanged_for = state.unchanged_for(restarted, times)
    readings = state.readings(series.is_new & usable, restarted)
    pause = state.pause(unchanged_for, 0)

    was_slow = (pause > _NOISY_PAUSE) & (
        state.readings_of_pause(readings, 0) >= _NOISY_PAUSE_READINGS
    )
    noisy = _is_noisy(step, changed, changed & was_slow, limits, state.noise)
    longest = state.longest_pause(np.where(changed & np.isfinite(pause), pause, 0))
    slow_timeout = np.clip(_PAUSE_FACTOR * longest, _SLOW_TIMEOUT, _MAX_TIMEOUT)
    should_move = limits.always_moves & (state.changes(changed) > _MIN_CHANGES)
    timeout = np.where(noisy, _NOISY_TIMEOUT, np.where(should_move, slow_timeout, np.inf))
    too_long = (unchanged_for > timeout) & (readings >= _MIN_READINGS)
    frozen: Mask = too_long & (last_movement >= times - unchanged_for)
    if np.isnan(limits.frozen_after).all():
        return frozen
    others_changed = state.changes_of_others(changed.any(axis=0), restarted) > 0
    by_own_limit = (unchanged_for > limits.frozen_after) & others_changed
    return np.where(np.isnan(limits.frozen_after), frozen, by_own_limit)


def _is_noisy(
    step: Array, changed: Mask, broken: Mask, limits: FrozenLimits, state: _NoiseState
) -> Mask:
    """Whether the reading's last changes were many, quick, and back and forth as noise is.

    A ramp does not turn back, and a coarse reading turns back by the same step each time.
    """
    changed = changed & np.logical_not(limits.of_analysis)
    smallest_step = -state.smallest_step(np.where(step != 0, -abs(step), np.nan))
    is_noise = limits.always_moves | (abs(step) > _HUNTING_STEPS * smallest_step)
    step_before = state.step(changed, step)
    uneven = abs(step + step_before) > 0.2 * abs(step)
    reversals = changed & (step * step_before < 0) & uneven & is_noise
    return (state.changes(changed, broken) >= _MIN_CHANGES) & (
        state.reversals(reversals, broken) >= _MIN_REVERSALS
    )
