"""Feeds the checks of single instruments with a table's rows, their limits and their state."""

from collections.abc import Collection

import numpy as np

from hrsg_monitor.readings.checks import calibration, frozen, gas_analysis, holding, jumps, twins
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.movement import MovementState, start_of_last_movement
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import FUEL_INPUTS, INPUTS, MIN_FUEL_AGE
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.thermo.signal_record import UNCHECKED

_QUANTITIES = tuple(name for name, signal in INPUTS.items() if not signal.is_flag)
_CAN_JUMP = tuple(name for name, signal in INPUTS.items() if signal.jump != UNCHECKED)
_SHOW_MOVEMENT = tuple(name for name, signal in INPUTS.items() if signal.movement != UNCHECKED)
_ANALYSERS = ("o2_dry", "o2_wet", "co2_dry")
_SATURATED_AIR = 99  # % relative humidity, where a sensor may rest in fog


class InstrumentChecks:
    """Each method runs one check, and returns the measurements with what it has found."""

    def __init__(self, table: InstrumentTable, memory: Memory) -> None:
        self._table, self._memory = table, memory

    def find_frozen(self, now: Measurements, offline: Mask) -> Measurements:
        if not (rows := self._table.measured_rows(_QUANTITIES)).size:
            return now
        series, of_fuel = now.series(rows), self._is_of(FUEL_INPUTS, rows)
        always_moves, frozen_after, zero_noise = self._figures(
            rows, "signal.always_moves", "frozen_after", "signal.zero_noise"
        )
        is_frozen = frozen.find_frozen(
            series._replace(values=now.raw[rows]),
            frozen.FrozenLimits(always_moves == 1, of_fuel, frozen_after),
            self._last_movement(now),
            offline,
            self._memory.of(frozen.FrozenState),
        )
        is_idle_flow = (zero_noise > 0) & ~of_fuel & (series.values <= 0)
        is_fog = self._is_of(["ambient_humidity"], rows) & (series.values >= _SATURATED_AIR)
        found = series.marked(is_frozen & ~is_idle_flow & ~is_fog, Status.FROZEN)
        return now.with_rows(rows, found.status)

    def hold_during_calibration(self, now: Measurements) -> Measurements:
        rows, guards = self._table.guarded_by("hold_while")
        if not rows.size:
            return now
        is_on = (now.values[guards] == 1) & now.usable[guards]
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

    def recognise_test_gas(self, now: Measurements, load: Array, offline: Mask) -> Measurements:
        if not (rows := self._table.measured_rows(_ANALYSERS)).size:
            return now
        hold_for = self._table.figures("hold_for")[rows]
        limits = calibration.AnalyserLimits(hold_for, self._is_of(["co2_dry"], rows))
        state = self._memory.of(calibration.AnalyserState)
        found = calibration.recognise_test_gas(now.series(rows), limits, load, offline, state)
        return now.with_rows(rows, found.status, found.values)

    def compare_twins(self, now: Measurements, names: Collection[str]) -> Measurements:
        for name, how in self._table.model.selections.items():
            if name not in names or how == "sum":
                continue
            if (rows := self._table.measured_rows([name])).size > 1:
                signal, state = INPUTS[name], self._memory.of(twins.TwinState, name)
                limits = twins.TwinLimits(
                    signal.twin_gap.absolute + signal.zero_noise,
                    signal.twin_gap.share,
                    *self._figures(rows, "uncertainty", "relative_uncertainty", "tolerance"),
                )
                now = now.with_rows(
                    rows, twins.compare_twins(now.series(rows), limits, state).status
                )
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
