"""Keeps an instrument's last good value through a calibration, for a bounded time."""

import numpy as np

from hrsg_monitor.readings.bank import Bank, Measurements
from hrsg_monitor.readings.departures import a_moment_ago, episode
from hrsg_monitor.readings.memory import Memory
from hrsg_monitor.readings.quality import IS_FAULT_OF_SOURCE, Status, marked
from hrsg_monitor.thermo.arrays import Array, Mask
from hrsg_monitor.times import MINUTE

_AIR, _O2_PER_CO2 = 20.95, 1.8  # a CO₂ reading is judged as the O₂ that goes with it
# In points of O₂.
_DEPARTURE, _BACK = 2.5, 1.0
_ZERO_GAS, _TURBINE_ZERO_GAS, _LEAST_TURBINE_O2, _SPAN_GAS = 0.3, 2.5, 6.0, 19.5
_SETTLED = 1.5 / MINUTE
_LOAD_CHANGE = 0.1  # as a share, which explains a change of O₂


def recognise_test_gas(bank: Bank, now: Measurements, load: Array, memory: Memory) -> Measurements:
    """An analyser that leaves its level while the load stays is being calibrated.

    At zero, near air, above its level or still on its way, the level stands in. A reading that
    settles between zero and its level could be real, and raises the dew point. So that one is
    used, as an estimate.
    """
    rows = bank.measured_rows(("o2_dry", "o2_wet", "co2_dry"))
    if not rows.size:
        return now
    status, times = now.status[rows], now.times
    is_co2 = bank.by_input({"co2_dry": 1}, rows) == 1
    values = np.where(status == Status.OUT_OF_RANGE, now.as_read[rows], now.values[rows])
    o2 = np.where(is_co2, _AIR - _O2_PER_CO2 * values, values)
    # Test gas may lie just outside the range of flue gas.
    is_read = (status <= Status.UNCERTAIN) | (
        (status == Status.OUT_OF_RANGE) & (o2 > -2) & (o2 < 26)
    )
    o2 = np.where(is_read, o2, np.nan)

    level = a_moment_ago(memory, "analyser", o2, times)
    load_changed = abs(load / a_moment_ago(memory, "load", load, times) - 1) > _LOAD_CHANGE
    departs = (
        (abs(o2 - level) > _DEPARTURE) & ~load_changed & (level > _ZERO_GAS) & (level < _SPAN_GAS)
    )
    found = episode(memory, "analyser", departs, level, times)
    is_away = (found.age <= bank.figures("hold_for")[rows]) & (abs(o2 - found.level) > _BACK)

    zero_gas = np.where(is_away & (found.level > _LEAST_TURBINE_O2), _TURBINE_ZERO_GAS, _ZERO_GAS)
    is_test_gas = (o2 < zero_gas) | (o2 > _SPAN_GAS)
    has_shown_test_gas = memory.count_since("analyser: test gas", is_test_gas, found.begins) > 0
    step_time = times - memory.previous("analyser: time", times)
    is_moving = abs(o2 - memory.previous("analyser: before", o2)) > np.maximum(
        _SETTLED * step_time, 0.15
    )
    held = is_away & (is_test_gas | has_shown_test_gas | is_moving | (o2 > found.level))

    status = marked(status, is_away, Status.UNCERTAIN)
    status = marked(status, is_test_gas, Status.TEST_GAS)
    status = np.where(held, np.uint8(Status.CALIBRATING), status)
    level = np.where(is_co2, (_AIR - found.level) / _O2_PER_CO2, found.level)
    return now.with_rows(rows, status, np.where(held, level, now.values[rows]))


def hold_while_told(bank: Bank, now: Measurements, memory: Memory) -> Measurements:
    """`hold_while`. An analyser that calls its own reading bad meanwhile is held too."""
    rows, guards = bank.guarded_by("hold_while")
    if not rows.size:
        return now
    status, times = now.status[rows], now.times
    holding: Mask = (now.values[guards] == 1) & now.usable[guards]
    is_good = ~holding & (status <= Status.UNCERTAIN)
    last_good = memory.latest("hold: value", is_good, now.values[rows])
    is_recent = memory.time_since("hold: good", is_good, times) <= bank.figures("hold_for")[rows]
    is_silent = IS_FAULT_OF_SOURCE[status] & (status != Status.BAD)
    held = holding & is_recent & ~is_silent
    status = np.where(held, np.uint8(Status.CALIBRATING), marked(status, holding, Status.NOT_VALID))
    return now.with_rows(rows, status, np.where(held, last_good, now.values[rows]))
