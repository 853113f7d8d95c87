"""Finds a reading that has stayed identical for long while the plant moves.

The time allowed depends on how the reading used to move. A noisy reading counts as frozen soon
after its noise ends. Any other reading may be coarse, compressed or slow, and gets a day or more.
A stop pauses that time, and so does a fault of another kind.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series, Switch
from hrsg_monitor.readings.checks.state import (
    Clock,
    Greatest,
    LastBefore,
    Latest,
    Previous,
    State,
    TimeSince,
    Total,
    TotalSince,
)
from hrsg_monitor.readings.quality import Status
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
_UNCHANGING_TIMEOUT = 3 * DAY  # the least time for a reading that has hardly ever moved


class FrozenLimits(NamedTuple):
    always_moves: Switch = True  # it is neither controlled nor set by hand
    of_analysis: Switch = False  # it is one figure of a gas analysis
    may_rest: Switch = False  # a constant reading is normal here, as for a flow at zero
    frozen_after: Limit = np.nan  # the user's own limit, which replaces the rule


class _NoiseState(State):
    smallest_step: Greatest
    step: LastBefore
    changes: TotalSince
    reversals: TotalSince


class _PatienceState(State):
    was_suspect: Previous
    longest_pause: Greatest


class FrozenState(State):
    value: LastBefore
    changes: Total
    changed_at: Latest
    clock: Clock
    unchanged_for: TimeSince
    rows: TotalSince
    readings: TotalSince
    pause: Previous
    was_slow: Previous
    changes_of_others: TotalSince
    noise: _NoiseState
    patience: _PatienceState


def find_frozen(
    series: Series, limits: FrozenLimits, last_movement: Array, offline: Mask, state: FrozenState
) -> Series:
    """`last_movement` is when the plant's last movement began.

    >>> noise = np.random.default_rng(0).normal(95, 0.2, 30).tolist()
    >>> t1 = Series.of(noise + [95] * 40, every=MINUTE)
    >>> found = find_frozen(t1, FrozenLimits(), t1.times, np.zeros(70, bool), FrozenState())
    >>> found.labels().index("frozen")
    60
    """
    values, usable, times = series.values, series.usable, series.times
    step = np.where(usable, values - state.value(usable, values), 0)
    changed = step != 0  # also at the first reading
    # A gas analysis counts as one reading, because its trace components may stay the same for
    # weeks.
    changed = np.where(limits.of_analysis, (changed & limits.of_analysis).any(axis=0), changed)
    counts = usable & ~offline & np.logical_not(limits.may_rest)
    unchanged_for = state.unchanged_for(changed, state.clock(times, paused=~counts))
    readings = state.readings(series.is_new & counts, changed)
    has_plant_moved = last_movement >= state.changed_at(changed, times)
    # A tag that is stored on change has rows, but hardly any readings, once it is frozen.
    is_judged = has_plant_moved & (state.rows(counts, changed) >= _MIN_READINGS)

    is_slow = (unchanged_for > _NOISY_PAUSE) & (readings >= _NOISY_PAUSE_READINGS)
    was_noisy = _is_noisy(
        step, changed, changed & (state.was_slow(is_slow, 0) == 1), limits, state.noise
    )
    lost_noise = was_noisy & (unchanged_for > _NOISY_TIMEOUT) & (readings >= _MIN_READINGS)
    used_to_move = state.changes(changed) > _MIN_CHANGES
    timeout = np.where(used_to_move, _SLOW_TIMEOUT, _UNCHANGING_TIMEOUT)
    # A gas analysis that has never moved has probably been typed in.
    must_move = limits.always_moves & (used_to_move | np.logical_not(limits.of_analysis))
    is_suspect = is_judged & (lost_noise | (must_move & (unchanged_for > timeout)))
    patience = _patience(state.pause(unchanged_for, 0), changed, is_suspect, state.patience)
    is_still = is_suspect & (lost_noise | (unchanged_for > patience))

    frozen, unchanging = is_still & used_to_move, is_still & ~used_to_move
    if (has_own_limit := ~np.isnan(limits.frozen_after)).any():
        others_changed = state.changes_of_others(changed.any(axis=0), changed) > 0
        by_own_limit = (unchanged_for > limits.frozen_after) & others_changed
        frozen, unchanging = (
            np.where(has_own_limit, by_own_limit, frozen),
            unchanging & ~has_own_limit,
        )
    must_not_rest = np.logical_not(limits.may_rest)
    return series.marked(frozen & must_not_rest, Status.FROZEN).marked(
        unchanging & must_not_rest, Status.UNCHANGING
    )


def _patience(pause: Array, changed: Mask, is_suspect: Mask, state: _PatienceState) -> Array:
    """How long a reading may rest, by its earlier pauses. A suspect pause teaches nothing."""
    was_sound = changed & (state.was_suspect(is_suspect, 0) == 0) & np.isfinite(pause)
    longest = state.longest_pause(np.where(was_sound, pause, 0))
    return np.minimum(_PAUSE_FACTOR * longest, _MAX_TIMEOUT)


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
