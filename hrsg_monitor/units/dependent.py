"""Units that depend on something else: the barometer, a density or a heating value.

Readings, constants of the configuration and the flags of `calc` are all finished here.
"""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.thermo.fuel.iso6976 import gas_properties
from hrsg_monitor.thermo.fuel.natural_gas import air_density
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    STANDARD_PRESSURE,
    Array,
    first_usable,
    kelvin,
)
from hrsg_monitor.thermo.properties.coolant import Coolant
from hrsg_monitor.thermo.properties.water import liquid_density
from hrsg_monitor.units.conversion import Conversion

FLOW_OF_FUEL = {
    "fuel_flow": "fuel",
    "duct_burner_fuel_flow": "fuel",
    "second_fuel_flow": "second_fuel",
}
# For each flow of water: the signals that give its temperature, the best one first. Condensate
# leaves about as warm as the gas does.
FLOW_OF_WATER = {
    "coolant_flow": ("coolant_inlet_temperature", "coolant_outlet_temperature"),
    "condensate_flow": ("che_outlet_temperature",),
    "injected_water": (),
}
WATER_TEMPERATURES = tuple(name for names in FLOW_OF_WATER.values() for name in names)
# °C, where no thermometer says more. From 0 to 55 °C, this density is then within 1.2 %.
_USUAL_WATER_TEMPERATURE = np.array(25.0)
# °C. Condensate is no warmer than the dew point, however warm the gas that leaves.
_WARMEST_CONDENSATE = 60.0
_WATER_AT_15_C = 999.1  # kg/m³, to which the density of a liquid fuel is relative


def completed(
    name: str,
    values: Array,
    unit: Conversion,
    known: Mapping[str, Array],
    fuel: Fuel | None = None,
    heating_value: Array = ABSENT,
) -> Array:
    """The input `name` in its standard unit, from what `unit` has made of its readings.

    `known` has other inputs, in their standard units, and `Settings.numbers`. A fuel's flow needs
    its `fuel` if it is by volume, and its `heating_value` in kJ/kg if it is by energy.

    >>> from hrsg_monitor.units.conversion import conversion
    >>> unit, known = conversion("m3/h", "kg/s"), {"coolant_inlet_temperature": np.array(25.0)}
    >>> round(float(completed("coolant_flow", unit(2347), unit, known)))
    650
    """
    if unit.gauge:
        return values + known.get("ambient_pressure", STANDARD_PRESSURE)
    if unit.by_energy:
        return values / heating_value
    if not unit.by_volume:
        return values
    if name == "hhv":
        return values / _density_by_relative(unit, known)
    if name in FLOW_OF_WATER:
        return values * _water_density(name, known)
    if FLOW_OF_FUEL[name] == "fuel" and "relative_density" in known:
        return values * _density_by_relative(unit, known)
    assert fuel is not None
    return values * fuel_density(fuel, unit)


def to_standard(
    name: str, numbers: Array, unit: Conversion, known: Mapping[str, Array], fuel: Fuel | None
) -> Array:
    """Numbers that a person has typed in this unit, in the standard unit of the input `name`."""
    if misfit := unit_misfit(name, unit, fuel):
        raise InputError(misfit)
    if unit.by_energy:
        raise InputError("a flow of energy needs its basis. Give it here by mass or volume.")
    return completed(name, unit(numbers), unit, known, fuel)


def fuel_density(fuel: Fuel, unit: Conversion) -> Array:
    """kg/m³ of a fuel whose flow is metered by volume."""
    if unit.gas_volume_at is not None:
        return gas_properties(fuel.analysis, metering_temperature=unit.gas_volume_at).density
    return np.array(fuel.figures["density"] * _WATER_AT_15_C)


def unit_misfit(name: str, unit: Conversion, fuel: Fuel | None) -> str | None:
    """Why this unit of measure does not suit this input, or None if it does."""
    if unit.gauge and name != "gas_pressure":
        return "only gas_pressure can be a gauge reading."
    if not unit.needs_fuel or name == "hhv" or (unit.liquid_volume and name in FLOW_OF_WATER):
        return None
    if name in FLOW_OF_WATER:
        way = "as a volume of gas" if unit.by_volume else "by energy"
        return f"only a fuel flow can be given {way}. Use a unit such as t/h or m3/h."
    if name not in FLOW_OF_FUEL:
        flows = "fuel or water can be given by volume" if unit.by_volume else "fuel can be energy"
        return f"only a flow of {flows}. Use a mass flow such as t/h."
    if unit.by_energy or fuel is None:
        return None
    if fuel.kind == "gas" and unit.liquid_volume:
        return "say which volume of the gas is meant: Nm3/h (0 °C), Sm3/h (15 °C) or scfh (60 °F)."
    if fuel.kind == "liquid" and not unit.liquid_volume:
        return (
            "that is a volume of gas, and density makes this fuel a liquid. Describe a gas by "
            "relative_density and hhv, or give a liquid's flow in m3/h or t/h."
        )
    if fuel.kind not in ("gas", "liquid"):
        return "this fuel's flow cannot be given in that volume. Use a mass flow such as t/h."
    return None


def _density_by_relative(unit: Conversion, known: Mapping[str, Array]) -> Array:
    return known["relative_density"] * air_density(unit.gas_volume_at or 0.0)


def _water_density(name: str, known: Mapping[str, Array]) -> Array:
    thermometers = (known[signal] for signal in FLOW_OF_WATER[name] if signal in known)
    temperature = first_usable(*thermometers, _USUAL_WATER_TEMPERATURE)
    if name == "condensate_flow":
        temperature = np.minimum(temperature, _WARMEST_CONDENSATE)
    density = Coolant.of(known).density if name == "coolant_flow" else liquid_density
    return density(kelvin(temperature))
