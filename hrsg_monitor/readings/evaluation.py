"""Computes results and their quality from readings, for live cycles and history alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.batches import calculate_over_batches
from hrsg_monitor.readings.checks.cross_checks import STEAM_LEAK, Conflict, check_moisture
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.state import Latest, Previous, State, TimeSince, TotalSince
from hrsg_monitor.readings.fuel_account import fuel_account, unmetered_flow
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements, Rows
from hrsg_monitor.readings.instruments import FUEL_INPUTS
from hrsg_monitor.readings.model import UnitModel, results_of
from hrsg_monitor.readings.quality import (
    IS_FAULT,
    IS_FAULT_OF_SOURCE,
    IS_TEMPORARY,
    IS_USED,
    Codes,
    Quality,
    Status,
    marked,
)
from hrsg_monitor.readings.raw import FROM_FILE, Readings
from hrsg_monitor.readings.recent_mean import RecentMean
from hrsg_monitor.readings.screening import Screened, screen
from hrsg_monitor.readings.transients import CounterLag, excused_in_start
from hrsg_monitor.thermo import problems
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank, join_where
from hrsg_monitor.thermo.results import MARGINS, STORED_RESULTS
from hrsg_monitor.thermo.solver import solve
from hrsg_monitor.times import HOUR, MINUTE

# These problems remove results. The calculation's other problems repeat what screening has found.
_CONTRADICTIONS = (
    problems.FUEL_INERT,
    problems.FUEL_MEASURED,
    problems.O2_ABOVE_AIR,
    problems.CO2_IMPOSSIBLE,
    problems.FLOWS_DISAGREE,
    problems.WATER_WITHOUT_FUEL,
    problems.TOO_DRY,
    problems.HRSG_NOT_COOLING,
    problems.EXCHANGER_HEATING,
    problems.SUSPECTS["suspect_coolant_temperatures"],
)
# Where the exchanger's meters disagree, the figures are still given, as estimates.
_STATUS_OF = dict.fromkeys(problems.SUSPECTS.values(), Status.UNCERTAIN) | dict.fromkeys(
    _CONTRADICTIONS, Status.INCONSISTENT
)
# These doubts have alarms of their own, and cannot hide a wet surface.
_HARMLESS = (*problems.SUSPECTS.values(), STEAM_LEAK)
# An instrument of a margin that stays in doubt for longer than this has a fault.
_MAX_DOUBT_TIME = 30 * MINUTE
# Some checks judge nothing for 15 minutes after a start. Until a little later, an instrument that
# looks good is not taken as mended.
_START_UP = 20 * MINUTE
_DISAGREEMENT_BLOCK = 3 * HOUR  # so the meters are judged over the last three to six hours
_GROSS = 2.0  # a disagreement of this many times the limit, in two readings, needs no hours
# The calculation takes the wettest case for an input that is missing here.
_HAS_STAND_IN = ("compressor_inlet_temperature",)


class _Past(State):
    status: Previous
    status_since: Latest
    time: Previous
    doubt: TotalSince
    was_in_doubt: Previous
    since_offline: TimeSince
    last_fault: Latest
    last_offset: Latest
    disagreement: RecentMean
    last_disagreement: Previous


@dataclass(frozen=True)
class Evaluation:
    """Arrays are indexed [row, unit, time]. Except in `values`, a row is an instrument."""

    table: InstrumentTable
    screened: Screened
    as_found: Codes
    # False for the instruments of a fuel that is not burning. Also false while the unit is offline,
    # unless the instrument's source has a fault.
    in_use: Mask
    values: Array  # the inputs as used, then the results; NaN where there is none
    quality: Codes  # [unit, time]
    conflicts: list[Conflict]
    since: Array  # when each instrument's status last changed
    in_doubt: Mask  # [unit, time]: a margin rests on a doubted reading that is not yet a fault
    # The instrument had a fault or an offset before its unit stopped, and is not yet judged again.
    fault_is_paused: Mask
    offset_is_paused: Mask
    # Results that are left out of `values` where other readings contradict their thermometer. Here
    # they are whole, because the surface may really be wet, and its alarm must not wait.
    contradicted: dict[str, Array]
    recent_disagreement: Array  # [unit, time]: `evidence_disagreement` over the last hours

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.table.model.names, *self.table.model.result_names)

    @cached_property
    def status(self) -> Codes:
        return np.where(self.in_use, self.as_found, np.uint8(Status.NOT_IN_USE))

    def columns(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values, strict=True))

    def at_fault(self, cut_off: Mask | bool = False) -> Mask:
        """The instruments with a fault, although a twin or a fallback may cover it.

        Instruments that are `cut_off` from their source count too, even if their last reading is
        still in use.
        """
        return np.asarray((IS_FAULT[self.as_found] | cut_off) & self.in_use)

    def named(self, chosen: Mask) -> NDArray[np.object_]:
        """For each [unit, time], the names of these instruments, joined by commas."""
        texts = np.full(chosen.shape[1:], "", object)
        for unit in np.flatnonzero(chosen.any(axis=(0, 2))):
            rows = zip(self.table.models[unit].instruments, chosen[:, unit], strict=True)
            masks = {instrument.name: where for instrument, where in rows if where.any()}
            texts[unit] = join_where(masks, texts.shape[1:], ",")
        return texts

    @cached_property
    def faults(self) -> NDArray[np.object_]:
        """The names of the instruments that are not good."""
        return self.named(self.in_use & (self.as_found != Status.GOOD))


class Evaluator:
    """Evaluates units of one structure together. Readings must come in the order of their times."""

    def __init__(self, models: Sequence[UnitModel], memory: Memory | None = None) -> None:
        self.table, self.memory = InstrumentTable(models), memory or Memory()
        model = self.table.model
        self._margin_rows = self.table.rows_where(
            lambda i: i.constant is None and i.signal.towards_wet(model.names)
        )
        self._is_cold_end = np.array([STORED_RESULTS[name].cold_end for name in model.result_names])

    def evaluate(self, readings: Readings, clock_steps: int = 0) -> Evaluation:
        """`readings` have a row for each of the models' `measured`.

        `clock_steps` is by how much the system's clock has been set since the first readings. The
        checks leave that out, so that each age and delay is a true one.
        """
        readings = replace(readings, times=readings.times - clock_steps)
        table, screened = self.table, screen(self.table, readings, self.memory, clock_steps)
        inputs, times = screened.inputs, screened.measurements.times
        past, offline = self.memory.of(_Past), inputs.get("running", np.ones(times.shape)) == 0
        calculate = partial(self._calculate, shape=times.shape)
        inputs, results, conflicts = calculate_over_batches(
            calculate, table.model.result_names, inputs, readings, self.memory
        )
        if any(instrument.counter for instrument in table.instruments):
            named = dict(zip(table.model.result_names, results, strict=True))
            conflicts = self.memory.of(CounterLag)(inputs, named, conflicts)
        conflicts = [*screened.conflicts, *excused_in_start(conflicts, screened.starting)]
        status, in_doubt = self._statuses(screened.measurements, conflicts, offline)
        is_idle = self._idle_fuel(inputs, times.shape) | (status == Status.NOT_IN_USE)
        quality = self._quality(inputs, status, is_idle, conflicts)
        account = self._account(screened, results)
        if offline.any():
            quality[offline] = Quality.OFFLINE
            # The cold end gets wet from the first flame, long before the unit counts as running.
            is_kept = self._is_cold_end[:, np.newaxis, np.newaxis] & screened.burning
            results[offline & ~is_kept] = np.nan
        for name in account.keys() & table.model.result_names:
            results[table.model.result_names.index(name)] = account[name]
        # Results are rounded here, once, so that every copy agrees. It halves the journal's size.
        with np.errstate(over="ignore"):
            results = results.astype(np.float32)
        values = np.concatenate([[inputs[name] for name in table.model.names], results])
        values[np.isinf(values)] = np.nan
        by_name = dict(zip(table.model.result_names, values[-len(results) :], strict=True))
        in_doubt |= self._any_twin_below_dew_point(screened, status, values[-len(results) :])
        is_starting = past.since_offline(offline, times) <= _START_UP
        is_own_fault = IS_FAULT[status] & ~IS_FAULT_OF_SOURCE[status]
        is_unseen = IS_TEMPORARY[status] | IS_FAULT_OF_SOURCE[status]

        def paused(last: Latest, found: Mask) -> Mask:
            is_judged = (found & ~offline) | ~(is_starting | is_unseen) | is_idle
            was_found = last(is_judged, found & ~is_idle, 0) == 1
            return np.asarray(was_found & ~is_judged & (is_starting | (status == Status.STARTING)))

        return Evaluation(
            table,
            screened,
            as_found=status,
            in_use=~is_idle & (~offline | _is_lost(status, readings)),
            values=values,
            quality=quality,
            conflicts=conflicts,
            since=past.status_since(status != past.status(status, -1), times) + clock_steps,
            in_doubt=in_doubt,
            fault_is_paused=paused(past.last_fault, is_own_fault),
            offset_is_paused=paused(past.last_offset, status == Status.OFFSET),
            contradicted=self._leave_out_contradicted(by_name, conflicts),
            recent_disagreement=self._recent_disagreement(by_name, readings),
        )

    def _account(self, screened: Screened, results: Array) -> dict[str, Array]:
        """All the fuel that is metered counts, whether or not the unit is running."""
        found = dict(zip(self.table.model.result_names, results, strict=True))
        if "fuel_kg_s" not in found:
            return {}
        fuels, flows, is_lit, is_substituted = screened.metered
        with np.errstate(all="ignore"):
            if "exhaust_flow" in screened.inputs:
                flows = flows | {"fuel_flow": unmetered_flow(flows, found)}
            account = fuel_account(fuels, flows, is_substituted)
        return {name: blank(values, ~is_lit) for name, values in account.items()}

    def _quality(
        self, inputs: dict[str, Array], status: Codes, is_idle: Mask, conflicts: list[Conflict]
    ) -> Codes:
        is_missing = np.zeros(status.shape, bool)
        for row, instrument in enumerate(self.table.instruments):
            if instrument.input in inputs and instrument.input not in _HAS_STAND_IN:
                is_missing[row] = np.isnan(inputs[instrument.input])
        unusable = ((IS_FAULT[status] | IS_TEMPORARY[status]) & is_missing & ~is_idle).any(axis=0)
        for conflict in (c for c in conflicts if c.problem in _CONTRADICTIONS):
            unusable |= conflict.where
        is_estimate = ((status != Status.GOOD) & ~is_idle).any(axis=0)
        usable = np.where(is_estimate, Quality.ESTIMATED, Quality.GOOD)
        return np.where(unusable, Quality.BAD, usable).astype(np.uint8)

    def _statuses(
        self, now: Measurements, conflicts: list[Conflict], offline: Mask
    ) -> tuple[Codes, Mask]:
        """The statuses after the conflicts are applied, and where a margin is in doubt."""
        status, rows, past = now.status.copy(), self._margin_rows, self.memory.of(_Past)

        def blame(harmless: bool) -> None:
            for conflict in (c for c in conflicts if (c.problem in _HARMLESS) == harmless):
                blamed = self._suspect_rows(conflict)
                status[blamed] = marked(status[blamed], conflict.where, conflict.status)

        blame(harmless=False)
        uncertain = (status[rows] == Status.UNCERTAIN) & ~offline
        is_sound = ((status[rows] == Status.GOOD) | (status[rows] == Status.OFFSET)) & ~offline
        # The doubt's clock runs from one doubted row to the next. A stop only pauses it.
        goes_on = ~is_sound & ~offline & (past.was_in_doubt(~is_sound & ~offline, 0) == 1)
        step = np.fmax(now.times - past.time(now.times), 0)
        doubted_for = past.doubt(np.where(goes_on, step, 0), reset=is_sound)
        too_long = uncertain & (doubted_for > _MAX_DOUBT_TIME)
        status[rows] = marked(status[rows], too_long, Status.DOUBTED)
        in_doubt = (uncertain & ~too_long).any(axis=0) | IS_TEMPORARY[status].any(axis=0)
        blame(harmless=True)
        return status, in_doubt

    def _leave_out_contradicted(
        self, results: dict[str, Array], conflicts: list[Conflict]
    ) -> dict[str, Array]:
        """Blanks what rests on a contradicted surface thermometer. Returns it as it was."""
        model = self.table.model
        whole: dict[str, Array] = {}
        for conflict in (c for c in conflicts if c.status == Status.INCONSISTENT):
            if surfaces := set(conflict.problem.blamed) & set(MARGINS.values()) & set(model.names):
                others = results_of(set(model.names) - surfaces, model.settings.choices, True)
                for name in results.keys() - others:
                    if STORED_RESULTS[name].cold_end:
                        whole.setdefault(name, results[name].copy())
                        results[name][conflict.where] = np.nan
        return whole

    def _recent_disagreement(self, results: dict[str, Array], readings: Readings) -> Array:
        if "evidence_disagreement" not in results:
            return np.full(results["dew_point_c"].shape, np.nan)
        past, now = self.memory.of(_Past), results["evidence_disagreement"]
        mean = past.disagreement(now, readings.durations, _DISAGREEMENT_BLOCK)
        return np.fmax(mean, np.minimum(now, past.last_disagreement(now)) / _GROSS)

    def _any_twin_below_dew_point(self, screened: Screened, status: Codes, results: Array) -> Mask:
        """Whether one of a surface's thermometers that are in use is under the dew point."""
        model, found = self.table.model, np.zeros(status.shape[1:], bool)
        for margin, name in MARGINS.items():
            if name in model.selections and margin in model.result_names:
                rows = self.table.measured_rows([name])
                limit = screened.inputs[name] - results[model.result_names.index(margin)]
                is_under = screened.measurements.values[rows] < limit
                found |= (is_under & IS_USED[status[rows]]).any(axis=0)
        return found

    def _suspect_rows(self, conflict: Conflict) -> Rows:
        blamed = conflict.problem.blamed
        return self.table.rows_of(*blamed, *(FUEL_INPUTS if "fuel" in blamed else ()))

    def _idle_fuel(self, inputs: dict[str, Array], shape: tuple[int, ...]) -> Mask:
        """The instruments of the fuel that is not burning."""
        table, idle = self.table, np.zeros((len(self.table.instruments), *shape), bool)
        if "on_second_fuel" not in inputs:
            return idle
        on_second = inputs["on_second_fuel"]
        burner_is_off = inputs.get("duct_burner_fuel_flow", np.zeros(shape)) == 0
        idle[table.rows_of(*FUEL_INPUTS)] = (on_second == 1) & burner_is_off
        if "second_fuel_flow" in inputs:
            idle[table.rows_of("second_fuel_flow")] = on_second == 0
            idle[table.rows_of("fuel_flow")] = on_second == 1
        return idle

    def _calculate(
        self, inputs: dict[str, Array], shape: tuple[int, ...]
    ) -> tuple[Array, list[Conflict]]:
        table, model = self.table, self.table.model
        results = np.full((len(model.result_names), *shape), np.nan)
        half_widths, conflicts = self._half_widths(inputs), []
        for second in (False, True):
            burning = inputs.get("on_second_fuel", np.zeros(shape)) == second
            if not burning.any():
                continue
            widths = model.signals_on_fuel(half_widths, second)
            if model.has_analysis and not second:
                widths |= {name: x for name, x in half_widths.items() if name in COMPONENTS}
            given = model.on_fuel(inputs, second) | table.constants(second)
            found = solve(given, widths, model.settings.choices)
            for name, row in zip(model.calculated_names, results, strict=False):
                np.copyto(row, getattr(found, name), where=burning)
            conflicts += [
                Conflict(problem, found.where(problem) & burning, status)
                for problem, status in _STATUS_OF.items()
            ]
        conflicts += check_moisture(dict(zip(model.result_names, results, strict=True)))
        return results, [conflict for conflict in conflicts if conflict.where.any()]

    def _half_widths(self, inputs: dict[str, Array]) -> dict[str, Array]:
        """Twins share their errors, so a signal is as uncertain as the least certain of them."""
        table, half_widths = self.table, {}
        for name in dict.fromkeys(i.input for i in table.instruments if i.is_uncertain):
            rows, is_sum = table.rows_of(name), table.model.selections.get(name) == "sum"
            absolute = table.figures("uncertainty")[rows]
            relative = table.figures("relative_uncertainty")[rows].max(axis=0)
            whole = absolute.sum(axis=0) if is_sum else absolute.max(axis=0)
            half_widths[name] = whole + relative * abs(inputs[name])
        return half_widths


def _is_lost(status: Codes, readings: Readings) -> Mask:
    """Faults of a source count in a stop too. But a file may well have no readings of a stop."""
    is_from_file = (readings.marks & FROM_FILE).any(axis=0)
    return np.asarray(IS_FAULT_OF_SOURCE[status] & ~(is_from_file & (status == Status.STALE)))
