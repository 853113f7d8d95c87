"""The coolant: water, or water with a glycol. Temperatures are in K."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.numerics.arrays import Array, celsius, polynomial
from hrsg_monitor.thermo.properties.fit import GLYCOL_RANGE, GLYCOLS, coolprop_fit
from hrsg_monitor.thermo.properties.water import liquid_density, liquid_enthalpy

WATER_HEAT_CAPACITY = 4.19  # kJ/(kg K); within 1 % from 0 to 100 °C
_WATER_MASS = molar_mass("H2O")


@dataclass(frozen=True)
class Coolant:
    """Above 100 °C, where CoolProp's glycols end, a glycol keeps its ratio to water.

    >>> mixture = Coolant.of({"ethylene_glycol": np.array(40.0)})
    >>> round(float(mixture.heat(np.array(1.0), np.array(304.5), np.array(305.5))), 2)
    3.57
    """

    glycols: Mapping[str, Array]  # mass %; each sample has at most one

    @classmethod
    def of(cls, numbers: Mapping[str, Array]) -> "Coolant":
        """`numbers` holds `Settings.numbers`, of one unit or of several side by side."""
        return cls({name: numbers[name] for name in GLYCOLS if np.any(numbers.get(name, 0))})

    def heat(self, flow: Array, inlet: Array, outlet: Array) -> Array:
        """kW that a flow (kg/s) takes up between these temperatures."""
        of_water = flow / _WATER_MASS * (liquid_enthalpy(outlet) - liquid_enthalpy(inlet))
        if not self.glycols:
            return of_water
        return of_water * self._ratio(coolprop_fit().glycol_heat_capacity, (inlet + outlet) / 2)

    def heat_capacity(self, temperature: Array) -> Array:
        """kJ/(kg K), within 1 %. Use `heat` for a balance."""
        return WATER_HEAT_CAPACITY * self._ratio(coolprop_fit().glycol_heat_capacity, temperature)

    def density(self, temperature: Array) -> Array:
        """kg/m³."""
        return liquid_density(temperature) * self._ratio(coolprop_fit().glycol_density, temperature)

    def _ratio(self, fits: Mapping[str, list[list[float]]], temperature: Array) -> Array:
        """A property of the mixture, divided by that of water."""
        ratio = np.array(1.0)
        for name, share in self.glycols.items():
            degrees = celsius(np.clip(temperature, *GLYCOL_RANGE))
            change = np.array(0.0)
            for row in fits[name]:  # Horner's rule in the share
                change = (change + polynomial(row, degrees)) * share
            ratio = ratio + change
        return ratio
