"""From raw readings to the signals that the calculation may use.

    convert  >  screen by its own past  >  compare with its twins  >  select  >  cross-check

Arrays are indexed [instrument, unit, time], or [unit, time]. A live cycle has many units and one
time; history has one unit and many times.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Conflict, applied
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.converting import convert, in_range
from hrsg_monitor.readings.fuel_account import LastGoodAnalysis
from hrsg_monitor.readings.fuel_state import Fuels
from hrsg_monitor.readings.instrument_checks import InstrumentChecks
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements
from hrsg_monitor.readings.instruments import FUEL_FLOWS, FUEL_INPUTS, Instrument
from hrsg_monitor.readings.quality import IS_USED, Status
from hrsg_monitor.readings.raw import Readings
from hrsg_monitor.readings.selection import select
from hrsg_monitor.readings.signal_checks import SignalChecks
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.units.dependent import WATER_TEMPERATURES, completed

_SHOW_THE_FLAME = ("running", "fuel_flow", "second_fuel_flow", "hrsg_inlet_temperature")
# Other instruments need these to finish their conversion.
_NEEDED_FIRST = (*FUEL_INPUTS, *WATER_TEMPERATURES, "ambient_pressure", "on_second_fuel")


@dataclass(frozen=True)
class Screened:
    measurements: Measurements
    inputs: dict[str, Array]  # NaN where one is unusable
    analysis_as_read: dict[str, Array]
    conflicts: list[Conflict]
    burning: Mask  # [unit, time]: fuel burns, although `running` may be false
    starting: Mask  # the flame was lit a short time ago, so the readings need not fit each other
    metered: "Metered"


class Metered(NamedTuple):
    """The fuel as its account takes it, with the last good analysis over a gap."""

    fuels: Fuels
    flows: dict[str, Array]
    is_lit: Mask  # also while the gas goes round the HRSG
    is_substituted: Mask


def screen(
    table: InstrumentTable, readings: Readings, memory: Memory, clock_steps: int
) -> Screened:
    with np.errstate(all="ignore"):
        checks, now = InstrumentChecks(table, memory), convert(table, readings, memory, clock_steps)
        fallbacks = _fallbacks(table, now)
        rough = select(table, now, fallbacks, ("running", "power", *FUEL_FLOWS))
        offline = rough.get("running", np.ones(now.times.shape)) == 0
        now = checks.find_dead_sensors(now)
        now = checks.find_frozen(now, offline)
        now = checks.hold_during_calibration(now)
        now = checks.find_jumps(now, offline)

        now, fallbacks, analysis = _screen_fuel(table, now, fallbacks, checks, offline)
        fuels = Fuels(table, select(table, now, fallbacks, _NEEDED_FIRST), now.times.shape)
        held_fuels, held_flows = _over_gaps(table, now, fallbacks, fuels, memory)
        later = [name for name in table.model.names if name not in _NEEDED_FIRST]
        now, fallbacks = _finish_conversions(table, now, fallbacks, later, fuels.finished)

        of_flame = select(table, now, fallbacks, _SHOW_THE_FLAME)
        flame = SignalChecks(table, now, of_flame, fuels, memory).flame()
        now = checks.recognise_test_gas(now, _load(rough, now.times), flame, fuels)
        now, loads_differ = checks.leave_out_stopped_hrsgs(now)
        now = checks.compare_twins(now, later, flame.is_unsteady | loads_differ)

        inputs = select(table, now, fallbacks, table.model.names)
        conflicts = SignalChecks(table, now, inputs, fuels, memory).conflicts(flame.is_unsteady)
        inputs = applied(inputs, conflicts)
    burning = flame.burns | (inputs.get("running", 0) == 1)  # a cross-check may overrule running
    flows = {name: inputs[name] for name in FUEL_FLOWS if name in inputs}
    is_held = np.isnan(fuels.content(False).lhv)
    flows |= {name: np.where(is_held, held, flows[name]) for name, held in held_flows.items()}
    metered = Metered(held_fuels, flows, flame.is_lit | burning, is_held | _stands_in(table, now))
    return Screened(now, inputs, analysis, conflicts, burning, flame.is_starting, metered)


def _over_gaps(
    table: InstrumentTable, now: Measurements, fallbacks: Array, fuels: Fuels, memory: Memory
) -> tuple[Fuels, dict[str, Array]]:
    """The fuels with the last good analysis and, if there is a gap, the flows that it gives."""
    if not table.measured_rows(FUEL_INPUTS).size:
        return fuels, {}
    is_good = np.isfinite(fuels.content(False).lhv)
    analysis = {name: values for name, values in fuels.inputs.items() if name in FUEL_INPUTS}
    held = memory.of(LastGoodAnalysis)(analysis, is_good)
    if is_good.all():
        return fuels, {}
    fuels = Fuels(table, {**fuels.inputs, **held}, now.times.shape)
    finished = _finish_conversions(table, now, fallbacks, FUEL_FLOWS, fuels.finished)
    return fuels, select(table, *finished, FUEL_FLOWS)


def _stands_in(table: InstrumentTable, now: Measurements) -> Mask:
    """Where no reading of one of the first fuel's figures or flows is in use."""
    names = {*FUEL_INPUTS, *FUEL_FLOWS} - {"second_fuel_flow"}
    is_read = IS_USED[now.status] & ~np.isin(now.status, (Status.CALIBRATING, Status.INCOMPLETE))
    found = np.zeros(now.times.shape, bool)
    for name in names.intersection(table.model.names):
        rows = table.rows_of(name)
        if table.model.selections.get(name) == "sum":
            found |= ~is_read[rows].all(axis=0)
        elif name in FUEL_INPUTS or np.isfinite(table.figures("fallback")[rows]).any():
            found |= ~is_read[rows].any(axis=0)
    return found


def _fallbacks(table: InstrumentTable, now: Measurements) -> Array:
    standard = table.figures("fallback") * table.figures("conversion.scale")
    return np.broadcast_to(standard + table.figures("conversion.offset"), now.values.shape)


def _load(inputs: dict[str, Array], times: Array) -> Array:
    """The unit's load, in any unit of measure, since only its relative changes are used."""
    if flows := [np.nan_to_num(inputs[name]) for name in FUEL_FLOWS if name in inputs]:
        return np.asarray(sum(flows))
    return inputs.get("power", np.full(times.shape, np.nan))


def _finish_conversions(
    table: InstrumentTable,
    now: Measurements,
    fallbacks: Array,
    names: Collection[str],
    finish: Callable[[Instrument, Array], Array],
) -> tuple[Measurements, Array]:
    """Completes the conversions that need other inputs, and checks the ranges of the results."""
    rows = table.rows_where(lambda i: i.needs_other_inputs and i.input in names)
    if not rows.size:
        return now, fallbacks
    as_read, values, fallbacks = now.as_read.copy(), now.values.copy(), fallbacks.copy()
    for row in rows:
        for figures in (as_read, values, fallbacks):
            figures[row] = finish(table.instruments[row], figures[row])
    checked, status = in_range(table, rows, values[rows], now.status[rows])
    return replace(now, as_read=as_read).with_rows(rows, status, checked), fallbacks


def _screen_fuel(
    table: InstrumentTable,
    now: Measurements,
    fallbacks: Array,
    checks: InstrumentChecks,
    offline: Mask,
) -> tuple[Measurements, Array, dict[str, Array]]:
    """Screens the fuel's inputs. The last item is the gas analysis as it was read."""
    now = checks.compare_twins(now, [name for name in _NEEDED_FIRST if name != "hhv"], offline)
    if "hhv" in table.model.names:
        known = select(table, now, fallbacks, ["relative_density"])

        def per_kg(instrument: Instrument, per_volume: Array) -> Array:
            return completed("hhv", per_volume, instrument.conversion, known)

        now, fallbacks = _finish_conversions(table, now, fallbacks, ["hhv"], per_kg)
        now = checks.compare_twins(now, ["hhv"], offline)
        now = checks.keep_possible_figures(now, select(table, now, fallbacks, FUEL_INPUTS))
    analysis = select(table, now, fallbacks, COMPONENTS)
    if table.model.has_analysis:
        now = checks.keep_whole_analysis(now, analysis)
    return now, fallbacks, analysis
