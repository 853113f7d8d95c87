"""Finds spikes and impossible steps: jumps of one instrument that nothing else in the plant shares.

For the first two readings after a jump, the value from before the jump is used. If the new level
lasts, it is accepted. After an impossible step the instrument is unusable for ten minutes, and then
doubted for a day.

A jump towards the dew point is always used at once, so that a real crossing alarms with no delay.
"""

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements
from hrsg_monitor.readings.quality import Status, marked
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, MINUTE, SECOND

# The largest change that is accepted from one reading to the next, in the signal's unit.
_LIMITS = {
    "hrsg_inlet_temperature": 80.0,
    "che_inlet_temperature": 20.0,
    "che_outlet_temperature": 12.0,
    "feedwater_temperature": 20.0,
    "stack_temperature": 20.0,
    "coolant_inlet_temperature": 10.0,
    "coolant_outlet_temperature": 12.0,
    "ambient_temperature": 8.0,
    "ambient_humidity": 35.0,
    "ambient_pressure": 2.0,
    "gas_pressure": 4.0,
    "h2o_wet": 3.0,
}
# The same as a share of the higher of the two readings.
_RELATIVE_LIMITS = dict.fromkeys(("fuel_flow", "second_fuel_flow", "exhaust_flow", "power"), 0.3)
# The direction in which a signal brings a surface nearer to its dew point.
_TOWARDS_WET = {
    "che_inlet_temperature": -1,
    "feedwater_temperature": -1,
    "stack_temperature": -1,
    "h2o_wet": 1,
}
# The limit grows with the time between two readings, and has doubled after this time.
_LIMIT_DOUBLING_TIME = 5 * MINUTE
_LONGEST_STEP, _QUICK_STEP = 15 * MINUTE, 10 * SECOND
_SPIKE_READINGS, _START_UP = 2, 15 * MINUTE
# A step of this many times the limit is impossible. The instrument is then unusable for the first
# duration, and doubted for the second.
_IMPOSSIBLE_FACTOR, _IMPOSSIBLE_FOR, _DOUBTED_FOR = 4.0, 10 * MINUTE, DAY
_NOISE_FACTOR = 4


def find_jumps(
    table: InstrumentTable, now: Measurements, offline: Mask, memory: Memory
) -> Measurements:
    rows = table.measured_rows([*_LIMITS, *_RELATIVE_LIMITS])
    if not rows.size:
        return now
    values, times = now.values[rows], now.times
    usable = now.status[rows] <= Status.UNCERTAIN
    is_new = usable & now.is_new[rows]
    before = memory.last_before("jumps: value", is_new, values)
    step_time = times - memory.last_before("jumps: time", is_new, times)
    relative = table.by_input(_RELATIVE_LIMITS, rows) * np.fmax(abs(values), abs(before))
    # The noise of an idle meter is a large share of its reading.
    min_limit = _NOISE_FACTOR * table.figures("signal.zero_noise")[rows]
    limit = np.where(relative > 0, np.fmax(relative, min_limit), table.by_input(_LIMITS, rows))
    size = np.where(
        is_new, abs(values - before) / (limit * (1 + abs(step_time) / _LIMIT_DOUBLING_TIME)), 0
    )
    # A historian's compression keeps a tag flat and then catches up in one step. So with slow
    # readings, only a tag that was moving is judged.
    was_moving = memory.last_before("jumps: moving", is_new, (size > 0) & (size < 1), 0) == 1
    is_judged = (step_time <= _QUICK_STEP) | (was_moving & (step_time <= _LONGEST_STEP))
    # From rest, any step is a large share of the reading.
    is_starting = memory.time_since("jumps: offline", offline, times) < _START_UP
    is_judged &= ~((relative > 0) & (is_starting | (before <= 0)))
    jumps = is_judged & (size > 1)
    known_size = np.nan_to_num(size)
    is_alone = (known_size > np.maximum(0.5, known_size.max(axis=0) / 8)).sum(axis=0) < 2

    readings = memory.count_since("jumps: readings", is_new, jumps)
    lasted = memory.time_since("jumps: since", jumps, times)
    old_level = memory.latest("jumps: level", jumps, before)
    # A jump back to an accepted level ends a spike, and does not start a new one.
    is_back = abs(values - memory.previous("jumps: earlier level", old_level)) < limit
    returns = is_back & _earlier_level_was_accepted(jumps, size, readings, lasted, memory)
    doubted_size = memory.latest("jumps: size", jumps, np.where(is_alone & ~returns, size, 0), 0)

    is_away = usable & (abs(values - old_level) > limit / 2)
    spike = is_away & (doubted_size > 0) & (readings < _SPIKE_READINGS)
    impossible = is_away & (doubted_size >= _IMPOSSIBLE_FACTOR) & (lasted < _DOUBTED_FOR) & ~spike
    is_fresh = lasted < _IMPOSSIBLE_FOR
    towards_wet = table.by_input(_TOWARDS_WET, rows) * (values - old_level) > 0
    status = marked(now.status[rows], spike, Status.SPIKE)
    status = marked(status, impossible & is_fresh & towards_wet, Status.UNCERTAIN)
    status = marked(status, impossible & is_fresh & ~towards_wet, Status.JUMPED)
    status = marked(status, impossible & ~is_fresh, Status.DOUBTED)
    return now.with_rows(rows, status, np.where(spike & ~towards_wet, old_level, values))


def _earlier_level_was_accepted(
    jumps: Mask, size: Array, readings: Array, lasted: Array, memory: Memory
) -> Mask:
    """Whether the level before the last jump was accepted, or lasted longer than this level."""
    present_time = memory.previous("jumps: time on level", lasted, np.inf)
    present_readings = memory.previous("jumps: readings on level", readings, 0)
    earlier_time = memory.last_before("jumps: time on earlier", jumps, present_time)
    earlier_readings = memory.last_before("jumps: readings on earlier", jumps, present_readings)
    is_confirmed = np.where(
        size < _IMPOSSIBLE_FACTOR,
        earlier_readings >= _SPIKE_READINGS,
        earlier_time >= _IMPOSSIBLE_FOR,
    )
    return np.asarray(is_confirmed | (earlier_time > present_time))
