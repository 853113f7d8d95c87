"""The instruments of several units of one structure, as arrays indexed [instrument, unit, time]."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.checks.series import Series
from hrsg_monitor.readings.instruments import Correction, Instrument
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import IS_FAULT, Codes
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.fuel.fuel_content import fixed_fuel_inputs
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

Rows = NDArray[np.intp]


class InstrumentTable:
    def __init__(self, models: Sequence[UnitModel]) -> None:
        components = {name for unit in models for name in unit.names if name in COMPONENTS}
        # Give every unit the gas components of all the units, so that they have the same rows.
        self.models = [unit.with_components(components) for unit in models]
        self.model = self.models[0]
        self.instruments = self.model.instruments
        self.measured = self.rows_where(lambda instrument: instrument.constant is None)
        self.figures = cache(self._figures)
        self.rows_of = cache(self._rows_of)
        self._measured_rows = cache(self._find_measured_rows)
        self.guarded_by = cache(self._guarded_by)
        self.constants = cache(self._constants)

    @cached_property
    def fault_codes(self) -> Array:
        """Indexed [code, instrument, unit, time]. NaN pads an instrument that has fewer codes."""
        listed = [[i.invalid for i in unit.instruments] for unit in self.models]
        most = max(len(codes) for unit in listed for codes in unit)
        padded = [[[*codes, *[np.nan] * (most - len(codes))] for codes in unit] for unit in listed]
        return np.array(padded, float).T[..., np.newaxis]

    @cached_property
    def corrections(self) -> list[tuple[int, int, Correction]]:
        """Each with the row of its instrument and the place of its unit."""
        return [
            (row, place, correction)
            for place, unit in enumerate(self.models)
            for row, instrument in enumerate(unit.instruments)
            for correction in instrument.corrections
        ]

    @cached_property
    def towards_wet(self) -> Array:
        """The direction in which each instrument brings a surface nearer to its dew point."""
        directions = [i.signal.towards_wet(self.model.names) for i in self.instruments]
        return np.array(directions, float).reshape(-1, 1, 1)

    def rows_where(self, chosen: Callable[[Instrument], Any]) -> Rows:
        return np.flatnonzero([bool(chosen(instrument)) for instrument in self.instruments])

    def measured_rows(self, inputs: Collection[str]) -> Rows:
        return self._measured_rows(tuple(inputs))

    def _find_measured_rows(self, inputs: tuple[str, ...]) -> Rows:
        return self.rows_where(lambda i: i.input in inputs and i.constant is None)

    def _rows_of(self, *inputs: str) -> Rows:
        return self.rows_where(lambda instrument: instrument.input in inputs)

    def _figures(self, attribute: str) -> Array:
        """An attribute of each instrument. None becomes NaN."""
        figure = attrgetter(attribute)
        figures = [[figure(i) for i in unit.instruments] for unit in self.models]
        return np.array(figures, dtype=float).T[:, :, np.newaxis]

    def _guarded_by(self, guard: str) -> tuple[Rows, Rows]:
        """The rows that have such a guard, and the row of each one's guard."""
        rows = self.rows_where(lambda instrument: guard in instrument.guards)
        names = [instrument.name for instrument in self.instruments]
        return rows, np.array(
            [names.index(self.instruments[r].guards[guard]) for r in rows], np.intp
        )

    def _constants(self, second: bool) -> dict[str, Array]:
        """`UnitModel.constants`, indexed [unit, time]."""
        return _side_by_side([unit.constants(second) for unit in self.models])

    @cached_property
    def of_second_fuel(self) -> dict[str, Array]:
        fuels = (unit.second_fuel for unit in self.models)
        return _side_by_side([fixed_fuel_inputs(fuel) for fuel in fuels if fuel])


def _side_by_side(of_units: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.array([[unit[name]] for unit in of_units]) for name in of_units[0]}


@dataclass(frozen=True)
class Measurements:
    """The instruments' readings in their standard units, on their way through the checks."""

    times: Array  # ms, indexed [unit, time]
    raw: Array  # as they came
    as_read: Array  # converted, whether usable or not
    values: Array  # like `as_read`, but with earlier values where a check has substituted them
    status: Codes
    is_new: Mask  # a new reading has arrived since the previous time

    @property
    def usable(self) -> Mask:
        return ~IS_FAULT[self.status]

    def series(self, rows: Rows) -> Series:
        return Series(self.values[rows], self.times, self.status[rows], self.is_new[rows])

    def with_rows(self, rows: Rows, status: Codes, values: Array | None = None) -> "Measurements":
        changed = replace(self, status=self.status.copy())
        changed.status[rows] = status
        if values is not None:
            changed = replace(changed, values=self.values.copy())
            changed.values[rows] = values
        return changed
