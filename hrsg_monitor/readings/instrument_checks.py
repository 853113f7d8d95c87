"""Feeds the checks of single instruments with a table's rows, their limits and their state."""

from collections.abc import Collection

import numpy as np

from hrsg_monitor.readings.checks import calibration, frozen, gas_analysis, holding, jumps, twins
from hrsg_monitor.readings.checks.flame import Flame
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.movement import MovementState, start_of_last_movement
from hrsg_monitor.readings.checks.shared_exchanger import SharedExchangerState, find_stopped_hrsgs
from hrsg_monitor.readings.fuel_state import Fuels
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import FUEL_INPUTS, INPUTS, MIN_FUEL_AGE
from hrsg_monitor.readings.quality import IS_FAULT_OF_SOURCE, Status
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank, first_usable
from hrsg_monitor.thermo.signal_record import UNCHECKED

_QUANTITIES = tuple(name for name, signal in INPUTS.items() if not signal.is_flag)
_CAN_JUMP = tuple(name for name, signal in INPUTS.items() if signal.jump != UNCHECKED)
_SHOW_MOVEMENT = tuple(name for name, signal in INPUTS.items() if signal.movement != UNCHECKED)
_ANALYSERS = ("o2_dry", "o2_wet", "co2_dry")
# The gas and the feedwater are never at freezing point, and the air is never quite dry. A sensor
# that says so has lost its signal.
_NEVER_ZERO = (
    *(name for name, signal in INPUTS.items() if signal.unit == "°C" and signal.usual[0] >= 15),
    "ambient_humidity",
)
_NEAR_ZERO = 0.5  # °C or %
# The signals of one HRSG, and the direction in which each moves when that HRSG stops.
_WHEN_STOPPED = {
    "hrsg_inlet_temperature": -1,
    "che_inlet_temperature": -1,
    "feedwater_temperature": -1,
    "o2_dry": +1,
    "o2_wet": +1,
    "co2_dry": -1,
    "h2o_wet": -1,
}
_STOPPED_GAP = 3  # its instruments are then this many times their twin_gap from the others
_SATURATED_AIR = 99  # % relative humidity, where a sensor may rest in fog


class InstrumentChecks:
    """Each method runs one check, and returns the measurements with what it has found."""

    def __init__(self, table: InstrumentTable, memory: Memory) -> None:
        self._table, self._memory = table, memory

    def find_dead_sensors(self, now: Measurements) -> Measurements:
        series = now.series(rows := self._table.measured_rows(_NEVER_ZERO))
        is_dead = series.values < _NEAR_ZERO
        return now.with_rows(rows, series.marked(is_dead, Status.OUT_OF_RANGE).status)

    def find_frozen(self, now: Measurements, offline: Mask) -> Measurements:
        if not (rows := self._table.measured_rows(_QUANTITIES)).size:
            return now
        series, of_fuel = now.series(rows), self._is_of(FUEL_INPUTS, rows)
        always_moves, frozen_after, zero_noise, counter = self._figures(
            rows, "signal.always_moves", "frozen_after", "signal.zero_noise", "counter"
        )
        is_idle_flow = (zero_noise > 0) & ~of_fuel & (series.values <= 0)
        is_fog = self._is_of(["ambient_humidity"], rows) & (series.values >= _SATURATED_AIR)
        may_rest = is_idle_flow | is_fog | (counter == 1)
        found = frozen.find_frozen(
            series._replace(values=now.raw[rows]),
            frozen.FrozenLimits(always_moves == 1, of_fuel, may_rest, frozen_after),
            self._last_movement(now),
            offline,
            self._memory.of(frozen.FrozenState),
        )
        return now.with_rows(rows, found.status)

    def hold_during_calibration(self, now: Measurements) -> Measurements:
        rows, guards = self._table.guarded_by("hold_while")
        if not rows.size:
            return now
        is_on = (now.values[guards] == 1) & now.usable[guards]
        analysis = self._table.measured_rows(COMPONENTS)
        has_twins = not COMPONENTS.keys().isdisjoint(self._table.model.selections)
        if (is_component := np.isin(rows, analysis)).any() and not has_twins:
            # An analysis is one measurement, so the guard of any component holds all of them.
            of_all = np.repeat(is_on[is_component].any(axis=0, keepdims=True), analysis.size, 0)
            rows = np.concatenate([rows[~is_component], analysis])
            is_on = np.concatenate([is_on[~is_component], of_all])
        hold_for, state = self._table.figures("hold_for")[rows], self._memory.of(holding.HoldState)
        found = holding.hold_last_good(now.series(rows), is_on, hold_for, state)
        return now.with_rows(rows, found.status, found.values)

    def find_jumps(self, now: Measurements, offline: Mask) -> Measurements:
        if not (rows := self._table.measured_rows(_CAN_JUMP)).size:
            return now
        absolute, share, zero_noise = self._figures(
            rows, "signal.jump.absolute", "signal.jump.share", "signal.zero_noise"
        )
        limits = jumps.JumpLimits(absolute, share, zero_noise, self._table.towards_wet[rows])
        found = jumps.find_jumps(
            now.series(rows), limits, offline, self._memory.of(jumps.JumpState)
        )
        return now.with_rows(rows, found.status, found.values)

    def recognise_test_gas(
        self, now: Measurements, load: Array, flame: Flame, fuels: Fuels
    ) -> Measurements:
        if not (rows := self._table.measured_rows(_ANALYSERS)).size:
            return now
        is_co2 = self._is_of(["co2_dry"], rows)
        limits = calibration.AnalyserLimits(self._table.figures("hold_for")[rows], is_co2)
        if is_co2.any():
            highest_co2 = first_usable(fuels.highest_co2(), np.asarray(limits.highest_co2))
            limits = limits._replace(highest_co2=highest_co2)
        state = self._memory.of(calibration.AnalyserState)
        found = calibration.recognise_test_gas(now.series(rows), limits, load, flame, state)
        return now.with_rows(rows, found.status, found.values)

    def leave_out_stopped_hrsgs(self, now: Measurements) -> tuple[Measurements, Mask]:
        """For HRSGs that share an exchanger. The mask is set while their loads differ."""
        table, parts = self._table, self._table.measured_rows(["fuel_flow"])
        of_hrsgs = {name: table.measured_rows([name]) for name in _WHEN_STOPPED}
        of_hrsgs = {name: rows for name, rows in of_hrsgs.items() if rows.size == parts.size > 1}
        if table.model.selections.get("fuel_flow") != "sum" or not of_hrsgs:
            return now, np.zeros(now.times.shape, bool)
        looks_stopped = np.zeros(now.values[parts].shape, bool)
        for name, rows in of_hrsgs.items():
            moved = _WHEN_STOPPED[name] * now.as_read[rows]
            limit = _STOPPED_GAP * INPUTS[name].twin_gap.absolute
            looks_stopped |= moved - np.fmin.reduce(moved) > limit
        flows, state = blank(now.values, ~now.usable)[parts], self._memory.of(SharedExchangerState)
        hrsgs = find_stopped_hrsgs(flows, looks_stopped, now.times, state)
        for rows in of_hrsgs.values():
            is_read = ~IS_FAULT_OF_SOURCE[now.status[rows]]
            found = now.series(rows).replaced(hrsgs.stands & is_read, np.nan, Status.NOT_IN_USE)
            found = found.replaced(hrsgs.is_starting & is_read, np.nan, Status.STARTING)
            now = now.with_rows(rows, found.status, found.values)
        return now, hrsgs.differ

    def compare_twins(
        self, now: Measurements, names: Collection[str], unsteady: Mask
    ) -> Measurements:
        for name, how in self._table.model.selections.items():
            if name not in names or how == "sum":
                continue
            if (rows := self._table.measured_rows([name])).size > 1:
                signal, state = INPUTS[name], self._memory.of(twins.TwinState, name)
                uncertainty, relative, tolerance = self._figures(
                    rows, "uncertainty", "relative_uncertainty", "tolerance"
                )
                limits = twins.TwinLimits(
                    signal.twin_gap.absolute + signal.zero_noise,
                    signal.twin_gap.share,
                    uncertainty,
                    relative,
                    tolerance,
                    self._table.towards_wet[rows],
                )
                found = twins.compare_twins(now.series(rows), limits, unsteady, state)
                now = now.with_rows(rows, found.status)
        return now

    def keep_whole_analysis(self, now: Measurements, analysis: dict[str, Array]) -> Measurements:
        if not (rows := self._table.measured_rows(COMPONENTS)).size:
            return now
        state = self._memory.of(gas_analysis.UpdateState)
        return self._keep_whole(now, rows, gas_analysis.judge_analysis(analysis, now.times, state))

    def keep_possible_figures(self, now: Measurements, figures: dict[str, Array]) -> Measurements:
        """Like `keep_whole_analysis`, for a gas that is known by its hhv and relative density."""
        if not (rows := self._table.measured_rows(FUEL_INPUTS)).size:
            return now
        possible = np.isfinite(self._table.model.analysis(figures)["CH4"])
        is_read = np.isfinite(sum(figures.values()))
        return self._keep_whole(now, rows, gas_analysis.Completeness(is_read, possible, possible))

    def _keep_whole(
        self, now: Measurements, rows: Rows, analysis: gas_analysis.Completeness
    ) -> Measurements:
        stated = np.fmin.reduce(self._table.figures("max_age")[rows])
        max_age = np.where(np.isnan(stated), MIN_FUEL_AGE, stated)
        state = self._memory.of(gas_analysis.LastWholeState)
        found = gas_analysis.keep_last_whole(now.series(rows), analysis, max_age, state)
        return now.with_rows(rows, found.status, found.values)

    def _last_movement(self, now: Measurements) -> Array:
        rows, state = self._table.measured_rows(_SHOW_MOVEMENT), self._memory.of(MovementState)
        absolute, share = self._figures(rows, "signal.movement.absolute", "signal.movement.share")
        return start_of_last_movement(now.series(rows), absolute, share, state)

    def _figures(self, rows: Rows, *attributes: str) -> list[Array]:
        return [self._table.figures(attribute)[rows] for attribute in attributes]

    def _is_of(self, inputs: Collection[str], rows: Rows) -> Mask:
        found = [self._table.instruments[row].input in inputs for row in rows]
        return np.array(found, bool).reshape(-1, 1, 1)
