"""What the units' fuels are at each time: their content, and the conversions that depend on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Inputs
from hrsg_monitor.readings.instrument_table import InstrumentTable
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.thermo.fuel.fuel_content import Content, fuel_content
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
        self._table, self.inputs, self._shape = table, inputs, shape
        self.on_second = inputs.get("on_second_fuel", np.zeros(shape))
        self._contents: dict[bool, Content] = {}

    def in_use(self, of_first: Array, of_second: Array) -> Array:
        """Picks the value of the fuel that burns. NaN where that fuel is not known."""
        return np.where(
            self.on_second == 1, of_second, np.where(self.on_second == 0, of_first, np.nan)
        )

    def turbine_flows(self, inputs: Inputs) -> tuple[Array, Array]:
        """kg/s of the first and of the second fuel. That of a fuel which does not burn is 0."""
        first = inputs.get("fuel_flow", np.full(self._shape, np.nan))
        second, idle = inputs.get("second_fuel_flow", first), np.zeros(self._shape)
        if self._table.model.burns_both:
            return first, second
        return self.in_use(first, idle), self.in_use(idle, second)

    def turbine_flow(self, inputs: Inputs) -> Array:
        return np.asarray(sum(self.turbine_flows(inputs)))

    def turbine_power(self, inputs: Inputs) -> Array:
        """kW of the lower heating value."""
        return np.asarray(sum(self.carried("lhv", *self.turbine_flows(inputs))))

    def carried(self, figure: str, first: Array, second: Array) -> tuple[Array, Array]:
        """Each fuel's flow times this figure of its `Content`. An idle fuel may be unknown."""
        contents = self.content(False), self.content(True)
        of_first, of_second = (
            np.where(flow == 0, 0.0, flow * getattr(content, figure))
            for flow, content in zip((first, second), contents, strict=True)
        )
        return of_first, of_second

    def finished(self, instrument: Instrument, values: Array) -> Array:
        """A gauge pressure, or a flow by volume or by energy, in its standard unit."""
        name, unit = instrument.input, instrument.conversion
        if unit.by_energy:
            heating_value = self._metered_heating_value(instrument)
            return completed(name, values, unit, self.inputs, heating_value=heating_value)
        fuel = self._metered_fuel(name) if name in FLOW_OF_FUEL else None
        return completed(name, values, unit, {**self._table.constants(False), **self.inputs}, fuel)

    def excess_air(self, inputs: Inputs) -> dict[str, Array]:
        """α by each signal that gives it."""
        first = self._excess_air(inputs, second=False)
        second = self._excess_air(inputs, second=True) if self.on_second.any() else first
        return {name: self.in_use(first[name], second[name]) for name in first}

    def highest_co2(self) -> Array:
        """% of CO₂ in the dry flue gas with no excess air."""
        contents = map(self.content, (False, True))
        return self.in_use(
            *(PERCENT * fuel.co2 / stoichiometric_dry_gas(fuel) for fuel in contents)
        )

    def _metered_heating_value(self, meter: Instrument) -> Array:
        first, second = (getattr(self.content(x), meter.basis or "lhv") for x in (False, True))
        if meter.input == "fuel_flow" and "second_fuel_flow" not in self._table.model.names:
            return self.in_use(first, second)  # this meter serves both fuels
        return np.asarray(second if meter.input == "second_fuel_flow" else first)

    def _metered_fuel(self, flow: str) -> Fuel:
        """The fuel of this flow, as far as its density goes, with the figures of all the units."""
        fuels: list[Fuel] = [getattr(unit, FLOW_OF_FUEL[flow]) for unit in self._table.models]
        if fuels[0].kind != "gas":
            return replace(fuels[0], figures=_by_unit([fuel.figures for fuel in fuels]))
        if FLOW_OF_FUEL[flow] == "fuel":
            return replace(fuels[0], analysis=self._table.model.analysis(self.inputs))
        return replace(fuels[0], analysis=_by_unit([fuel.analysis for fuel in fuels]))

    def content(self, second: bool) -> Content:
        """Of the first or the second fuel alone. A unit with one fuel has it for both."""
        second = second and self._table.model.second_fuel is not None
        if second not in self._contents:
            of_units = self._table.of_second_fuel if second else self._table.constants(False)
            analysis = {} if second else self._table.model.analysis(self.inputs)
            found = fuel_content(self._flattened(analysis | of_units), Problems())
            self._contents[second] = Content(*map(self._shaped, found))
        return self._contents[second]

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
        return self._flattened(
            self._table.model.on_fuel(inputs, second) | self._table.constants(second)
        )

    def _flattened(self, given: Inputs) -> dict[str, Array]:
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
