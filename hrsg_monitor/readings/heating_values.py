"""Heating values as laboratories report them: per kg or per cubic metre, in any unit."""

from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.units import conversion, find_conversion, split_quantity
from hrsg_monitor.thermo.fuels import Fuel
from hrsg_monitor.thermo.iso6976 import SIXTY_FAHRENHEIT, gas_properties


def with_measured(
    fuel: Fuel, lhv: str | None, hhv: str | None, metering_temperature: float, fixed: bool = True
) -> Fuel:
    """The fuel with these measured values. A bare number is in MJ/kg."""

    def per_kg(text: str | None) -> float | None:
        if text is None:
            return None
        value, unit = split_quantity(text)
        if not (by_volume := find_conversion(unit or "", "MJ/m3")):
            return float(conversion(unit, "MJ/kg")(value))
        if fuel.kind != "gas" or not fixed:
            raise InputError(f'"{text}" needs a gas of fixed analysis. Give it per kg instead.')
        metered_at = SIXTY_FAHRENHEIT if "scf" in text.lower() else metering_temperature
        gas = gas_properties(fuel.analysis, metering_temperature=metered_at)
        return float(by_volume(value) / gas.density)

    return fuel.measured(per_kg(lhv), per_kg(hhv))
