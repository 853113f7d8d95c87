"""What the units' fuels are at each time: their content, and the conversions that depend on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Inputs
from hrsg_monitor.readings.instrument_table import InstrumentTable
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.thermo.fuel.fuel_content import fuel_content
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.thermo.gas_path.combustion import (
    excess_air_by_signal,
    stoichiometric_dry_gas,
    water_added,
)
from hrsg_monitor.thermo.gas_path.firing import fired
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.units.dependent import FLOW_OF_FUEL, completed


class Fuels:
    """All arrays are indexed [unit, time]."""

    def __init__(self, table: InstrumentTable, inputs: Inputs, shape: tuple[int, ...]) -> None:
        """`inputs` must hold the fuel's inputs, and `on_second_fuel` if the unit has it."""
        self._table, self._inputs, self._shape = table, inputs, shape
        self.on_second = inputs.get("on_second_fuel", np.zeros(shape))
        self._heating_values: dict[bool, dict[str, Array]] = {}

    def in_use(self, of_first: Array, of_second: Array) -> Array:
        """Picks the value of the fuel that burns. NaN where that fuel is not known."""
        return np.where(
            self.on_second == 1, of_second, np.where(self.on_second == 0, of_first, np.nan)
        )

    def turbine_flow(self, inputs: Inputs) -> Array:
        """kg/s."""
        first = inputs.get("fuel_flow", np.full(self._shape, np.nan))
        return self.in_use(first, inputs.get("second_fuel_flow", first))

    def turbine_power(self, inputs: Inputs) -> Array:
        """kW of the lower heating value."""
        return self.turbine_flow(inputs) * self._of_fuel_in_use("lhv")

    def finished(self, instrument: Instrument, values: Array) -> Array:
        """A gauge pressure, or a flow by volume or by energy, in its standard unit."""
        name, unit = instrument.input, instrument.conversion
        if unit.by_energy:
            heating_value = self._metered_heating_value(instrument)
            return completed(name, values, unit, self._inputs, heating_value=heating_value)
        fuel = self._metered_fuel(name) if name in FLOW_OF_FUEL else None
        return completed(name, values, unit, {**self._table.constants(False), **self._inputs}, fuel)

    def excess_air(self, inputs: Inputs) -> dict[str, Array]:
        """α by each signal that gives it."""
        first = self._excess_air(inputs, second=False)
        second = self._excess_air(inputs, second=True) if self._table.model.second_fuel else first
        return {name: self.in_use(first[name], second[name]) for name in first}

    def highest_co2(self) -> Array:
        """% of CO₂ in the dry flue gas with no excess air."""
        first = self._highest_co2(second=False)
        second = self._highest_co2(second=True) if self._table.model.second_fuel else first
        return self.in_use(first, second)

    def _highest_co2(self, second: bool) -> Array:
        content = fuel_content(self._flat(self._inputs, second), Problems())
        return self._shaped(PERCENT * content.co2 / stoichiometric_dry_gas(content))

    def _metered_heating_value(self, meter: Instrument) -> Array:
        basis = meter.basis or "lhv"
        if meter.input == "fuel_flow" and "second_fuel_flow" not in self._table.model.names:
            return self._of_fuel_in_use(basis)  # this meter serves both fuels
        return self.heating_values(meter.input == "second_fuel_flow")[basis]

    def _metered_fuel(self, flow: str) -> Fuel:
        """The fuel of this flow, as far as its density goes, with the figures of all the units."""
        fuels: list[Fuel] = [getattr(unit, FLOW_OF_FUEL[flow]) for unit in self._table.models]
        if fuels[0].kind != "gas":
            return replace(fuels[0], figures=_by_unit([fuel.figures for fuel in fuels]))
        if FLOW_OF_FUEL[flow] == "fuel":
            return replace(fuels[0], analysis=self._table.model.analysis(self._inputs))
        return replace(fuels[0], analysis=_by_unit([fuel.analysis for fuel in fuels]))

    def _of_fuel_in_use(self, basis: str) -> Array:
        first = self.heating_values(False)[basis]
        return self.in_use(
            first, self.heating_values(True)[basis] if self._table.model.second_fuel else first
        )

    def heating_values(self, second: bool) -> dict[str, Array]:
        """kJ/kg."""
        if second not in self._heating_values:
            content = fuel_content(self._flat(self._inputs, second), Problems())
            lhv, hhv = self._shaped(content.lhv), self._shaped(content.hhv)
            self._heating_values[second] = {"lhv": lhv, "hhv": hhv}
        return self._heating_values[second]

    def _excess_air(self, inputs: Inputs, second: bool) -> dict[str, Array]:
        given = self._flat(inputs, second)
        # A fuel flow that is computed from the exhaust flow always agrees with the analyser, so it
        # cannot check the analyser.
        is_metered = np.isfinite(given.get("fuel_flow", np.nan))
        fuel, signals = fired(given, Problems())
        found = dict(excess_air_by_signal(fuel, signals, *water_added(signals, Problems())))
        if "exhaust_flow" in found:
            found["exhaust_flow"] = np.where(is_metered, found["exhaust_flow"], np.nan)
        return {name: self._shaped(values) for name, values in found.items()}

    def _flat(self, inputs: Inputs, second: bool) -> dict[str, Array]:
        given = self._table.model.on_fuel(inputs, second) | self._table.constants(second)
        return {
            name: (x if x.size == 1 else np.broadcast_to(x, self._shape)).reshape(-1)
            for name, x in given.items()
        }

    def _shaped(self, values: Array) -> Array:
        return np.broadcast_to(values, int(np.prod(self._shape))).reshape(self._shape)


def _by_unit(of_units: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Each figure as an array [unit, time]. It is 0 for a unit that does not have it."""
    names = dict.fromkeys(name for figures in of_units for name in figures)
    return {name: np.array([[figures.get(name, 0.0)] for figures in of_units]) for name in names}
