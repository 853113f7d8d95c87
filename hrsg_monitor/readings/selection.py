"""Selects a signal from its redundant instruments, or twins. A faulty one is left out."""

from collections.abc import Collection

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.readings.quality import IS_TEMPORARY, IS_USED, Codes, Status, marked
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, first_usable

# How far an instrument may be from the median of its twins: in the signal's unit, or else as a
# share of the reading. Gas in a duct is not evenly warm, so these are wider than a sensor's error.
_TOLERANCES = {
    "hrsg_inlet_temperature": 25.0,
    "che_inlet_temperature": 5.0,
    "che_outlet_temperature": 2.5,
    "feedwater_temperature": 3.0,
    "stack_temperature": 5.0,
    "coolant_inlet_temperature": 1.5,
    "coolant_outlet_temperature": 1.5,
    "ambient_temperature": 4.0,
    "ambient_humidity": 15.0,
    "o2_dry": 0.7,
    "o2_wet": 0.7,
    "co2_dry": 0.4,
    "h2o_wet": 1.0,
    "gas_pressure": 1.0,
    "ambient_pressure": 1.0,
}
_RELATIVE_TOLERANCE = 0.05
# Two instruments may differ by this many times the tolerance. They are often on opposite sides of a
# duct, where the gas differs.
_PAIR_FACTOR = 3


def compare_twins(
    table: InstrumentTable, now: Measurements, names: Collection[str], memory: Memory
) -> Measurements:
    """Marks the instruments of these inputs that disagree with their twins."""
    for name, how in table.model.selections.items():
        rows = table.measured_rows([name])
        if name in names and how != "sum" and rows.size > 1:
            now = now.with_rows(rows, _compared(table, now, name, rows, memory))
    return now


def _compared(
    table: InstrumentTable, now: Measurements, name: str, rows: Rows, memory: Memory
) -> Codes:
    status = now.status[rows]
    values = np.where(IS_USED[status] & ~IS_TEMPORARY[status], now.values[rows], np.nan)
    count, middle = np.isfinite(values).sum(axis=0), _median(values)
    deviation = abs(values - middle)
    usual = _TOLERANCES.get(name, _RELATIVE_TOLERANCE * abs(middle) + INPUTS[name].zero_noise)
    absolute, relative = (
        table.figures(key)[rows] for key in ("uncertainty", "relative_uncertainty")
    )
    stated = absolute + relative * abs(middle)
    tolerance = first_usable(table.figures("tolerance")[rows], np.maximum(usual, 2 * stated))
    # The median of two lies halfway between them.
    limit = np.where(count == 2, _PAIR_FACTOR * tolerance / 2, tolerance)
    is_off = np.isfinite(deviation) & memory.beyond(f"twins: {name}", deviation, limit)
    has_majority = (count > 2) & (2 * is_off.sum(axis=0) < count)
    outvoted = is_off & has_majority
    # With no majority, all the instruments are reported, and all stay in use.
    split = np.isfinite(deviation) & is_off.any(axis=0) & ~has_majority
    return marked(marked(status, outvoted, Status.DRIFTING), split, Status.DISPUTED)


def select(
    table: InstrumentTable, now: Measurements, fallbacks: Array, names: Collection[str]
) -> dict[str, Array]:
    """These inputs, each indexed [unit, time]. NaN where there is no usable reading or fallback."""
    usable = IS_USED[now.status]
    values = np.where(usable, now.values, fallbacks)
    selected = {}
    for name in (name for name in table.model.names if name in names):
        rows, how = table.rows_of(name), table.model.selections.get(name)
        if how is None or how == "sum":
            selected[name] = values[rows].sum(axis=0) if how else values[rows[0]]
            continue
        # A live reading comes before a held one, and either before a fallback or a constant.
        is_read = usable[rows] & np.isnan(table.figures("constant")[rows])
        ranks: tuple[Mask, ...] = (
            is_read & ~IS_TEMPORARY[now.status[rows]],
            is_read,
            np.ones(1, bool),
        )
        combined = (_COMBINE[how](np.where(rank, values[rows], np.nan)) for rank in ranks)
        selected[name] = first_usable(*combined)
        if INPUTS[name].is_flag:
            selected[name] = np.ceil(selected[name] - 0.49)  # a tie counts as true
    return selected


def _median(values: Array) -> Array:
    """The median of the values that are not NaN. Sorting puts NaN last."""
    ordered, last = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True) - 1
    low, high = (np.take_along_axis(ordered, place, 0)[0] for place in (last // 2, (last + 1) // 2))
    return np.asarray((low + high) / 2)


def _mean(values: Array) -> Array:
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def _first_good(values: Array) -> Array:
    return first_usable(*values)


_COMBINE = {"median": _median, "mean": _mean, "first_good": _first_good}
