"""The air that the turbine really gets: its water, after any cooler, and its pressure.

Temperatures are in K and pressures in kPa. Moisture is in kg of water per kg of dry air.
"""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    PERCENT,
    STANDARD_PRESSURE,
    Array,
    celsius,
    first_usable,
    kelvin,
)
from hrsg_monitor.thermo.numerics.roots import bisect
from hrsg_monitor.thermo.properties.water import (
    LOWEST_TEMPERATURE,
    saturation_pressure,
    vapour_per_dry_gas,
)

DRY_AIR = {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}
AIR_MASS = sum(share * molar_mass(species) for species, share in DRY_AIR.items())

_WATER_TO_AIR_MASS = molar_mass("H2O") / AIR_MASS
# Heat capacities in kJ/(kg K), and the heat of vaporisation at 0 °C in kJ/kg.
_OF_DRY_AIR = 1.006
_OF_VAPOUR = 1.86
_OF_LIQUID = 4.186
_VAPORISATION = 2501.0
_SEA_LEVEL = np.array([STANDARD_PRESSURE])


def duct_pressure(signals: Mapping[str, Array]) -> Array:
    """With no gauge of its own, the duct is taken to be at the pressure of the air around it."""
    return signals.get("gas_pressure", signals.get("ambient_pressure", _SEA_LEVEL))


def air_moisture(signals: Mapping[str, Array]) -> Array:
    """The moisture at the compressor's inlet."""
    pressure = signals.get("ambient_pressure", _SEA_LEVEL)
    moisture = signals.get("air_moisture", ABSENT)
    if "ambient_temperature" not in signals:
        return moisture
    ambient = kelvin(signals["ambient_temperature"])
    if "ambient_humidity" in signals:
        by_weather = moisture_of_air(ambient, signals["ambient_humidity"], pressure)
        moisture = first_usable(moisture, by_weather)
    if "compressor_inlet_temperature" not in signals:
        return moisture
    cooled = kelvin(signals["compressor_inlet_temperature"])
    if np.isnan(cooled).any():
        # No cooler can make the air wetter than it is at its wet-bulb temperature.
        cooled = first_usable(cooled, wet_bulb(ambient, moisture, pressure))
    return moisture_after_cooler(ambient, moisture, cooled, pressure)


def moisture_of_air(temperature: Array, humidity: Array | float, pressure: Array | float) -> Array:
    """The moisture at this relative humidity (%).

    >>> round(float(moisture_of_air(np.array(293.15), np.array(50.0), 101.325)), 4)
    0.0073
    """
    vapour_pressure = humidity / PERCENT * saturation_pressure(temperature)
    return _WATER_TO_AIR_MASS * vapour_per_dry_gas(vapour_pressure, pressure)


def moisture_after_cooler(ambient: Array, moisture: Array, cooled: Array, pressure: Array) -> Array:
    """The moisture of air that has been brought from one temperature to another.

    Down to the wet-bulb temperature, evaporating water has cooled the air. Colder air comes from a
    chiller, and is saturated. Air that has been warmed against icing keeps its moisture.
    """
    saturated = moisture_of_air(cooled, PERCENT, pressure)
    evaporated = _after_evaporation(ambient, moisture, cooled)
    return np.where(cooled >= ambient, moisture, np.minimum(evaporated, saturated))


def wet_bulb(ambient: Array, moisture: Array, pressure: Array) -> Array:
    """The temperature at which evaporating water has saturated the air."""

    def excess(cooled: Array) -> Array:
        saturated = moisture_of_air(cooled, PERCENT, pressure)
        return _after_evaporation(ambient, moisture, cooled) - saturated

    return bisect(excess, np.array([LOWEST_TEMPERATURE]), ambient)


def _after_evaporation(ambient: Array, moisture: Array, cooled: Array) -> Array:
    """The heat that the air gives up evaporates water, which comes at the cooled temperature."""
    heat = (_OF_DRY_AIR + _OF_VAPOUR * moisture) * (ambient - cooled)
    return moisture + heat / (_VAPORISATION + (_OF_VAPOUR - _OF_LIQUID) * celsius(cooled))
