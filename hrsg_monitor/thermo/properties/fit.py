"""Polynomials fitted to CoolProp on first use, and cached because CoolProp is slow to import."""

import contextlib
import json
import os
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from hrsg_monitor.thermo.numerics.arrays import GAS_CONSTANT, PERCENT, Array, celsius

REFERENCE_TEMPERATURE = 298.15  # K
REFERENCE_PRESSURE = 100.0  # kPa
GAS_RANGE = (263.15, 1273.15)  # K
LIQUID_RANGE = (273.16, 473.15)  # K
# CoolProp's incompressible mixtures with water, and the range in which it has them.
GLYCOLS = {"ethylene_glycol": "MEG", "propylene_glycol": "MPG"}
GLYCOL_RANGE = (273.16, 373.15)  # K
MAX_GLYCOL_SHARE = 60  # mass %

COOLPROP_NAMES = {
    "N2": "Nitrogen",
    "O2": "Oxygen",
    "Ar": "Argon",
    "CO2": "CarbonDioxide",
    "H2O": "Water",
    "SO2": "SulfurDioxide",
    "He": "Helium",
    "H2": "Hydrogen",
    "CO": "CarbonMonoxide",
    "H2S": "HydrogenSulfide",
    "NH3": "Ammonia",
    "CH4": "Methane",
    "C2H6": "Ethane",
    "C3H8": "Propane",
    "iC4H10": "IsoButane",
    "nC4H10": "n-Butane",
    "iC5H12": "Isopentane",
    "nC5H12": "n-Pentane",
    "neoC5H12": "Neopentane",
    "C6H14": "n-Hexane",
    "C7H16": "n-Heptane",
    "C8H18": "n-Octane",
    "C9H20": "n-Nonane",
    "C10H22": "n-Decane",
    "C2H4": "Ethylene",
    "C3H6": "Propylene",
}
_CACHE_FORMAT = 2  # raise it when the fit changes
_VANISHING_DENSITY = 1e-6  # mol/m³
_LIQUID_PRESSURE = 300_000  # Pa; water stays liquid at 100 °C
_GLYCOL_DEGREE = 4


@dataclass(frozen=True)
class Fit:
    heat_capacity: dict[str, list[float]]  # a₁ to a₅ of the ideal gas, kJ/(kmol K)
    reference_enthalpy: dict[str, float]  # CoolProp's own at 25 °C, kJ/kmol
    liquid_enthalpy: list[float]  # highest power of T first
    vaporisation_entropy: list[float]
    liquid_density: list[float]
    # For each glycol, the coefficients that `_fit_glycol` gives.
    glycol_heat_capacity: dict[str, list[list[float]]]
    glycol_density: dict[str, list[list[float]]]


def heat_capacity_terms(temperature: Array) -> Array:
    """The functions that a₁ to a₅ multiply, along a new first axis."""
    t = temperature
    return np.array([np.ones_like(t), t, t**2, t**3, t**-2.0])


def solve_heat_capacity(temperature: Array, heat_capacity: Array) -> Array:
    """a₁ to a₅: exact through five points, by least squares through more."""
    terms = heat_capacity_terms(temperature).T
    scale = np.abs(terms).max(axis=0)  # the columns span fifteen powers of ten
    coefficients: Array = np.linalg.lstsq(terms / scale, heat_capacity, rcond=None)[0] / scale
    return coefficients


def cache_file() -> Path:
    folder = Path(os.environ.get("HRSG_MONITOR_CACHE") or user_cache_path("hrsg-monitor"))
    return folder / f"fit-{_CACHE_FORMAT}-coolprop-{version('CoolProp')}.json"


@cache
def coolprop_fit() -> Fit:
    path = cache_file()
    with contextlib.suppress(OSError, ValueError, TypeError):
        return Fit(**json.loads(path.read_bytes()))
    fit = _fit()
    with contextlib.suppress(OSError):  # with no writable cache, each start fits again
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(asdict(fit)))
        draft.replace(path)
    return fit


def _fit() -> Fit:
    from CoolProp import CoolProp

    temperatures = np.linspace(*GAS_RANGE, 203)
    heat_capacity, reference_enthalpy = {}, {}
    for species, name in COOLPROP_NAMES.items():
        state = CoolProp.AbstractState("HEOS", name)
        state.specify_phase(CoolProp.iphase_gas)
        ideal = []
        for temperature in temperatures:
            state.update(CoolProp.DmolarT_INPUTS, _VANISHING_DENSITY, temperature)
            ideal.append(state.cp0molar())
        heat_capacity[species] = solve_heat_capacity(temperatures, np.array(ideal)).tolist()
        state.update(CoolProp.DmolarT_INPUTS, _VANISHING_DENSITY, REFERENCE_TEMPERATURE)
        reference_enthalpy[species] = state.hmolar()

    water = CoolProp.AbstractState("HEOS", "Water")
    # Chebyshev points lie closer together at the ends. That keeps the error of the fit as small
    # there as in the middle.
    temperatures = np.interp(np.cos(np.linspace(0, np.pi, 101)), (-1, 1), LIQUID_RANGE)
    enthalpy, entropy, density = [], [], []
    for temperature in temperatures:
        water.update(CoolProp.QT_INPUTS, 0, temperature)
        enthalpy.append(water.hmolar() - reference_enthalpy["H2O"])
        density.append(water.rhomass())
        of_liquid = water.smolar()
        water.update(CoolProp.DmolarT_INPUTS, _VANISHING_DENSITY, temperature)
        compression = GAS_CONSTANT * np.log(1000 * REFERENCE_PRESSURE / water.p())
        entropy.append(water.smolar() - compression - of_liquid)
    return Fit(
        heat_capacity,
        reference_enthalpy,
        np.polyfit(temperatures, enthalpy, 4).tolist(),
        np.polyfit(temperatures, entropy, 4).tolist(),
        np.polyfit(temperatures, density, 4).tolist(),
        {name: _fit_glycol("Cpmass", fluid) for name, fluid in GLYCOLS.items()},
        {name: _fit_glycol("Dmass", fluid) for name, fluid in GLYCOLS.items()},
    )


def _fit_glycol(output: str, fluid: str) -> list[list[float]]:
    """By how much each mass % of the glycol changes a property of water, as a share of it.

    Each row is a polynomial in °C, and belongs to one power of the mass %. The highest powers come
    first.
    """
    from CoolProp.CoolProp import PropsSI

    temperatures = np.linspace(*GLYCOL_RANGE, 21)
    shares = np.linspace(5, MAX_GLYCOL_SHARE, 12)

    def values(name: str) -> Array:
        return np.asarray(PropsSI(output, "T", temperatures, "P", _LIQUID_PRESSURE, name))

    water = values("Water")
    changes = [(values(f"INCOMP::{fluid}[{x / PERCENT}]") / water - 1) / x for x in shares]
    by_power = np.polyfit(shares, changes, _GLYCOL_DEGREE)
    return [np.polyfit(celsius(temperatures), row, _GLYCOL_DEGREE).tolist() for row in by_power]
