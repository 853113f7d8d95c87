"""Heating values and CO₂ factors of a fuel on its own."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hrsg_monitor.errors import InputError, InputWarning, require_choice
from hrsg_monitor.thermo.calculation import METHODS
from hrsg_monitor.thermo.fuel.components import ATOMIC_MASS, molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import (
    Content,
    fixed_content,
    fuel_content,
    fuel_inputs,
    heating_values,
)
from hrsg_monitor.thermo.fuel.fuels import Fuel, as_fuel
from hrsg_monitor.thermo.fuel.iso6976 import gas_properties
from hrsg_monitor.thermo.gas_path.performance import co2_factor
from hrsg_monitor.thermo.numerics.arrays import KJ_PER_MJ, PERCENT, Array, blank
from hrsg_monitor.thermo.papers import cristescu
from hrsg_monitor.thermo.problems import FUEL_MEASURED, FUEL_SUM, Problems
from hrsg_monitor.thermo.results import declare, table_of

_FAR_NEARER = 2  # times; a measured heating value that is so much nearer to the other one is that


@dataclass(frozen=True)
class FuelProperties:
    """Figures per m³ are NaN unless the fuel is a gas."""

    lhv_mj_kg: float = declare("Lower heating value", "MJ/kg", 3)
    hhv_mj_kg: float = declare("Higher heating value", "MJ/kg", 3)
    co2_factor_lhv_g_kwh: float = declare("CO₂ factor (LHV)", "g/kWh")
    co2_factor_hhv_g_kwh: float = declare("CO₂ factor (HHV)", "g/kWh")
    fossil_co2_factor_lhv_g_kwh: float = declare("Fossil CO₂ factor (LHV)", "g/kWh")
    co2_kg_kg: float = declare("CO₂ per kg of fuel", "kg/kg", 4)
    carbon_pct: float = declare("Carbon by mass", "%", 2)
    hydrogen_pct: float = declare("Hydrogen by mass, that of moisture included", "%", 2)
    lhv_mj_m3: float = declare("Lower heating value", "MJ/m³", 3)
    hhv_mj_m3: float = declare("Higher heating value", "MJ/m³", 3)
    wobbe_mj_m3: float = declare("Wobbe index (gross)", "MJ/m³", 3)
    wobbe_net_mj_m3: float = declare("Wobbe index (net)", "MJ/m³", 3)
    co2_kg_m3: float = declare("CO₂ per m³ of fuel", "kg/m³", 4)
    hhv_mj_kmol: float = declare("Higher heating value", "MJ/kmol", 2)
    molar_mass_kg_kmol: float = declare("Molar mass", "kg/kmol", 4)
    density_kg_m3: float = declare("Density", "kg/m³", 5)
    relative_density: float = declare("Density relative to air", "", 5)
    compression_factor: float = declare("Compression factor Z", "", 5)


FUEL_PROPERTIES = table_of(FuelProperties)


def fuel_properties(
    fuel: Fuel | Mapping[str, ArrayLike],
    *,
    method: Literal["balance", "published"] = "balance",
    combustion_temperature: float = 25.0,
    metering_temperature: float = 0.0,
) -> FuelProperties:
    """The properties of one fuel. The temperatures (°C) are a gas's references in ISO 6976.

    "published" repeats the arithmetic of Cristescu et al. For arrays of analyses, such as a data
    frame's columns, each figure is an array. It is NaN for an analysis that cannot be a fuel.

    >>> round(fuel_properties({"CH4": 100}).co2_factor_lhv_g_kwh, 1)
    197.4
    """
    fuel = as_fuel(fuel)
    require_choice("The method", method, METHODS)
    published = method == "published"
    shape = np.broadcast_shapes(*(share.shape for share in fuel.analysis.values()))
    if is_many := math.prod(shape) != 1:
        with np.errstate(all="ignore"):
            content = fuel_content(fuel_inputs(fuel, Problems()), Problems())
    else:
        # The paper combines as-received heating values with dry analyses. `usable_content` would
        # reject that, so the measured values are left out here.
        content = usable_content(fuel.measured() if published and fuel.kind != "gas" else fuel)
    carbon = content.co2 * ATOMIC_MASS["C"]
    hydrogen = content.h2o * 2 * ATOMIC_MASS["H"]
    co2, lhv, hhv = content.co2 * molar_mass("CO2"), content.lhv, content.hhv
    figures: dict[str, Array] = {}
    if fuel.kind == "gas":
        gas = gas_properties(fuel.analysis, combustion_temperature, metering_temperature)
        per_kg = KJ_PER_MJ / gas.molar_mass
        latent = (gas.gross_heat - gas.net_heat) * per_kg
        lhv, hhv = heating_values(fuel_inputs(fuel, Problems()), gas.net_heat * per_kg, latent)
        if published:
            co2 = cristescu.gas_co2(fuel.analysis) / gas.density
        per_m3, root = gas.density / KJ_PER_MJ, np.sqrt(gas.relative_density)
        figures = {
            "lhv_mj_m3": lhv * per_m3,
            "hhv_mj_m3": hhv * per_m3,
            "wobbe_mj_m3": hhv * per_m3 / root,
            "wobbe_net_mj_m3": lhv * per_m3 / root,
            "co2_kg_m3": co2 * gas.density,
            "hhv_mj_kmol": hhv / per_kg,
            "molar_mass_kg_kmol": gas.molar_mass,
            "density_kg_m3": gas.density,
            "relative_density": gas.relative_density,
            "compression_factor": gas.compression_factor,
        }
    elif published:
        carbon, hydrogen, co2, lhv, hhv = cristescu.condensed_fuel(fuel)
    fossil = content.fossil_co2 / np.maximum(content.co2, 1e-300)
    figures |= {
        "lhv_mj_kg": lhv / KJ_PER_MJ,
        "hhv_mj_kg": hhv / KJ_PER_MJ,
        "co2_factor_lhv_g_kwh": co2_factor(co2, lhv),
        "co2_factor_hhv_g_kwh": co2_factor(co2, hhv),
        "fossil_co2_factor_lhv_g_kwh": co2_factor(co2 * fossil, lhv),
        "co2_kg_kg": co2,
        "carbon_pct": PERCENT * carbon,
        "hydrogen_pct": PERCENT * hydrogen,
    }
    found: dict[str, Any] = {name: figures.get(name, np.array(np.nan)) for name in FUEL_PROPERTIES}
    if is_many:
        found = {name: blank(x, np.isnan(content.lhv)) for name, x in found.items()}
    else:
        found = {name: np.asarray(x).item() for name, x in found.items()}
    return FuelProperties(**found)


def usable_content(fuel: Fuel) -> Content:
    """The content of a fuel of fixed composition, or an error that says why it has none."""
    if any(share.size != 1 for share in fuel.analysis.values()):
        raise InputError("Give one analysis here. `calculate` takes arrays of them.")
    problems = Problems()
    with np.errstate(all="ignore"):
        content = fixed_content(fuel, problems)
    if problems:
        text = "; ".join(problems.texts())
        raise InputError(f"{text[0].upper()}{text[1:]}.{_advice(fuel, problems)}")
    if fuel.lhv or fuel.hhv:
        _warn_of_other_basis(fuel)
    return content


def _warn_of_other_basis(fuel: Fuel) -> None:
    """A gas's two heating values are only 10 % apart, so the wrong one passes as plausible."""
    computed = usable_content(fuel.measured())
    values = {"lhv": computed.lhv.item() / KJ_PER_MJ, "hhv": computed.hhv.item() / KJ_PER_MJ}
    for given, other in (("lhv", "hhv"), ("hhv", "lhv")):
        stated = getattr(fuel, given)
        if stated and _FAR_NEARER * abs(stated - values[other]) < abs(stated - values[given]):
            warnings.warn(
                f"The fuel's {given} of {stated:.4g} MJ/kg fits its {other}. By its make-up, the "
                f"fuel has an lhv of {values['lhv']:.4g} and an hhv of {values['hhv']:.4g} MJ/kg. "
                f"If the figure is the {other}, give it as that.",
                InputWarning,
                1,
            )


def _advice(fuel: Fuel, problems: Problems) -> str:
    if FUEL_SUM in problems and fuel.analysis:
        total = np.asarray(sum(fuel.analysis.values())).item()
        hint = " Give mol %, not fractions." if 0.97 <= total <= 1.03 else ""
        return f" It sums to {total:g}.{hint}"
    if FUEL_MEASURED in problems and (fuel.lhv or fuel.hhv):
        expected = usable_content(fuel.measured()).lhv.item() / KJ_PER_MJ
        hint = (
            'For a value per cubic metre, write its unit: "35.8 MJ/m3".'
            if fuel.kind == "gas"
            else "Both must be as received: give the fuel's moisture and ash too."
        )
        return f" The analysis gives an lhv of {expected:.1f} MJ/kg. {hint}"
    return ""
