"""Recognises the test gas of an O₂ or CO₂ analyser that has no tag to announce it."""

from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.departures import LONGEST_LAG, Episode, Episodes, RecentValue
from hrsg_monitor.readings.checks.flame import Flame
from hrsg_monitor.readings.checks.series import Limit, Series, Switch
from hrsg_monitor.readings.checks.state import Clock, Mean, Previous, State, TimeSince, TotalSince
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.times import DAY, HOUR, MINUTE, SECOND

# The limits are in % of O₂. A CO₂ reading is judged as the O₂ that goes with it.
_O2_IN_AIR = 20.95
_DEPARTURE = 2.5  # a change of this size starts a departure from the level
_RETURN_TOLERANCE = 1.0  # this near to its level, the analyser is back
_SAME_GAS = 2.0  # O₂ and CO₂ that are this near see the same gas; a wet probe reads a little lower
_BELIEVED_FALL = 5.0  # a single step down that is larger is most of the way to zero gas
_QUICK_STEP = 10 * SECOND  # the next reading then corrects a false one within an alarm's on-delay
_ZERO_GAS = 0.3  # no flame leaves less
_TURBINE_ZERO_GAS = 2.5  # a turbine's analyser is checked with about 2 %
_MIN_TURBINE_O2 = 6.0  # a boiler burns with less
_BOILER_SHARE = 0.25  # a unit that has burnt with less for this share of its rows is a boiler
_SPAN_GAS = 19.5  # air
_TEST_GAS_RANGE = (-2, 26)  # test gas may read just outside the range of flue gas
_SETTLED_RATE = 1.5 / MINUTE  # a reading that changes faster has not settled
_NOISE = 0.15  # a smaller change from one reading to the next is no movement
_MIN_RESPONSE = 0.2  # the smallest change that counts as a response to the load
_STEADY_CHANGE = 0.5  # the largest change of a steady reading within a minute or two
_LOAD_CHANGE = 0.1  # a change of the load by this share explains a change of O₂
_LOAD_RISE = 0.25  # and a rise by this share explains even a fall to a boiler's O₂
_ANALYSER_LAG = 5 * MINUTE  # each does so for this long
_MAX_ROW_INTERVAL = 2 * HOUR  # an older reading is no level to depart from
_LONGEST_EPISODE = DAY
METHANE_CO2 = 11.7  # % in the dry flue gas with no excess air


class AnalyserLimits(NamedTuple):
    hold_for: Limit
    is_co2: Switch = False
    highest_co2: Limit = METHANE_CO2  # of the fuel that burns


class _LoadState(State):
    recent: RecentValue
    since_change: TimeSince
    since_rise: TimeSince


class AnalyserState(State):
    time: Previous
    clock: Clock
    reading: Previous
    level: RecentValue
    boiler_share: Mean
    load: _LoadState
    episodes: Episodes
    readings_of_test_gas: TotalSince


def recognise_test_gas(
    series: Series, limits: AnalyserLimits, load: Array, flame: Flame, state: AnalyserState
) -> Series:
    """Detects a calibration: an analyser leaves its level while the load stays the same.

    The earlier level replaces the reading for a time if the reading is at zero, near that of air,
    above the level, or still moving. A reading that settles between zero and the level could be
    real, and raises the dew point. So such a reading is used, and marked as an estimate.

    >>> o2, load = Series.of([14, 14, 14, 14, 2, 14], every=MINUTE), np.full(6, 7.5)
    >>> flame = Flame.steady(o2.times)
    >>> found = recognise_test_gas(o2, AnalyserLimits(HOUR), load, flame, AnalyserState())
    >>> found.values[0, 4:], found.labels()[3:5]
    (array([14., 14.]), ['good', 'calibrating'])
    """
    o2, step_time = _as_o2(series, limits), series.times - state.time(series.times)
    found = _departure(o2, series.times, step_time, load, flame, limits, state)
    is_away = abs(o2 - found.level) > _RETURN_TOLERANCE
    reads_air = o2 > _SPAN_GAS
    is_air_expected = reads_air & (flame.is_unsteady | flame.is_low)
    # Where a fuel is described wrongly, its CO₂ may give an O₂ near zero. So a CO₂ reading is not
    # taken for zero gas by its value alone.
    is_zero = (o2 < _ZERO_GAS) & np.logical_not(limits.is_co2)
    is_test_gas = _is_test_gas(o2, found.level) | is_zero | (reads_air & ~is_air_expected)
    has_shown_test_gas = state.readings_of_test_gas(is_test_gas, found.begins) > 0
    is_false = is_away & (is_test_gas | has_shown_test_gas | (o2 > found.level))

    before = state.reading(o2)
    is_moving = abs(o2 - before) > np.maximum(_SETTLED_RATE * step_time, _NOISE)
    # A real step towards wet must alarm at once. Test gas shows itself by falling further.
    is_believed = (before - o2 <= _BELIEVED_FALL) | (step_time < _QUICK_STEP)
    is_one_step = (abs(before - found.level) < _STEADY_CHANGE) & is_believed
    held = (is_false | (is_away & is_moving & ~is_one_step)) & (found.age <= limits.hold_for)
    # A low flame really leaves that much O₂. Otherwise the analyser has yet to see the flame.
    is_real = flame.is_low & series.usable & ~is_away

    as_co2 = (1 - found.level / _O2_IN_AIR) * limits.highest_co2
    return (
        series.marked(is_away, Status.UNCERTAIN)
        .marked(is_test_gas | is_false, Status.TEST_GAS)
        .replaced(is_air_expected & ~is_real, np.nan, Status.STARTING)
        .replaced(held, np.where(limits.is_co2, as_co2, found.level), Status.CALIBRATING)
    )


def _as_o2(series: Series, limits: AnalyserLimits) -> Array:
    """The readings as O₂. NaN where one is neither flue gas nor test gas."""
    by_co2 = _O2_IN_AIR * (1 - series.values / limits.highest_co2)
    o2 = np.where(limits.is_co2, by_co2, series.values)
    lowest, highest = _TEST_GAS_RANGE
    is_near = (series.status == Status.OUT_OF_RANGE) & (o2 > lowest) & (o2 < highest)
    return np.where((series.status <= Status.UNCERTAIN) | is_near, o2, np.nan)


def _is_test_gas(o2: Any, level: Any) -> Mask:
    """Whether the O₂ has fallen lower than any change of a turbine's load could explain."""
    return np.asarray((o2 < _TURBINE_ZERO_GAS) & (level > _MIN_TURBINE_O2))


def _departure(
    o2: Array,
    times: Array,
    step_time: Array,
    load: Array,
    flame: Flame,
    limits: AnalyserLimits,
    state: AnalyserState,
) -> Episode:
    """A departure lasts until the analyser is back at its level, or the plant explains it."""
    level = state.level(o2, times, _MAX_ROW_INTERVAL)
    is_explained, has_load_risen = _by_the_load(load, flame, times, state.load)
    has_left = (abs(o2 - level) > _DEPARTURE) & ~is_explained & (step_time <= LONGEST_LAG)
    is_of_boiler = _is_flue_gas(o2) & (o2 < _MIN_TURBINE_O2)
    share = state.boiler_share(np.where(flame.burns & _is_flue_gas(o2), is_of_boiler, np.nan))
    is_boiler = (share >= _BOILER_SHARE) | has_load_risen
    is_usual = is_boiler & is_of_boiler & (level > _MIN_TURBINE_O2)
    gap = _gap_to_other_kind(o2, limits.is_co2)
    is_flame = is_usual | (gap < _SAME_GAS)
    departs = _is_flue_gas(level) & (has_left | _is_test_gas(o2, level)) & ~is_flame

    is_steady = abs(o2 - level) < _STEADY_CHANGE
    is_extreme = (o2 < _TURBINE_ZERO_GAS) | (o2 > _SPAN_GAS)
    follows_load = is_explained & (abs(o2 - level) > _MIN_RESPONSE) & ~departs & ~is_extreme
    is_confirmed = gap < _RETURN_TOLERANCE
    # With no load signal, a new level that lasts may be real, so the episode ends sooner.
    longest = np.broadcast_to(np.where(np.isnan(load), limits.hold_for, _LONGEST_EPISODE), o2.shape)

    def is_over(at: Any, old_level: float, age: Array) -> Mask:
        is_back = (abs(o2[at] - old_level) <= _RETURN_TOLERANCE) & is_steady[at]
        is_alive = follows_load[at] & ~_is_test_gas(level[at], old_level)
        return np.asarray(is_back | is_alive | is_confirmed[at] | (age > longest[at]))

    clock = state.clock(times, paused=~flame.burns)
    return state.episodes(departs & flame.burns, level, clock, is_over)


def _is_flue_gas(o2: Array) -> Mask:
    return (o2 > _ZERO_GAS) & (o2 < _SPAN_GAS)


def _by_the_load(load: Array, flame: Flame, times: Array, state: _LoadState) -> tuple[Mask, Mask]:
    """Where the load explains a change of O₂, and where it has risen far."""
    change = load / state.recent(load, times, _MAX_ROW_INTERVAL) - 1
    has_changed = (abs(change) > _LOAD_CHANGE) | flame.is_unsteady
    return (
        state.since_change(has_changed, times) <= _ANALYSER_LAG,
        state.since_rise(change > _LOAD_RISE, times) <= _ANALYSER_LAG,
    )


def _gap_to_other_kind(o2: Array, is_co2: Switch) -> Array:
    """How far each O₂ analyser is from the nearest CO₂ analyser, and the reverse.

    The flame moves both alike. So does air, which is therefore left out.
    """
    kind, flue_gas = np.broadcast_to(is_co2, o2.shape), blank(o2, ~_is_flue_gas(o2))
    gaps = blank(abs(flue_gas[:, np.newaxis] - flue_gas), kind[:, np.newaxis] == kind)
    return np.asarray(np.fmin.reduce(gaps))
