"""Keeps the last complete gas analysis while a new one is half written, or impossible."""

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import FUEL_INPUTS, MIN_FUEL_AGE
from hrsg_monitor.readings.quality import Status, marked
from hrsg_monitor.thermo.fuel.components import COMPONENTS, molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import gas_analysis
from hrsg_monitor.thermo.fuel.fuels import MAX_SUM, MIN_SUM
from hrsg_monitor.thermo.fuel.iso6976 import GROSS_HEAT
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import MINUTE

# In mol %. If the sum moves further than this from 100, only some components have been updated.
_SUM_STEP = 0.5
_LONGEST_UPDATE = MINUTE
MIN_HHV = 1.5  # MJ/kg. Blast-furnace gas has 2.5; a chromatograph on carrier gas has less


def gas_sum(inputs: dict[str, Array]) -> Array:
    return np.asarray(sum(gas_analysis(inputs).values()))


def gross_heat(inputs: dict[str, Array]) -> Array:
    """MJ/kg of an analysis."""
    analysis = gas_analysis(inputs)
    heat = sum(x * GROSS_HEAT[name][-1] for name, x in analysis.items())
    return np.asarray(heat / sum(x * molar_mass(name) for name, x in analysis.items()))


def keep_whole_analysis(
    table: InstrumentTable, now: Measurements, analysis: dict[str, Array], memory: Memory
) -> Measurements:
    """`analysis` is the gas analysis that `select` gives for these measurements."""
    rows = table.measured_rows(COMPONENTS)
    total, times = gas_sum(analysis), now.times
    possible: Mask = (total >= MIN_SUM) & (total <= MAX_SUM) & (gross_heat(analysis) >= MIN_HHV)
    # A chromatograph that does not normalise may give any sum, so a new sum is accepted after a
    # minute.
    before = memory.previous("analysis: sum", total)
    soon_after = times - memory.previous("analysis: time", times) <= _LONGEST_UPDATE
    has_left = (abs(total - 100) > _SUM_STEP) & (abs(before - 100) <= _SUM_STEP) & soon_after
    is_updating = memory.time_since("analysis: left", has_left, times) < _LONGEST_UPDATE
    whole = possible & ~(is_updating & (abs(total - 100) > _SUM_STEP))

    return _with_last_whole(table, now, rows, whole, np.isfinite(total), possible, memory)


def keep_possible_figures(
    table: InstrumentTable, now: Measurements, figures: dict[str, Array], memory: Memory
) -> Measurements:
    """Like `keep_whole_analysis`, for a gas that is known by its hhv and relative density."""
    if not (rows := table.measured_rows(FUEL_INPUTS)).size:
        return now
    possible = np.isfinite(table.model.analysis(figures)["CH4"])
    is_read = np.isfinite(sum(figures.values()))
    return _with_last_whole(table, now, rows, possible, is_read, possible, memory)


def _with_last_whole(
    table: InstrumentTable,
    now: Measurements,
    rows: Rows,
    whole: Mask,
    is_read: Mask,
    possible: Mask,
    memory: Memory,
) -> Measurements:
    last_whole = memory.latest("analysis: whole", whole, now.values[rows])
    max_age = np.fmin.reduce(table.figures("max_age")[rows])
    age = memory.time_since("analysis: age", whole, now.times)
    is_recent = age <= np.where(np.isnan(max_age), MIN_FUEL_AGE, max_age)
    broken = is_read & ~whole
    status = marked(now.status[rows], broken & is_recent, Status.INCOMPLETE)
    status = marked(status, broken & ~is_recent & ~possible, Status.INCONSISTENT)
    return now.with_rows(rows, status, np.where(broken & is_recent, last_whole, now.values[rows]))
