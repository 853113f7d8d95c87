"""Recognises the test gas of an O₂ or CO₂ analyser that has no tag to announce it."""

from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.departures import LONGEST_LAG, Episode, Episodes, RecentValue
from hrsg_monitor.readings.checks.series import Limit, Series, Switch
from hrsg_monitor.readings.checks.state import Previous, State, TimeSince, TotalSince
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR, MINUTE

# The limits are in % of O₂. A CO₂ reading is judged as the O₂ that goes with it.
_O2_IN_AIR = 20.95
_O2_PER_CO2 = 1.8
_DEPARTURE = 2.5  # a change of this size starts a departure from the level
_RETURN_TOLERANCE = 1.0  # this near to its level, the analyser is back
_ZERO_GAS = 0.3  # no flame leaves less
_TURBINE_ZERO_GAS = 2.5  # a turbine's analyser is checked with about 2 %
_MIN_TURBINE_O2 = 6.0  # from above this, no change of load leads down to that gas
_SPAN_GAS = 19.5  # air
_TEST_GAS_RANGE = (-2, 26)  # test gas may read just outside the range of flue gas
_SETTLED_RATE = 1.5 / MINUTE  # a reading that changes faster has not settled
_NOISE = 0.15  # a smaller change from one reading to the next is no movement
_MIN_RESPONSE = 0.2  # the smallest change that counts as a response to the load
_STEADY_CHANGE = 0.5  # the largest change of a steady reading within a minute or two
_LOAD_CHANGE = 0.1  # a change of the load by this share explains a change of O₂
_ANALYSER_LAG = 5 * MINUTE  # and it does so for this long
_MAX_ROW_INTERVAL = 2 * HOUR  # an older reading is no level to depart from
_LONGEST_EPISODE = DAY


class AnalyserLimits(NamedTuple):
    hold_for: Limit
    is_co2: Switch = False


class AnalyserState(State):
    time: Previous
    reading: Previous
    level: RecentValue
    load: RecentValue
    since_load_change: TimeSince
    since_offline: TimeSince
    episodes: Episodes
    readings_of_test_gas: TotalSince


def recognise_test_gas(
    series: Series, limits: AnalyserLimits, load: Array, offline: Mask, state: AnalyserState
) -> Series:
    """Detects a calibration: an analyser leaves its level while the load stays the same.

    The earlier level replaces the reading for a time if the reading is at zero, near that of air,
    above the level, or still moving. A reading that settles between zero and the level could be
    real, and raises the dew point. So such a reading is used, and marked as an estimate.

    >>> o2, load = Series.of([14, 14, 2, 14, 14], every=MINUTE), np.full(5, 7.5)
    >>> found = recognise_test_gas(o2, AnalyserLimits(HOUR), load, load == 0, AnalyserState())
    >>> found.values, found.labels()
    (array([[14., 14., 14., 14., 14.]]), ['good', 'good', 'calibrating', 'good', 'good'])
    """
    o2, times = _as_o2(series, limits.is_co2), series.times
    step_time = times - state.time(times)
    found = _departure(o2, load, times, step_time, offline, limits.hold_for, state)
    is_away = abs(o2 - found.level) > _RETURN_TOLERANCE
    # Coal and oil make so much CO₂ that the equivalent O₂ is near zero. So a CO₂ reading is not
    # taken for zero gas by its value alone.
    is_zero = (o2 < _ZERO_GAS) & np.logical_not(limits.is_co2)
    is_test_gas = _is_test_gas(o2, found.level) | is_zero | (o2 > _SPAN_GAS)
    has_shown_test_gas = state.readings_of_test_gas(is_test_gas, found.begins) > 0
    is_moving = abs(o2 - state.reading(o2)) > np.maximum(_SETTLED_RATE * step_time, _NOISE)
    is_false_reading = is_away & (is_test_gas | has_shown_test_gas | (o2 > found.level))
    held = (is_false_reading | (is_away & is_moving)) & (found.age <= limits.hold_for)
    starting = (o2 > _SPAN_GAS) & (state.since_offline(offline, times) <= _ANALYSER_LAG) & ~held

    level = np.where(limits.is_co2, (_O2_IN_AIR - found.level) / _O2_PER_CO2, found.level)
    return (
        series.marked(is_away, Status.UNCERTAIN)
        .marked(is_test_gas | is_false_reading, Status.TEST_GAS)
        .replaced(held, level, Status.CALIBRATING)
        .replaced(starting, np.nan, Status.STARTING)
    )


def _as_o2(series: Series, is_co2: Switch) -> Array:
    """The readings as O₂. NaN where one is neither flue gas nor test gas."""
    o2 = np.where(is_co2, _O2_IN_AIR - _O2_PER_CO2 * series.values, series.values)
    lowest, highest = _TEST_GAS_RANGE
    is_near = (series.status == Status.OUT_OF_RANGE) & (o2 > lowest) & (o2 < highest)
    return np.where((series.status <= Status.UNCERTAIN) | is_near, o2, np.nan)


def _is_test_gas(o2: Any, level: Any) -> Mask:
    """Whether the O₂ has fallen lower than any change of a turbine's load could explain."""
    return np.asarray((o2 < _TURBINE_ZERO_GAS) & (level > _MIN_TURBINE_O2))


def _departure(
    o2: Array,
    load: Array,
    times: Array,
    step_time: Array,
    offline: Mask,
    hold_for: Limit,
    state: AnalyserState,
) -> Episode:
    """A departure lasts until the analyser is back at its level, or follows a change of load."""
    level = state.level(o2, times, _MAX_ROW_INTERVAL)
    load_changes = abs(load / state.load(load, times) - 1) > _LOAD_CHANGE
    is_explained = state.since_load_change(load_changes | offline, times) <= _ANALYSER_LAG
    is_flue_gas = (level < _SPAN_GAS) & (abs(level) > _ZERO_GAS)
    has_left = (abs(o2 - level) > _DEPARTURE) & ~is_explained & (step_time <= LONGEST_LAG)
    departs = is_flue_gas & (has_left | _is_test_gas(o2, level))

    is_steady = abs(o2 - level) < _STEADY_CHANGE
    is_extreme = (o2 < _TURBINE_ZERO_GAS) | (o2 > _SPAN_GAS)
    follows_load = is_explained & (abs(o2 - level) > _MIN_RESPONSE) & ~departs & ~is_extreme
    # With no load signal, a new level that lasts may be real, so the episode ends sooner.
    longest = np.broadcast_to(np.where(np.isnan(load), hold_for, _LONGEST_EPISODE), o2.shape)

    def is_over(at: Any, old_level: float, age: Array) -> Mask:
        is_back = (abs(o2[at] - old_level) <= _RETURN_TOLERANCE) & is_steady[at]
        is_recovering = _is_test_gas(level[at], old_level)
        return np.asarray(is_back | (follows_load[at] & ~is_recovering) | (age > longest[at]))

    return state.episodes(departs, level, times, is_over)
