"""The gas turbine: its air, its fuel, and its exhaust by a count of atoms."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hrsg_simulators import Array, fluids
from hrsg_simulators.conditions import RATED_POWER, Conditions

_ATOMIC_MASS = {"C": 12.011, "H": 1.008, "O": 15.999, "N": 14.007, "S": 32.06, "Ar": 40, "He": 4}
_AIR = {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}
_AIR_HEAT_CAPACITY = 29.14  # kJ/(kmol K)
# kg/kmol, and kJ/(kmol K) at 65 °C.
_DRY_GASES = {
    "N2": (28.013, 29.15),
    "O2": (31.999, 29.62),
    "Ar": (39.948, 20.79),
    "CO2": (44.01, 38.9),
    "SO2": (64.06, 41.5),
}
# Fuels give nearly the same heat for each kmol of O₂ that they use. These are in MJ.
_HEAT_PER_OXYGEN = {"CH4": 401.3, "H2": 483.6, "CO": 566.0, "H2S": 345.0, "O2": 0.0}
_USUAL_HEAT_PER_OXYGEN = 408.5
_OIL_CARBON = 0.866  # by mass, without the sulphur
_OIL_HEATING_VALUE = 42.8  # MJ/kg
_SO3_SHARE = 0.05  # of the sulphur

# Below this load the guide vanes are nearly shut, so the fuel falls and the air hardly does.
_LOW_LOAD = 0.59
_IDLE_FUEL = 0.34  # a share of that at the low load
_IDLE_AIR = 0.8


@dataclass(frozen=True)
class Exhaust:
    fuel: Array  # kg/s
    dry: Mapping[str, Array]  # kmol/s of each gas
    vapour: Array  # kmol/s
    pressure: Array
    compressor_inlet_temperature: Array

    @property
    def dry_flow(self) -> Array:
        return np.asarray(sum(self.dry.values()))

    @property
    def dry_heat_capacity(self) -> Array:
        return sum(self.dry[gas] * one for gas, (_, one) in _DRY_GASES.items()) / self.dry_flow

    @property
    def mass_flow(self) -> Array:
        dry = sum(self.dry[gas] * mass for gas, (mass, _) in _DRY_GASES.items())
        return dry + self.vapour * fluids.WATER_MOLAR_MASS

    def partial_pressure(self, flow: Array) -> Array:
        return self.pressure * flow / (self.dry_flow + self.vapour)

    @property
    def dew_point(self) -> Array:
        return fluids.dew_point(self.partial_pressure(self.vapour))

    @property
    def acid_dew_point(self) -> Array:
        """By Verhoff and Banchero, in the form that takes atmospheres. NaN with no sulphur."""
        so3 = np.where(self.dry["SO2"] > 0, _SO3_SHARE * self.dry["SO2"], np.nan)
        water, acid = (np.log10(self.partial_pressure(x) / 101.325) for x in (self.vapour, so3))
        inverse = 1.7842 + 0.0269 * water - 0.1029 * acid + 0.0329 * water * acid
        return np.asarray(1000 / inverse - 273.15)


def burn(conditions: Conditions) -> Exhaust:
    """A unit that stands still is given the exhaust of one that idles."""
    atoms, heating_value = _fuel(conditions)
    heat_input, excess_air = _firing(conditions.load)
    fuel = heat_input / heating_value
    c, h, n, s = (fuel * atoms.get(element, 0.0) for element in "CHNS")
    oxygen = fuel * _oxygen_demand(atoms)
    air = excess_air * oxygen / _AIR["O2"]
    inlet_temperature, moisture = _inlet_air(conditions)
    dry = {
        "N2": air * _AIR["N2"] + n / 2,
        "O2": air * _AIR["O2"] - oxygen,
        "Ar": air * _AIR["Ar"] + fuel * (atoms.get("Ar", 0.0) + atoms.get("He", 0.0)),
        "CO2": air * _AIR["CO2"] + c,
        "SO2": s,
    }
    pressure = conditions.ambient_pressure + 0.2 + 0.6 * conditions.load**2
    return Exhaust(fuel, dry, air * moisture + h / 2, pressure, inlet_temperature)


def _firing(load: Array) -> tuple[Array, Array]:
    """The fuel's MW, and the excess air ratio."""
    upper = np.maximum(load, _LOW_LOAD)
    efficiency, excess_air = 0.26 + 0.11 * upper, 3.75 - 0.95 * upper
    fuel, air = (np.interp(load, (0, _LOW_LOAD), (idle, 1)) for idle in (_IDLE_FUEL, _IDLE_AIR))
    return fuel * upper * RATED_POWER / efficiency, excess_air * air / fuel


def _fuel(conditions: Conditions) -> tuple[Mapping[str, Array | float], Array | float]:
    """The kmol of each element in a kg of the fuel, and its lower heating value in MJ/kg."""
    if conditions.oil_sulphur is not None:
        sulphur = conditions.oil_sulphur / 100
        masses = {"C": _OIL_CARBON * (1 - sulphur), "H": (1 - _OIL_CARBON) * (1 - sulphur)}
        masses["S"] = sulphur
        return {e: mass / _ATOMIC_MASS[e] for e, mass in masses.items()}, _OIL_HEATING_VALUE
    atoms = {element: np.zeros_like(conditions.power) for element in _ATOMIC_MASS}
    heat = np.zeros_like(conditions.power)
    for component, share in conditions.gas.items():
        molecule = _molecule(component)
        per_oxygen = _HEAT_PER_OXYGEN.get(component, _USUAL_HEAT_PER_OXYGEN)
        heat += share * per_oxygen * _oxygen_demand(molecule)
        for element, count in molecule.items():
            atoms[element] += share * count
    mass = sum(atoms[element] * one for element, one in _ATOMIC_MASS.items())
    return {element: amount / mass for element, amount in atoms.items()}, heat / mass


def _molecule(formula: str) -> Counter[str]:
    """The atoms of a formula such as nC4H10."""
    parts = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    return Counter({element: int(count or 1) for element, count in parts})


def _oxygen_demand(atoms: Mapping[str, Array | float]) -> Array | float:
    c, h, o, s = (atoms.get(element, 0.0) for element in "CHOS")
    return c + h / 4 + s - o / 2


def _inlet_air(conditions: Conditions) -> tuple[Array, Array]:
    """The air behind the evaporative cooler: its temperature, and kmol of water per kmol."""
    t, pressure = conditions.ambient_temperature, conditions.ambient_pressure
    vapour = conditions.ambient_humidity / 100 * fluids.vapour_pressure(t)
    moisture = vapour / (pressure - vapour)
    if not conditions.air_cooler.any():
        return t, moisture
    capacity = _AIR_HEAT_CAPACITY + moisture * fluids.VAPOUR_HEAT_CAPACITY
    wet_bulb = t
    for _ in range(6):  # Newton's method
        at_bulb, latent = fluids.vapour_pressure(wet_bulb), fluids.vaporisation(wet_bulb, wet_bulb)
        saturated = at_bulb / (pressure - at_bulb)
        surplus = capacity * (t - wet_bulb) - (saturated - moisture) * latent
        slope = capacity + saturated * fluids.log_pressure_slope(wet_bulb) * latent
        wet_bulb = wet_bulb + surplus / slope
    cooled = t - conditions.air_cooler * (t - wet_bulb)
    return cooled, moisture + capacity * (t - cooled) / fluids.vaporisation(cooled, wet_bulb)
