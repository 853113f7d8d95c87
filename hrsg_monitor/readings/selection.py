"""Selects a signal from its redundant instruments, or twins. A faulty one is left out."""

from collections.abc import Collection

import numpy as np

from hrsg_monitor.readings.checks.twins import median
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.readings.quality import IS_TEMPORARY, IS_USED
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, first_usable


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


def _mean(values: Array) -> Array:
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def _first_good(values: Array) -> Array:
    return first_usable(*values)


_COMBINE = {"median": median, "mean": _mean, "first_good": _first_good}
