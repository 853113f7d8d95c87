"""Keeps an instrument's last good value through a calibration, for a bounded time."""

from typing import Any

import numpy as np

from hrsg_monitor.readings.checks.departures import LONGEST_LAG, Episode, episode, recent_value
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements
from hrsg_monitor.readings.quality import IS_FAULT_OF_SOURCE, Status, marked
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR, MINUTE

_O2_IN_AIR, _O2_PER_CO2 = 20.95, 1.8  # a CO₂ reading is judged as the O₂ that goes with it
# In points of O₂: a change that starts a departure from the level, and the distance from the level
# within which the analyser counts as back.
_DEPARTURE, _RETURN_TOLERANCE = 2.5, 1.0
# In % O₂: the limits by which zero gas and span gas are recognised.
_ZERO_GAS, _TURBINE_ZERO_GAS, _MIN_TURBINE_O2, _SPAN_GAS = 0.3, 2.5, 6.0, 19.5
_SETTLED_RATE = 1.5 / MINUTE  # points of O₂ per ms; a reading that changes faster has not settled
# A change of the load by this share explains a change of O₂ for this long.
_LOAD_CHANGE, _ANALYSER_LAG = 0.1, 5 * MINUTE
# In points of O₂ within a minute or two: the smallest response to a change of the load, and the
# largest change of a steady reading.
_MIN_RESPONSE, _STEADY_CHANGE = 0.2, 0.5
_MAX_ROW_INTERVAL, _LONGEST_EPISODE = 2 * HOUR, DAY


def recognise_test_gas(
    table: InstrumentTable, now: Measurements, load: Array, offline: Mask, memory: Memory
) -> Measurements:
    """Detects a calibration: an analyser leaves its level while the load stays the same.

    The earlier level replaces the reading for a time if the reading is at zero, near that of air,
    above the level, or still moving. A reading that settles between zero and the level could be
    real, and raises the dew point. So such a reading is used, and marked as an estimate.
    """
    rows = table.measured_rows(("o2_dry", "o2_wet", "co2_dry"))
    if not rows.size:
        return now
    status, times, hold_for = now.status[rows], now.times, table.figures("hold_for")[rows]
    is_co2 = table.by_input({"co2_dry": 1}, rows) == 1
    values = np.where(status == Status.OUT_OF_RANGE, now.as_read[rows], now.values[rows])
    o2 = np.where(is_co2, _O2_IN_AIR - _O2_PER_CO2 * values, values)
    # Test gas may lie just outside the range of flue gas.
    is_near = (status == Status.OUT_OF_RANGE) & (o2 > -2) & (o2 < 26)
    o2 = np.where((status <= Status.UNCERTAIN) | is_near, o2, np.nan)

    step_time = times - memory.previous("analyser: time", times)
    found = _departure(o2, load, times, step_time, offline, hold_for, memory)
    is_away = abs(o2 - found.level) > _RETURN_TOLERANCE
    # Coal and oil make so much CO₂ that the equivalent O₂ is near zero. So a CO₂ reading is not
    # taken for zero gas by its value alone.
    is_test_gas = _is_test_gas(o2, found.level) | ((o2 < _ZERO_GAS) & ~is_co2) | (o2 > _SPAN_GAS)
    has_shown_test_gas = memory.count_since("analyser: test gas", is_test_gas, found.begins) > 0
    change = abs(o2 - memory.previous("analyser: before", o2))
    is_moving = change > np.maximum(_SETTLED_RATE * step_time, 0.15)
    is_false_reading = is_away & (is_test_gas | has_shown_test_gas | (o2 > found.level))
    held = (is_false_reading | (is_away & is_moving)) & (found.age <= hold_for)
    since_start = memory.time_since("analyser: offline", offline, times)
    starting = (o2 > _SPAN_GAS) & (since_start <= _ANALYSER_LAG) & ~held

    status = marked(status, is_away, Status.UNCERTAIN)
    status = marked(status, is_test_gas | is_false_reading, Status.TEST_GAS)
    level = np.where(is_co2, (_O2_IN_AIR - found.level) / _O2_PER_CO2, found.level)
    return now.with_rows(
        rows,
        np.select([held, starting], np.array([Status.CALIBRATING, Status.STARTING], "u1"), status),
        np.select([held, starting], [level, np.nan], now.values[rows]),
    )


def _is_test_gas(o2: Any, level: Any) -> Mask:
    """Whether the O₂ has fallen lower than any change of a turbine's load could explain."""
    return np.asarray((o2 < _TURBINE_ZERO_GAS) & (level > _MIN_TURBINE_O2))


def _departure(
    o2: Array,
    load: Array,
    times: Array,
    step_time: Array,
    offline: Mask,
    hold_for: Array,
    memory: Memory,
) -> Episode:
    """A departure lasts until the analyser is back at its level, or follows a change of load."""
    level = recent_value(memory, "analyser", o2, times, _MAX_ROW_INTERVAL)
    load_changes = abs(load / recent_value(memory, "load", load, times) - 1) > _LOAD_CHANGE
    is_explained = memory.time_since("load changed", load_changes | offline, times) <= _ANALYSER_LAG
    is_flue_gas = (level < _SPAN_GAS) & (abs(level) > _ZERO_GAS)
    has_left = (abs(o2 - level) > _DEPARTURE) & ~is_explained & (step_time <= LONGEST_LAG)
    departs = is_flue_gas & (has_left | _is_test_gas(o2, level))

    is_steady, is_extreme = (
        abs(o2 - level) < _STEADY_CHANGE,
        (o2 < _TURBINE_ZERO_GAS) | (o2 > _SPAN_GAS),
    )
    follows_load = is_explained & (abs(o2 - level) > _MIN_RESPONSE) & ~departs & ~is_extreme
    # With no load signal, a new level that lasts may be real, so the episode ends sooner.
    longest = np.where(np.isnan(load), hold_for, _LONGEST_EPISODE) + np.zeros(o2.shape)

    def is_over(at: Any, old_level: float, age: Array) -> Mask:
        is_back = (abs(o2[at] - old_level) <= _RETURN_TOLERANCE) & is_steady[at]
        is_recovering = _is_test_gas(level[at], old_level)
        return np.asarray(is_back | (follows_load[at] & ~is_recovering) | (age > longest[at]))

    return episode(memory, "analyser", departs, level, times, is_over)


def hold_during_calibration(
    table: InstrumentTable, now: Measurements, memory: Memory
) -> Measurements:
    """Applies `hold_while`. A reading that its source marks bad during that time is held too."""
    rows, guards = table.guarded_by("hold_while")
    if not rows.size:
        return now
    status, times = now.status[rows], now.times
    holding: Mask = (now.values[guards] == 1) & now.usable[guards]
    is_good = ~holding & (status <= Status.UNCERTAIN)
    last_good = memory.latest("hold: value", is_good, now.values[rows])
    is_recent = memory.time_since("hold: good", is_good, times) <= table.figures("hold_for")[rows]
    is_silent = IS_FAULT_OF_SOURCE[status] & (status != Status.BAD)
    held = holding & is_recent & ~is_silent
    status = np.where(held, np.uint8(Status.CALIBRATING), marked(status, holding, Status.NOT_VALID))
    return now.with_rows(rows, status, np.where(held, last_good, now.values[rows]))
