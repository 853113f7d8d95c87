"""Finds a reading that used to move, and has now stayed identical for long while the plant moves.

The time allowed depends on how the reading used to move. A noisy reading counts as frozen soon
after its noise ends. Any other reading may be coarse, compressed or slow, and gets a day or more.
"""

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import FUEL_INPUTS, INPUTS
from hrsg_monitor.readings.quality import Status, marked
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, MINUTE

_MIN_CHANGES, _MIN_REVERSALS = 20, 3  # before a reading counts as one that moves
# A noisy reading changes within this time, or within this many readings.
_NOISY_PAUSE, _NOISY_PAUSE_READINGS = MINUTE, 3
_HUNTING_STEPS = 6
_NOISY_TIMEOUT, _MIN_READINGS = 15 * MINUTE, 30
_SLOW_TIMEOUT, _MAX_TIMEOUT, _PAUSE_FACTOR = DAY, 21 * DAY, 3
# These never stay constant for days. The other inputs may be controlled, or set by hand.
_FOLLOW_THE_PLANT = (
    "che_inlet_temperature",
    "che_outlet_temperature",
    "o2_dry",
    "o2_wet",
    "co2_dry",
    "h2o_wet",
    "fuel_flow",
    "exhaust_flow",
    "condensate_flow",
    "ambient_temperature",
    "ambient_humidity",
    *FUEL_INPUTS,
)
# A change of this much is a movement of the plant: in the signal's unit, and as a share of it.
_MOVEMENTS = {
    "hrsg_inlet_temperature": 15.0,
    "che_inlet_temperature": 3.0,
    "che_outlet_temperature": 2.0,
    "coolant_inlet_temperature": 2.0,
    "coolant_outlet_temperature": 2.0,
    "ambient_temperature": 4.0,
    "o2_dry": 0.7,
    "o2_wet": 0.7,
    "co2_dry": 0.4,
}
_RELATIVE_MOVEMENTS = {"power": 0.1, "fuel_flow": 0.1, "exhaust_flow": 0.1}
_SATURATED_AIR = 99  # % relative humidity, where a sensor may rest in fog


def find_frozen(
    table: InstrumentTable, now: Measurements, offline: Mask, memory: Memory
) -> Measurements:
    rows = table.measured_rows([name for name, signal in INPUTS.items() if not signal.is_flag])
    if not rows.size:
        return now
    raw, usable, times = now.raw[rows], now.usable[rows], now.times
    step = np.where(usable, raw - memory.last_before("frozen: value", usable, raw), 0)
    changed = step != 0  # also at the first reading
    # A gas analysis counts as one reading, because its trace components may stay the same for
    # weeks.
    of_fuel = table.by_input(dict.fromkeys(FUEL_INPUTS, 1), rows) == 1
    changed = np.where(of_fuel, (changed & of_fuel).any(axis=0), changed)
    restarted = changed | offline
    unchanged_for = memory.time_since("frozen: still", restarted, times)
    readings = memory.count_since("frozen: readings", now.is_new[rows] & usable, restarted)
    pause = memory.previous("frozen: pause", unchanged_for, 0)

    was_slow = (pause > _NOISY_PAUSE) & (
        memory.previous("frozen: readings of pause", readings, 0) >= _NOISY_PAUSE_READINGS
    )
    follows_plant = table.by_input(dict.fromkeys(_FOLLOW_THE_PLANT, 1), rows) == 1
    # A controlled value may hunt by a few of its smallest steps, and then rest.
    smallest_step = -memory.greatest("frozen: least step", np.where(step != 0, -abs(step), np.nan))
    is_noise = follows_plant | (abs(step) > _HUNTING_STEPS * smallest_step)
    noisy = _is_noisy(step, changed & ~of_fuel, is_noise, changed & was_slow, memory)
    longest = memory.greatest("frozen: longest", np.where(changed & np.isfinite(pause), pause, 0))
    slow_timeout = np.clip(_PAUSE_FACTOR * longest, _SLOW_TIMEOUT, _MAX_TIMEOUT)
    should_move = follows_plant & (memory.total("frozen: changes", changed) > _MIN_CHANGES)
    too_long = (
        unchanged_for > np.where(noisy, _NOISY_TIMEOUT, np.where(should_move, slow_timeout, np.inf))
    ) & (readings >= _MIN_READINGS)
    frozen = too_long & (_start_of_last_movement(table, now, memory) >= times - unchanged_for)

    stated = table.figures("frozen_after")[rows]
    if not np.isnan(stated).all():
        others_changed = memory.count_since("frozen: others", changed.any(axis=0), restarted) > 0
        frozen = np.where(np.isnan(stated), frozen, (unchanged_for > stated) & others_changed)
    return now.with_rows(
        rows, marked(now.status[rows], frozen & ~_may_be_constant(table, now, rows), Status.FROZEN)
    )


def _is_noisy(step: Array, changed: Mask, is_noise: Mask, broken: Mask, memory: Memory) -> Mask:
    """Whether the reading's last changes were many, quick, and back and forth as noise is.

    A ramp does not turn back, and a coarse reading turns back by the same step each time.
    """
    step_before = memory.last_before("frozen: step", changed, step)
    uneven = abs(step + step_before) > 0.2 * abs(step)
    reversals = changed & (step * step_before < 0) & uneven & is_noise
    return (memory.count_since("frozen: streak", changed, broken) >= _MIN_CHANGES) & (
        memory.count_since("frozen: reversals", reversals, broken) >= _MIN_REVERSALS
    )


def _start_of_last_movement(table: InstrumentTable, now: Measurements, memory: Memory) -> Array:
    """When the last movement of any of the plant's signals began, indexed [unit, time].

    Each signal's scale is cut into bands that are half a movement wide. Noise crosses one edge back
    and forth, but a movement crosses two edges in the same direction.
    """
    moving_rows = table.measured_rows([*_MOVEMENTS, *_RELATIVE_MOVEMENTS])
    values, usable = now.values[moving_rows], now.usable[moving_rows]
    absolute, relative = (
        table.by_input(sizes, moving_rows) for sizes in (_MOVEMENTS, _RELATIVE_MOVEMENTS)
    )
    scaled = np.where(relative > 0, np.log(abs(values) + 1e-3) / relative, values / absolute)
    band = np.floor(2 * scaled)
    bands_crossed = np.where(usable, band - memory.last_before("frozen: band", usable, band), 0)
    crosses = abs(bands_crossed) > 0
    goes_on = bands_crossed * memory.last_before("frozen: crossed", crosses, bands_crossed) > 0
    last_crossing = memory.last_before("frozen: crossed at", crosses, now.times)
    starts = np.select([abs(bands_crossed) > 1, goes_on], [now.times, last_crossing], -np.inf)
    return memory.greatest("frozen: movement", starts.max(axis=0, initial=-np.inf))


def _may_be_constant(table: InstrumentTable, now: Measurements, rows: Rows) -> Mask:
    """Where a constant reading is normal: a flow at zero, or humidity at the top of its scale."""
    values = now.values[rows]
    is_flow = table.figures("signal.zero_noise")[rows] > 0
    of_fuel = table.by_input(dict.fromkeys(FUEL_INPUTS, 1), rows) == 1
    is_humidity = table.by_input({"ambient_humidity": 1}, rows) == 1
    at_zero = is_flow & ~of_fuel & (values <= 0)
    return np.asarray(at_zero | (is_humidity & (values >= _SATURATED_AIR)))
