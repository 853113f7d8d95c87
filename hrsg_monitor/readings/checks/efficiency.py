"""Checks the turbine's fuel against its power."""

from typing import Any

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import TURBINE_FLOWS, Conflict
from hrsg_monitor.readings.checks.departures import Episodes, RecentValue
from hrsg_monitor.readings.checks.state import Greatest, State, TimeSince
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.times import HOUR, MINUTE, SECOND

_IMPOSSIBLE = Problem(
    (*TURBINE_FLOWS, "power"), "the fuel and the power give an efficiency that no turbine has"
)
_STEP = Problem(
    (*TURBINE_FLOWS, "power"), "the fuel or the power has changed by itself, and the other has not"
)
LOADED = 0.25  # as a share of the highest power or flow so far
WELL_LOADED = 0.55  # a turbine burns a third of its fuel at no load
MIN_POWER = 0.5  # MW; less may be a meter's noise
LARGE_POWER = 20.0  # MW
START_UP = 15 * MINUTE
_MIN_EFFICIENCY = 0.1
_MAX_EFFICIENCY = 0.7  # the power may include that of a steam turbine
_GOOD_EFFICIENCY = 0.3  # a large turbine that has once reached this
_MIN_LOADED_EFFICIENCY = 0.2  # must reach this under load
_MIN_START_EFFICIENCY = 0.02  # the lowest efficiency of a large turbine, even while it starts
_SUSPICIOUS_STEP = 0.15  # of the efficiency, as a share of it
_STEADY = 0.03  # the largest relative change of a steady signal
_BACK = 0.08  # within this share of its level, the efficiency is back
_METER_LAG = 30 * SECOND  # after a trip, a damped fuel meter falls later than the power
_LONGEST_DOUBT = 6 * HOUR


class _StepState(State):
    efficiency: RecentValue
    power: RecentValue
    episodes: Episodes


class EfficiencyState(State):
    highest_power: Greatest
    recent_highest_power: RecentValue
    since_rest: TimeSince
    since_load: TimeSince
    most_fuel: Greatest
    best_efficiency: Greatest
    step: _StepState


def is_plausible(efficiency: Array) -> Mask:
    """A false reading must not become the maximum that later readings are compared with."""
    return ~((efficiency < _MIN_EFFICIENCY) | (efficiency > _MAX_EFFICIENCY))


def check_efficiency(
    power: Array, fuel_power: Array, times: Array, stopped: Mask, state: EfficiencyState
) -> tuple[Conflict, ...]:
    """Where a meter may lag, the efficiency is impossible, or it has made a step.

    The powers are in MW.

    >>> power, fuel = np.full(3, 130.0), np.array([370.0, 460, 90])
    >>> times = np.arange(3.0) * MINUTE
    >>> _, impossible, step = check_efficiency(power, fuel, times, power == 0, EfficiencyState())
    >>> impossible.where, step.where
    (array([False, False,  True]), array([False,  True, False]))
    """
    efficiency = power / fuel_power
    is_false = ~is_plausible(efficiency)
    highest = state.highest_power(blank(power, is_false | (power <= MIN_POWER)))
    # At the first start that is seen, it is not yet known what a full load is.
    is_rising = highest > (1 + _STEADY) * state.recent_highest_power(highest, times)
    is_first_start = np.where(np.isnan(highest), power <= MIN_POWER, is_rising)
    is_settled = state.since_rest(stopped | is_first_start, times) > START_UP
    is_loaded = ~(power <= LOADED * highest) & (power > MIN_POWER)
    most_fuel = state.most_fuel(blank(fuel_power, is_false | ~is_loaded))
    burns_for_load = fuel_power > WELL_LOADED * most_fuel

    is_large = power > LARGE_POWER
    has_been_good = state.best_efficiency(blank(efficiency, is_false)) > _GOOD_EFFICIENCY
    expects_good = is_large & (power > WELL_LOADED * highest) & has_been_good
    least = np.where(expects_good, _MIN_LOADED_EFFICIENCY, _MIN_EFFICIENCY)
    has_tripped = ~is_loaded & (state.since_load(is_loaded, times) <= _METER_LAG)
    too_low = (efficiency < least) & (is_loaded | burns_for_load) & is_settled
    too_low |= is_large & (efficiency < _MIN_START_EFFICIENCY)
    too_high = (efficiency > _MAX_EFFICIENCY) & is_loaded
    impossible = (too_low | too_high) & ~stopped

    under_load = blank(efficiency, impossible | ~is_settled | ~is_loaded)
    unusable = dict.fromkeys(_IMPOSSIBLE.blamed, np.nan)
    return (
        Conflict(_IMPOSSIBLE, impossible & has_tripped, Status.UNCERTAIN),
        Conflict(_IMPOSSIBLE, impossible & ~has_tripped, Status.INCONSISTENT, unusable),
        Conflict(_STEP, _has_stepped(under_load, power, times, state.step), Status.UNCERTAIN),
    )


def _has_stepped(efficiency: Array, power: Array, times: Array, state: _StepState) -> Mask:
    """Whether the fuel or the power has made a step alone, and has not come back."""
    level = state.efficiency(efficiency, times)
    power_change = abs(power / state.power(blank(power, np.isnan(efficiency)), times))
    fuel_change = power_change * level / efficiency
    one_is_steady = np.minimum(abs(power_change - 1), abs(fuel_change - 1)) < _STEADY
    step = abs(efficiency / level - 1)

    def is_over(at: Any, old_level: float, age: Array) -> Mask:
        is_back = (abs(efficiency[at] / old_level - 1) < _BACK) & (step[at] < _BACK)
        return np.asarray(is_back | (age > _LONGEST_DOUBT))

    departs = one_is_steady & (step > _SUSPICIOUS_STEP)
    old_level = state.episodes(departs, level, times, is_over).level
    return np.asarray(abs(efficiency / old_level - 1) >= _BACK)
