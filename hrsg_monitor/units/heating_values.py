"""Heating values as laboratories report them: per kg or per cubic metre, in any unit."""

import numpy as np

from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.units.conversion import heating_value_conversion, split_quantity
from hrsg_monitor.units.dependent import completed, fuel_density


def with_measured(
    fuel: Fuel, lhv: str | None, hhv: str | None, metering_temperature: float, fixed: bool = True
) -> Fuel:
    """The fuel with these measured values. A bare number is in MJ/kg."""

    def per_kg(text: str | None) -> float | None:
        if text is None:
            return None
        value, unit = split_quantity(text)
        to_standard = heating_value_conversion(unit, metering_temperature)
        if to_standard.gas_volume_at is None:
            return float(to_standard(value))
        if fuel.kind != "gas" or not fixed:
            raise InputError(f'"{text}" needs a gas of fixed analysis. Give it per kg instead.')
        return float(to_standard(value) / fuel_density(fuel, to_standard))

    return fuel.measured(per_kg(lhv), per_kg(hhv))


def hhv_per_kg(text: str, relative_density: float, metering_temperature: float) -> float:
    """MJ/kg of a gas that has no analysis."""
    value, unit = split_quantity(text)
    to_standard = heating_value_conversion(unit, metering_temperature)
    known = {"relative_density": np.array(relative_density)}
    return float(completed("hhv", to_standard(value), to_standard, known))
