"""Condensation on a cold wall: a film model of a counterflow exchanger.

Gas at temperature t and moisture d passes a surface at s, behind which the coolant is at w.

    The gas cools by            h (t − s)
    Water condenses at          m = h (d − d_sat(s)) / c_p, where that is positive
    The surface passes on       h (t − s) + m L = U (s − w)

This is the balance of Colburn and Hougen (1934), with Lewis's (1922) linear flux of water. It
needs no geometry, but only the film ratio r = h / U of the gas film to all that lies behind the
surface. Temperatures are in K. Water is in kg, and heat in kJ, per kg of dry gas.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import ZERO_CELSIUS, Array, at_least
from hrsg_monitor.thermo.properties.water import (
    dew_point,
    partial_pressure,
    saturation_pressure,
    vapour_per_dry_gas,
)

_CELLS_PER_PASS = (5, 8)
# Alduchov and Eskridge (1996), equation 21: ln p = 17.625 t / (t + 243.04 °C) + a constant.
_MAGNUS_POLE = ZERO_CELSIUS - 243.04
_MAGNUS_SLOPE = 17.625 * 243.04
_MIN_FLUX = 1e-9  # K; where the coolant is no colder than the gas


@dataclass(frozen=True)
class WetGas:
    """The gas as it enters the exchanger."""

    temperature: Array
    moisture: Array
    dew_point: Array
    pressure: Array  # kPa
    water_to_gas_mass: Array  # the ratio of their molar masses
    heat_capacity: Array  # c_p, with the vapour
    latent_heat: Array  # L, kJ per kg of water

    def saturation_and_slope(self, temperature: Array) -> tuple[Array, Array]:
        """d_sat and its rise per K, at or under the dew point.

        `march` needs these many times, so they come from the fast Magnus formula. The formula is
        scaled to be exact at the gas's own dew point.
        """
        exponent = -_MAGNUS_SLOPE / (temperature - _MAGNUS_POLE)
        mole_fraction = self._magnus_scale * np.exp(exponent)
        wet_per_dry = 1 / (1 - mole_fraction)
        saturation = self.water_to_gas_mass * mole_fraction * wet_per_dry
        return saturation, saturation * wet_per_dry * exponent**2 * (1 / _MAGNUS_SLOPE)

    @cached_property
    def _magnus_scale(self) -> Array:
        mole_fraction = self.moisture / (self.moisture + self.water_to_gas_mass)
        return np.asarray(mole_fraction * np.exp(_MAGNUS_SLOPE / (self.dew_point - _MAGNUS_POLE)))

    @cached_property
    def warming(self) -> Array:
        """L / c_p: the K by which condensing 1 kg would warm the gas."""
        return self.latent_heat / self.heat_capacity

    def dew_point_after(self, condensed: Array) -> Array:
        vapour = self.moisture - condensed
        return dew_point(partial_pressure(vapour, self.water_to_gas_mass, self.pressure))

    def heat(self, outlet_temperature: Array, condensed: Array) -> Array:
        sensible = self.heat_capacity * (self.temperature - outlet_temperature)
        return sensible + self.latent_heat * condensed

    def beyond_saturation(self, temperature: Array) -> Array:
        """The gas's water, less what saturates it at this temperature."""
        vapour = vapour_per_dry_gas(saturation_pressure(temperature), self.pressure)
        return self.moisture - self.water_to_gas_mass * vapour

    def condensed_in_bulk(self, temperature: Array) -> Array:
        """The water that the gas cannot hold at this temperature."""
        return at_least(self.beyond_saturation(temperature), 0.0)


class Outlet(NamedTuple):
    temperature: Array
    condensed: Array
    condensed_per_kelvin: Array  # in the last cell, for each K that the gas cools
    mean_flux: Array  # the heat per unit of area, divided by h; in K


def surface_temperature(
    gas: WetGas, t: Array, d: Array, w: Array, ratio: Array, guess: Array
) -> Array:
    """One Newton step towards the surface temperature s at which heat in equals heat out.

    Divided by U, the balance reads r (t − s) + r (d − d_sat(s)) L / c_p = s − w.
    """
    dry = (w + ratio * t) / (1 + ratio)
    s = np.minimum(guess, gas.dew_point)
    saturation, slope = gas.saturation_and_slope(s)
    residual = ratio * (t - s + gas.warming * (d - saturation)) - (s - w)
    wet = s + residual / (1 + ratio * (1 + gas.warming * slope))
    return np.maximum(wet, dry)  # condensing can only warm the surface


def without_fog(gas: WetGas, t: Array, d: Array) -> tuple[Array, Array]:
    """Water beyond saturation condenses in the gas itself, and its heat warms the gas."""
    saturation, slope = gas.saturation_and_slope(np.minimum(t, gas.dew_point))
    fog = at_least(d - saturation, 0.0) / (1 + gas.warming * slope)
    return t + gas.warming * fog, d - fog


def march(
    gas: WetGas, heat: Array, coolant_inlet: Array, coolant_rise: Array, ratio: Array, cells: int
) -> Outlet:
    """The gas after it has given up this heat. Each cell takes an equal share of the heat."""
    t, d, step = gas.temperature, gas.moisture, heat / cells
    cooling = drying = area = np.zeros(1)
    flux = gas.temperature - coolant_inlet
    for cell in range(cells):
        w = coolant_inlet + coolant_rise * (1 - (cell + 0.5) / cells)
        # The middle of a cell is estimated from the change in the cell before. The first cell has
        # no cell before it, so it is computed twice.
        for _ in range(1 if cell else 2):
            middle = t - cooling / 2
            s = surface_temperature(gas, middle, d - drying / 2, w, ratio, guess=w + ratio * flux)
            flux = at_least((s - w) / ratio, _MIN_FLUX)
            sensible_share = np.minimum(at_least(middle - s, _MIN_FLUX) / flux, 1)
            cooling = np.minimum(sensible_share * step / gas.heat_capacity, abs(t - w))
            drying = (step - gas.heat_capacity * cooling) / gas.latent_heat
        after_t, after_d = without_fog(gas, t - cooling, d - drying)
        t, d, cooling, drying = after_t, after_d, t - after_t, d - after_d
        area = area + step / flux
    return Outlet(t, gas.moisture - d, drying / at_least(cooling, _MIN_FLUX), heat / area)


def condensed_on_even_wall(gas: WetGas, outlet_temperature: Array, surface: Array) -> Array:
    """The water that a wall of one temperature condenses: the limit of r = 0. Fog is left out.

    The gas then moves on a straight line towards saturation at that temperature.
    """
    approach = (gas.temperature - outlet_temperature) / (gas.temperature - surface)
    saturation, _ = gas.saturation_and_slope(np.minimum(surface, gas.dew_point))
    return np.asarray((gas.moisture - saturation) * np.nan_to_num(approach).clip(0, 1))


def condensed_on_cold_wall(
    gas: WetGas, outlet_temperature: Array, coolant_inlet: Array, coolant_rise: Array, ratio: Array
) -> Array:
    """The water condensed by the time that the gas has cooled to its outlet temperature.

    The heat depends on that water, so each pass marches with the heat of the pass before.
    """
    least, most = gas.condensed_in_bulk(outlet_temperature), gas.condensed_in_bulk(coolant_inlet)
    mean_coolant = coolant_inlet + coolant_rise / 2
    condensed = np.maximum(condensed_on_even_wall(gas, outlet_temperature, mean_coolant), least)
    for cells in _CELLS_PER_PASS:
        heat = at_least(gas.heat(outlet_temperature, condensed), 0.0)
        end = march(gas, heat, coolant_inlet, coolant_rise, ratio, cells)
        still_to_cool = end.temperature - outlet_temperature
        condensed = end.condensed + end.condensed_per_kelvin * still_to_cool
        condensed = np.maximum(np.minimum(condensed, most), least)
    return condensed
