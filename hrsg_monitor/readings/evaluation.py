"""Readings in, results and their quality out: the one path of live cycles and of history.

Arrays are indexed [name, unit, time]. A live cycle has many units and one time; history
has one unit and many times.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.model import FLOW_OF_FUEL, Channel, UnitModel, density
from hrsg_monitor.readings.quality import Quality, Status
from hrsg_monitor.thermo import problems
from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE, Array, Mask, join_where
from hrsg_monitor.thermo.components import COMPONENTS
from hrsg_monitor.thermo.fuel_content import gas_analysis
from hrsg_monitor.thermo.fuels import GREATEST_SUM, LEAST_SUM
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.thermo.solver import solve

Codes = NDArray[np.uint8]

# What a float looks like with its bytes in the wrong order. A filtered flow that decays to zero
# passes through tiny values honestly, so there only those below any normal float32 count.
SCRAMBLED, _SCRAMBLED_NEAR_ZERO = 1e-12, 1.1e-38
# The other problems restate what conditioning has already found.
_CROSS_CHECKS = (
    problems.FUEL_INERT,
    problems.FUEL_MEASURED,
    problems.O2_ABOVE_AIR,
    problems.FLOWS_DISAGREE,
    problems.WATER_WITHOUT_FUEL,
    problems.TOO_DRY,
    problems.HRSG_NOT_COOLING,
    problems.EXCHANGER_HEATING,
    problems.SUSPECTS["suspect_coolant_temperatures"],
)
# Where the exchanger's meters disagree, the figures are still given, as estimates.
_DOUBTS = tuple(problem for problem in problems.SUSPECTS.values() if problem not in _CROSS_CHECKS)


@dataclass(frozen=True)
class Evaluation:
    model: UnitModel  # the first of the units, with the gas components of them all
    as_read: Array  # each input in its standard unit, usable or not
    as_found: Codes
    excused: Mask  # the readings whose status does not count
    gas_sum: Array  # [unit, time], fallbacks included
    values: Array  # the inputs as used, then the results; NaN where there is none
    quality: Codes  # [unit, time]
    conflicts: dict[Problem, Mask]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.model.names, *self.model.result_names)

    @cached_property
    def status(self) -> Codes:
        return np.where(self.excused, np.uint8(Status.GOOD), self.as_found)

    def columns(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values, strict=True))

    def unusable_inputs(self, cut_off: Mask | bool = False) -> Array:
        """How many there are for each [unit, time], those that a fallback covers included.

        So are those `cut_off` from their source, although their last reading may still hold.
        """
        unusable = ((self.as_found >= Status.BAD) | cut_off) & ~self.excused
        return np.asarray(unusable.sum(axis=0), dtype=float)

    @cached_property
    def faults(self) -> NDArray[np.object_]:
        """For each [unit, time], the names of the inputs that are not good, joined by commas."""
        at_fault = dict(zip(self.model.names, self.status != Status.GOOD, strict=True))
        return join_where({n: m for n, m in at_fault.items() if m.any()}, self.quality.shape, ",")


class Evaluator:
    """Evaluates units of one structure together."""

    def __init__(self, models: Sequence[UnitModel]) -> None:
        components = {name for unit in models for name in unit.names if name in COMPONENTS}
        self.models = models = [unit.with_components(components) for unit in models]
        self.model = model = models[0]
        self._constants = [
            _side_by_side([unit.constants(second) for unit in models])
            for second in ((False, True) if model.second_fuel else (False,))
        ]
        self._row = {name: row for row, name in enumerate(model.names)}
        self._measured = [self._row[name] for name in model.measured]
        self._gas = [row for name, row in self._row.items() if name in COMPONENTS]
        self._flags = [row for row, channel in enumerate(model.channels) if channel.is_flag]

        def parameter(path: str) -> Array:
            figures = [[attrgetter(path)(c) for c in unit.channels] for unit in models]
            return np.array(figures, dtype=float).T[:, :, np.newaxis]  # None becomes NaN

        self._scale, self._offset = parameter("conversion.scale"), parameter("conversion.offset")
        self._low, self._high = parameter("low"), parameter("high")
        self._constant, self._fallback = parameter("constant"), parameter("fallback")
        self._above, self._invert = parameter("above"), parameter("invert")
        self._absolute, self._relative = parameter("uncertainty"), parameter("relative_uncertainty")
        self._noise = parameter("signal.zero_noise")
        self._scrambled = np.where(self._noise > 0, _SCRAMBLED_NEAR_ZERO, SCRAMBLED)
        self._scrambled[self._flags] = _SCRAMBLED_NEAR_ZERO * ~np.isnan(self._above[self._flags])

    def evaluate(self, readings: Array, reported: Codes) -> Evaluation:
        """`readings` and their `reported` status have a row for each of `model.measured`."""
        shape = (len(self._row), *readings.shape[1:])
        raw, status = np.broadcast_to(self._constant, shape).copy(), np.zeros(shape, np.uint8)
        raw[self._measured], status[self._measured] = readings, reported
        values = np.full((shape[0] + len(self.model.result_names), *shape[1:]), np.nan)
        inputs = values[: shape[0]]
        with np.errstate(all="ignore"):
            as_read, gas_sum = self._condition(raw, status, inputs)
        on_second = self._flag(inputs, "on_second_fuel", otherwise=0)
        excused = self._idle_fuel(on_second)
        conflicts = self._calculate(inputs, on_second, values[shape[0] : -1])

        unusable = ((status >= Status.BAD) & np.isnan(inputs) & ~excused).any(axis=0)
        doubted = np.zeros(shape, bool)
        for problem, where in conflicts.items():
            rows = self._rows_blamed_for(problem)
            if problem in _DOUBTS:
                doubted[rows] |= where & (status[rows] == Status.GOOD)
                continue
            unusable |= where
            status[rows] = np.where(where, Status.INCONSISTENT, status[rows])
            excused[rows] &= ~where
        status[doubted & (status == Status.GOOD)] = Status.UNCERTAIN
        quality = np.where(unusable, Quality.BAD, ((status != Status.GOOD) & ~excused).any(axis=0))
        offline = self._flag(inputs, "running", otherwise=1) == 0
        quality[offline] = Quality.OFFLINE
        values[np.isinf(values)] = np.nan
        values[shape[0] :, offline] = np.nan
        # A unit at rest reads like air, which is no fault of its instruments.
        excused |= ((status >= Status.OUT_OF_RANGE) | doubted) & offline
        return Evaluation(
            self.model,
            as_read,
            status,
            excused,
            gas_sum,
            values,
            quality.astype(np.uint8),
            conflicts,
        )

    def _rows_blamed_for(self, problem: Problem) -> list[int]:
        rows = [self._row[name] for name in problem.blamed if name in self._row]
        return rows + self._gas if "fuel" in problem.blamed else rows

    def _density(self, channel: Channel, named: Mapping[str, Array]) -> Array:
        """kg/m³ for each [unit, time], of the fuel whose flow this channel meters."""
        if channel.name == "fuel_flow" and self.model.fuel.kind == "gas":
            return density(
                replace(self.model.fuel, analysis=gas_analysis(named)), channel.conversion
            )
        fuels = (getattr(unit, FLOW_OF_FUEL[channel.name]) for unit in self.models)
        return np.array([[density(fuel, channel.conversion)] for fuel in fuels])

    def _flag(self, inputs: Array, name: str, otherwise: float) -> Array:
        if name in self._row:
            return np.asarray(inputs[self._row[name]])
        return np.full(inputs.shape[1:], otherwise, dtype=float)

    def _condition(self, raw: Array, status: Codes, inputs: Array) -> tuple[Array, Array]:
        """Fills `inputs` with what is usable, or its fallback, and completes `status`.

        Gives each input as read, and the sum of the gas analysis.
        """
        status[(status < Status.BAD) & ~np.isfinite(raw)] = Status.BAD
        scrambled = (raw != 0) & (abs(raw) < self._scrambled)
        status[(status < Status.BAD) & scrambled] = Status.OUT_OF_RANGE
        as_read = raw * self._scale + self._offset
        spare = np.broadcast_to(self._fallback * self._scale + self._offset, raw.shape).copy()
        for row in self._flags:
            as_read[row] = np.where(np.isnan(self._above[row]), raw[row] != 0, raw[row])

        def screen(rows: list[int]) -> None:
            value, low = as_read[rows], self._low[rows]
            value = np.where((value < 0) & (value >= -self._noise[rows]) & (low == 0), 0, value)
            outside = ((value < low) | (value > self._high[rows])) & (status[rows] < Status.BAD)
            status[rows] = np.where(outside, Status.OUT_OF_RANGE, status[rows])
            inputs[rows] = np.where(status[rows] < Status.BAD, value, spare[rows])

        # A gauge pressure and a flow by volume wait for the inputs that finish their conversion.
        later = [row for name, row in self._row.items() if name in (*FLOW_OF_FUEL, "gas_pressure")]
        screen([row for row in self._row.values() if row not in later])
        for row in self._flags:
            true = (as_read[row] > np.nan_to_num(self._above[row])) != self._invert[row]
            np.copyto(inputs[row], true, where=status[row] < Status.BAD)
        gas_sum = self._check_gas_sum(status, inputs, spare)
        named = dict(zip(self._row, inputs, strict=True))
        for row in later:
            channel = self.model.channels[row]
            for figures in (as_read, spare):
                if channel.conversion.gauge:
                    figures[row] += named.get("ambient_pressure", STANDARD_PRESSURE)
                elif channel.conversion.by_volume:
                    figures[row] *= self._density(channel, named)
        screen(later)
        return as_read, gas_sum

    def _check_gas_sum(self, status: Codes, inputs: Array, spare: Array) -> Array:
        rows = [row for row in self._gas if row in self._measured]
        total = inputs[self._gas].sum(axis=0)
        off = (total < LEAST_SUM) | (total > GREATEST_SUM)
        if off.any():
            status[rows] = np.where(
                off & (status[rows] < Status.BAD), Status.INCONSISTENT, status[rows]
            )
            inputs[rows] = np.where(off, spare[rows], inputs[rows])
        return np.asarray(total)

    def _idle_fuel(self, on_second: Array) -> Mask:
        """The instruments of the fuel that is not burning."""
        idle = np.zeros((len(self._row), *on_second.shape), bool)
        idle[self._gas] = on_second == 1
        if "second_fuel_flow" in self._row:
            idle[self._row["second_fuel_flow"]] = on_second == 0
            idle[self._row["fuel_flow"]] = on_second == 1
        return idle

    def _calculate(self, inputs: Array, on_second: Array, results: Array) -> dict[Problem, Mask]:
        half_widths = {
            channel.name: self._absolute[row] + self._relative[row] * abs(inputs[row])
            for row, channel in enumerate(self.model.channels)
            if channel.is_uncertain
        }
        named = dict(zip(self._row, inputs, strict=True))
        conflicts: dict[Problem, Mask] = {}
        for second, constants in zip((False, True), self._constants, strict=False):
            burning = on_second == second
            if not burning.any():
                continue
            given, widths = (self.model.on_fuel(each, second) for each in (named, half_widths))
            found = solve(given | constants, widths, self.model.settings.choices)
            for name, row in zip(self.model.result_names, results, strict=False):
                np.copyto(row, getattr(found, name), where=burning)
            for problem in (*_CROSS_CHECKS, *_DOUBTS):
                if (where := found.where(problem) & burning).any():
                    conflicts[problem] = conflicts.get(problem, where) | where
        return conflicts


def _side_by_side(of_units: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """For each name, an array indexed [unit, time]."""
    return {name: np.array([[unit[name]] for unit in of_units]) for name in of_units[0]}
