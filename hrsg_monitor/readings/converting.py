"""The first stage: converts each raw reading to its standard unit, and checks it on its own."""

from dataclasses import replace

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.state import LastBefore, Previous, State, TimeSince
from hrsg_monitor.readings.counters import Counter
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.quality import IS_FAULT, Codes, Status, marked
from hrsg_monitor.readings.raw import FROM_FILE, OVERDUE, SCALED, STATUS_BITS, Readings
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import SECOND

SCRAMBLED = 1e-12  # a float with its bytes in the wrong order is often smaller than this
# A filtered flow that decays to zero passes through such tiny values, so its limit is below any
# normal float32.
_SCRAMBLED_NEAR_ZERO = 1.1e-38
_HEARTBEAT_CYCLES = 3  # a heartbeat may be slower than the polls, or in step with them
_MIN_HEARTBEAT_TIMEOUT = 5 * SECOND  # PLCs seldom count faster than once a second


class _Converting(State):
    time_before: Previous
    age_before: Previous
    beat_before: LastBefore
    since_beat: TimeSince
    counter: Counter


def convert(
    table: InstrumentTable, readings: Readings, memory: Memory, clock_steps: int
) -> Measurements:
    """A reading whose conversion needs another input is not yet checked against its range."""
    state = memory.of(_Converting)
    shape = (len(table.instruments), *readings.values.shape[1:])
    times = np.broadcast_to(readings.times.astype(float), shape[1:])
    raw = np.broadcast_to(table.figures("constant"), shape).copy()
    marks, ages = np.full(shape, SCALED, np.uint8), np.zeros(shape)
    raw[table.measured], marks[table.measured] = readings.values, readings.marks
    ages[table.measured] = readings.ages

    is_from_file = marks & FROM_FILE > 0
    is_scaled = (marks & SCALED > 0) | (is_from_file & (table.figures("scales_files") == 0))
    scaled = np.where(is_scaled, raw, raw * table.figures("scale") + table.figures("offset"))
    scaled = _corrected(table, scaled, times + clock_steps, of_counters=False)
    as_read = scaled * table.figures("conversion.scale") + table.figures("conversion.offset")

    max_age = table.figures("max_age")
    is_stale = np.where(np.isnan(max_age), marks & OVERDUE > 0, ages > max_age)
    status = np.where(is_stale, np.uint8(Status.STALE), marks & np.uint8(STATUS_BITS))
    status = marked(status, ~np.isfinite(raw), Status.BAD)
    status = marked(status, _is_fault_code(table, raw, is_scaled), Status.FAULT_CODE)
    status = marked(status, _is_scrambled(table, raw), Status.OUT_OF_RANGE)

    flags, above = table.rows_where(lambda instrument: instrument.is_flag), table.figures("above")
    as_read[flags] = np.where(np.isnan(above[flags]), scaled[flags] != 0, scaled[flags])
    values = as_read.copy()
    finished = table.rows_where(lambda i: not (i.needs_other_inputs or i.counter))
    values[finished], status[finished] = in_range(
        table, finished, as_read[finished], status[finished]
    )
    values[flags] = (values[flags] > np.nan_to_num(above[flags])) != table.figures("invert")[flags]

    guarded, guards = table.guarded_by("valid_while")
    valid = (values[guards] == 1) & ~IS_FAULT[status[guards]]
    status[guarded] = marked(status[guarded], ~valid, Status.NOT_VALID)
    if (guarded := table.guarded_by("heartbeat")[0]).size:
        silent = _heartbeat_has_stopped(table, readings, raw, ages, status, state)
        status[guarded] = marked(status[guarded], silent, Status.NO_HEARTBEAT)

    step = times - state.time_before(times)
    is_new = ~(ages >= state.age_before(ages) + step / 2)
    now = Measurements(times, raw, as_read, values, status, is_new)
    return _with_counted_flows(table, now, ages, is_from_file, state.counter, clock_steps)


def _corrected(table: InstrumentTable, values: Array, times: Array, of_counters: bool) -> Array:
    """Applies the dated corrections, in place. That of a totaliser is for its flow."""
    for row, unit, (start, stop, scale, offset) in table.corrections:
        if table.instruments[row].counter == of_counters:
            during = (times[unit] >= start) & (times[unit] < stop)
            values[row, unit, during] = values[row, unit, during] * scale + offset
    return values


def _with_counted_flows(
    table: InstrumentTable,
    now: Measurements,
    ages: Array,
    is_from_file: Mask,
    counter: Counter,
    clock_steps: int,
) -> Measurements:
    """Puts each totaliser's flow in the place of its count."""
    if not (rows := table.rows_where(lambda instrument: instrument.counter)).size:
        return now
    read_at = now.times - ages[rows]
    is_new = now.is_new[rows] & now.usable[rows]
    flows, ran_backwards = counter(
        now.as_read[rows], read_at, is_new, now.times, is_from_file[rows]
    )
    as_read = now.as_read.copy()
    as_read[rows] = flows
    flows = _corrected(table, as_read, now.times + clock_steps, of_counters=True)[rows]
    status = marked(now.status[rows], ran_backwards, Status.RAN_BACKWARDS)
    status = marked(status, np.isnan(flows), Status.COUNTING)
    _, checked = in_range(table, rows, flows, status)
    status = np.where(table.figures("needs_other_inputs")[rows] == 1, status, checked)
    return replace(now, as_read=as_read).with_rows(rows, status, flows)


def in_range(
    table: InstrumentTable, rows: Rows, values: Array, status: Codes
) -> tuple[Array, Codes]:
    """Checks the range of these rows. A flow or a gas component just under zero becomes zero."""
    low, noise = table.figures("low")[rows], table.figures("signal.zero_noise")[rows]
    values = np.where((values < 0) & (values >= -noise) & (low == 0), 0, values)
    outside = (values < low) | (values > table.figures("high")[rows])
    return values, marked(status, outside, Status.OUT_OF_RANGE)


def _is_fault_code(table: InstrumentTable, raw: Array, is_scaled: Mask) -> Mask:
    """A historian may store a fault code as it came, or with the scale applied."""
    found = np.zeros(raw.shape, bool)
    codes = table.fault_codes
    if (rows := np.flatnonzero(np.isfinite(codes).any(axis=(0, 2, 3)))).size:
        scale, offset = table.figures("scale")[rows], table.figures("offset")[rows]
        for code in codes[:, rows]:
            as_scaled = abs(raw[rows] - (code * scale + offset)) < abs(scale) / 2
            found[rows] |= (raw[rows] == code) | (is_scaled[rows] & as_scaled & (scale != 1))
    return found


def _is_scrambled(table: InstrumentTable, raw: Array) -> Mask:
    rests_at_zero = (table.figures("signal.zero_noise") > 0) & (table.figures("offset") == 0)
    least = np.where(
        rests_at_zero | (table.figures("is_flag") == 1), _SCRAMBLED_NEAR_ZERO, SCRAMBLED
    )
    is_switch = (table.figures("is_flag") == 1) & np.isnan(table.figures("above"))
    return np.asarray((raw != 0) & (abs(raw) < np.where(is_switch, 0, least)))


def _heartbeat_has_stopped(
    table: InstrumentTable,
    readings: Readings,
    raw: Array,
    ages: Array,
    status: Codes,
    state: _Converting,
) -> Mask:
    """A row for each instrument with a heartbeat. An unreadable heartbeat is a separate fault."""
    _, rows = table.guarded_by("heartbeat")
    beats, readable = raw[rows], ~IS_FAULT[status[rows]]
    changed = readable & (beats != state.beat_before(readable, beats))
    pause = state.since_beat(changed, readings.times - ages[rows])
    usual = np.maximum(_HEARTBEAT_CYCLES * readings.durations, _MIN_HEARTBEAT_TIMEOUT)
    stated = table.figures("max_age")[rows]
    return np.asarray(readable & (pause > np.where(np.isnan(stated), usual, stated)))
