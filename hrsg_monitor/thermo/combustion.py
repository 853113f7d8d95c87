"""Complete combustion by atoms: from a fuel and its air to the flue gas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.thermo import problems
from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE, ZERO_CELSIUS, Array, blank, stack
from hrsg_monitor.thermo.components import molar_mass
from hrsg_monitor.thermo.fuel_content import Content
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.thermo.water import saturation_pressure

DRY_AIR = {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}
SPECIES = ("N2", "O2", "Ar", "CO2", "SO2", "He", "H2O")
WATER_MASS = molar_mass("H2O")

_AIR_MASS = sum(share * molar_mass(species) for species, share in DRY_AIR.items())
_AIR_OXYGEN = DRY_AIR["O2"]
_DRY_SUMS = np.array([(1.0, molar_mass(species)) for species in SPECIES[:-1]]).T


@dataclass(frozen=True)
class FlueGas:
    """Per kg of fuel, before any condensation."""

    excess_air: Array
    amounts: Array  # kmol, a row for each of SPECIES
    dry_total: Array  # kmol
    dry_mass: Array  # kg
    water: Array  # kmol

    def amount(self, species: str) -> Array:
        return np.asarray(self.amounts[SPECIES.index(species)])


def air_moisture(signals: Mapping[str, Array]) -> Array:
    """kg of water per kg of dry air: as given, or else from the weather."""
    ways = [signals["air_moisture"]] if "air_moisture" in signals else []
    if "ambient_humidity" in signals and "ambient_temperature" in signals and _has_gaps(ways):
        saturated = saturation_pressure(signals["ambient_temperature"] + ZERO_CELSIUS)
        vapour = signals["ambient_humidity"] * 0.01 * saturated
        pressure = signals.get("ambient_pressure", STANDARD_PRESSURE)
        ways.append(WATER_MASS / _AIR_MASS * vapour / (pressure - vapour))
    return _first_usable(ways)


def burn(fuel: Content, signals: Mapping[str, Array], noted: Problems) -> FlueGas:
    humidity = air_moisture(signals) * (_AIR_MASS / WATER_MASS)  # kmol per kmol of dry air
    injected = _injected_water(signals, noted)
    least_air = fuel.oxygen_demand * (1 / _AIR_OXYGEN)
    excess_air = _excess_air(fuel, signals, least_air, humidity, injected, noted)
    air = excess_air * least_air
    amounts = stack(
        [
            fuel.n2 + DRY_AIR["N2"] * air,
            (excess_air - 1) * fuel.oxygen_demand,
            fuel.argon + DRY_AIR["Ar"] * air,
            fuel.co2 + DRY_AIR["CO2"] * air,
            fuel.so2,
            fuel.helium,
            fuel.h2o + humidity * air + injected,
        ]
    )
    dry_total, dry_mass = _DRY_SUMS @ amounts[:-1]
    return FlueGas(excess_air, amounts, dry_total, dry_mass, amounts[-1])


def _injected_water(signals: Mapping[str, Array], noted: Problems) -> Array:
    """kmol per kg of fuel. With nothing injected, the fuel flow is not needed."""
    if "injected_water" not in signals:
        return np.zeros(1)
    injected, flow = signals["injected_water"], signals["fuel_flow"]
    per_kg = injected / (flow * WATER_MASS)
    if flow.min() > 0:
        return per_kg
    unburnt = noted.note(problems.WATER_WITHOUT_FUEL, (flow == 0) & (injected > 0))
    return np.where(injected == 0, 0.0, blank(per_kg, unburnt))


def _excess_air(
    fuel: Content,
    signals: Mapping[str, Array],
    least_air: Array,
    humidity: Array,
    injected: Array,
    noted: Problems,
) -> Array:
    """α from the first usable signal. From O₂ it follows in closed form."""
    greatest = SIGNALS["excess_air"].high

    def least_dry_gas() -> Array:
        from_fuel = fuel.co2 + fuel.so2 + fuel.n2 + fuel.argon + fuel.helium
        return from_fuel + least_air * (1 - _AIR_OXYGEN)

    ways = [signals["excess_air"]] if "excess_air" in signals else []
    if "o2_dry" in signals and _has_gaps(ways):
        o2 = signals["o2_dry"]
        ways.append(1 + o2 * least_dry_gas() / ((100 * _AIR_OXYGEN - o2) * least_air))
    if "o2_wet" in signals and _has_gaps(ways):
        o2 = signals["o2_wet"]
        least_wet_gas = least_dry_gas() + fuel.h2o + injected + humidity * least_air
        headroom = 100 * _AIR_OXYGEN - o2 * (1 + humidity)
        ratio = 1 + o2 * least_wet_gas / (headroom * least_air)
        impossible = noted.note(problems.O2_ABOVE_AIR, (headroom <= 0) | (ratio > greatest))
        ways.append(blank(ratio, impossible))
    if "exhaust_flow" in signals and "fuel_flow" in signals and _has_gaps(ways):
        per_kg_fuel = signals["exhaust_flow"] / signals["fuel_flow"]
        humid_air = per_kg_fuel - (1 - fuel.ash) - injected * WATER_MASS
        ratio = humid_air / (least_air * (_AIR_MASS + humidity * WATER_MASS))
        impossible = (ratio < 1) | (ratio > greatest) | (signals["fuel_flow"] == 0)
        ways.append(blank(ratio, noted.note(problems.FLOWS_DISAGREE, impossible)))
    return _first_usable(ways)


def _has_gaps(ways: Sequence[Array]) -> bool:
    return not ways or bool(np.isnan(_first_usable(ways)).any())


def _first_usable(ways: Sequence[Array]) -> Array:
    chosen = ways[0]
    for way in ways[1:]:
        chosen = np.where(np.isnan(chosen), way, chosen)
    return chosen
