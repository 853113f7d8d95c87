"""Complete combustion by atoms: from a fuel and its air to the flue gas.

Amounts are in kmol per kg of fuel. `humidity` is kmol of water per kmol of dry air. The balances
are those of Galashov et al. (2017), rows 1 to 7. Here they hold for any fuel, and count the air's
moisture only once.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import Content
from hrsg_monitor.thermo.gas_path.air import AIR_MASS, DRY_AIR, air_moisture
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, blank, first_usable, stack
from hrsg_monitor.thermo.problems import (
    CO2_IMPOSSIBLE,
    FLOWS_DISAGREE,
    O2_ABOVE_AIR,
    WATER_WITHOUT_FUEL,
    Problems,
)
from hrsg_monitor.thermo.signals import SIGNALS

SPECIES = ("N2", "O2", "Ar", "CO2", "SO2", "He", "H2O")
WATER_MASS = molar_mass("H2O")

_AIR_OXYGEN = DRY_AIR["O2"]
_AIR_PER_OXYGEN = 1 / _AIR_OXYGEN
_IMPOSSIBLE_AIR = {
    "o2_wet": O2_ABOVE_AIR,
    "co2_dry": CO2_IMPOSSIBLE,
    "exhaust_flow": FLOWS_DISAGREE,
}
_DRY_SUMS = np.array([(1.0, molar_mass(species)) for species in SPECIES[:-1]]).T


@dataclass(frozen=True)
class FlueGas:
    """Per kg of fuel, before any condensation."""

    excess_air: Array
    amounts: Array  # kmol, a row for each of SPECIES
    dry_total: Array  # kmol
    dry_mass: Array  # kg
    water: Array  # kmol

    def percent(self, species: str) -> Array:
        """mol % in the wet gas."""
        return np.asarray(self.amounts[SPECIES.index(species)] * self._percent_per_kmol)

    @cached_property
    def _percent_per_kmol(self) -> Array:
        return PERCENT / (self.dry_total + self.water)


def stoichiometric_air(fuel: Content) -> Array:
    """The dry air that just burns the fuel: V₀ of row 1."""
    return fuel.oxygen_demand * _AIR_PER_OXYGEN


def stoichiometric_dry_gas(fuel: Content) -> Array:
    """The dry flue gas at α = 1."""
    from_fuel = fuel.co2 + fuel.so2 + fuel.n2 + fuel.argon + fuel.helium
    return from_fuel + stoichiometric_air(fuel) * (1 - _AIR_OXYGEN)


def excess_air_from_dry_o2(fuel: Content, o2: Array) -> Array:
    """α from the mole fraction of O₂ in the dry gas, all of which is that of the excess air."""
    excess = o2 * stoichiometric_dry_gas(fuel) / (_AIR_OXYGEN - o2)
    return 1 + excess / stoichiometric_air(fuel)


def excess_air_from_wet_o2(fuel: Content, o2: Array, humidity: Array, injected: Array) -> Array:
    """α from the mole fraction of O₂ in the wet gas. Under 1 if humid air holds less O₂."""
    air = stoichiometric_air(fuel)
    wet_gas = stoichiometric_dry_gas(fuel) + fuel.h2o + injected + humidity * air
    excess = o2 * wet_gas / (_AIR_OXYGEN - o2 * (1 + humidity))
    return 1 + excess / air


def excess_air_from_dry_co2(fuel: Content, co2: Array) -> Array:
    """α from the mole fraction of CO₂ in the dry gas, which the excess air dilutes."""
    air, in_air = stoichiometric_air(fuel), DRY_AIR["CO2"]
    excess = (fuel.co2 + in_air * air - co2 * stoichiometric_dry_gas(fuel)) / (co2 - in_air)
    return 1 + excess / air


def excess_air_from_flows(fuel: Content, exhaust: Array, humidity: Array, injected: Array) -> Array:
    """α from the kg of exhaust for each kg of fuel, by the balance of mass."""
    humid_air = exhaust - (1 - fuel.ash) - injected * WATER_MASS
    return humid_air / (stoichiometric_air(fuel) * (AIR_MASS + humidity * WATER_MASS))


def flue_gas(fuel: Content, excess_air: Array, humidity: Array, injected: Array) -> FlueGas:
    air = excess_air * stoichiometric_air(fuel)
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


def with_measured_water(gas: FlueGas, fraction: Array) -> FlueGas:
    """The gas with this mole fraction of water, where that is more than it has."""
    water = np.fmax(gas.water, gas.dry_total * fraction / (1 - fraction))
    return replace(gas, amounts=stack([*gas.amounts[:-1], water]), water=water)


def burn(fuel: Content, signals: Mapping[str, Array], problems: Problems) -> FlueGas:
    """The flue gas that these signals describe. α is that of the first usable signal."""
    humidity, injected = water_added(signals, problems)
    excess_air = np.array([np.nan])
    for signal, found in excess_air_by_signal(fuel, signals, humidity, injected):
        if problem := _IMPOSSIBLE_AIR.get(signal):
            impossible = (found < 1) | (found > SIGNALS["excess_air"].high)
            found = blank(found, problems.note(problem, np.isnan(excess_air) & impossible))
        excess_air = first_usable(excess_air, found)
    return flue_gas(fuel, excess_air, humidity, injected)


def water_added(signals: Mapping[str, Array], problems: Problems) -> tuple[Array, Array]:
    """The air's humidity, and the water injected."""
    return air_moisture(signals) * (AIR_MASS / WATER_MASS), _injected_water(signals, problems)


def excess_air_by_signal(
    fuel: Content, signals: Mapping[str, Array], humidity: Array, injected: Array
) -> Iterator[tuple[str, Array]]:
    """α as computed from each signal, with the most trusted signal first."""
    if "excess_air" in signals:
        yield "excess_air", signals["excess_air"]
    if "o2_dry" in signals:
        yield "o2_dry", excess_air_from_dry_o2(fuel, signals["o2_dry"] / PERCENT)
    if "o2_wet" in signals:
        o2 = signals["o2_wet"] / PERCENT
        yield "o2_wet", excess_air_from_wet_o2(fuel, o2, humidity, injected)
    if "co2_dry" in signals:
        yield "co2_dry", excess_air_from_dry_co2(fuel, signals["co2_dry"] / PERCENT)
    if "exhaust_flow" in signals and "fuel_flow" in signals:
        flow = signals["fuel_flow"]
        exhaust = np.where(flow == 0, np.inf, signals["exhaust_flow"] / flow)
        yield "exhaust_flow", excess_air_from_flows(fuel, exhaust, humidity, injected)


def _injected_water(signals: Mapping[str, Array], problems: Problems) -> Array:
    """kmol of injected water per kg of fuel. The fuel flow is not needed if none is injected."""
    if "injected_water" not in signals:
        return np.zeros(1)
    injected, flow = signals["injected_water"], signals["fuel_flow"]
    per_kg = injected / (flow * WATER_MASS)
    if flow.min() > 0:
        return per_kg
    unburnt = problems.note(WATER_WITHOUT_FUEL, (flow == 0) & (injected > 0))
    return np.where(injected == 0, 0.0, blank(per_kg, unburnt))
