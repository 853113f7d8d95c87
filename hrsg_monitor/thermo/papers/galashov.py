"""The arithmetic of Galashov et al. (2017), mistakes included, to reproduce their Table 3.

Row numbers are the paper's. docs/background/papers.md lists where it departs from the balance.
"""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import Content, gas_analysis
from hrsg_monitor.thermo.gas_path.air import air_moisture, duct_pressure
from hrsg_monitor.thermo.gas_path.combustion import burn
from hrsg_monitor.thermo.numerics.arrays import ABSENT, ZERO_CELSIUS, Array
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.properties.fit import REFERENCE_TEMPERATURE, coolprop_fit
from hrsg_monitor.thermo.properties.flue_properties import LOSS_REFERENCE
from hrsg_monitor.thermo.properties.matrix import PropertyMatrix
from hrsg_monitor.thermo.properties.water import dew_point, saturation_pressure

_MOLAR_MASS = {"N2": 28.013, "O2": 32.0, "Ar": 39.95, "CO2": 44.0, "H2O": 18.016}
_DRY_AIR = {"N2": 0.7812, "O2": 0.2096, "Ar": 0.0092}


def galashov(fuel: Content, signals: Mapping[str, Array], problems: Problems) -> dict[str, Array]:
    """The paper's results. Its outlet is always saturated, whatever the exchanger."""
    excess_air = burn(fuel, signals, problems).excess_air
    inlet = _inlet_fractions(fuel, gas_analysis(signals), excess_air, air_moisture(signals))
    pressure = duct_pressure(signals)
    t0, t1, t2 = (
        signals.get(f"{place}_temperature", ABSENT) + ZERO_CELSIUS
        for place in ("hrsg_inlet", "che_inlet", "che_outlet")
    )

    dry = {species: share for species, share in inlet.items() if species != "H2O"}
    k = _MOLAR_MASS["H2O"] * (1 - inlet["H2O"]) / _mass(dry)  # rows 18 to 20
    vapour, saturated = pressure * inlet["H2O"], saturation_pressure(t2)
    d1 = k * vapour / (pressure - vapour)  # row 21
    d2 = k * saturated / np.where(saturated < pressure, pressure - saturated, np.nan)
    delta = d1 - d2  # row 25
    outlet = {species: share * (k + delta) / k for species, share in dry.items()}  # row 23
    outlet["H2O"] = inlet["H2O"] - delta / (k + delta)  # row 22

    reference = np.array([LOSS_REFERENCE])
    h0, h1, h15_1 = (_enthalpy(inlet, t) for t in (t0, t1, reference))
    h2, h15_2 = (_enthalpy(outlet, t) for t in (t2, reference))
    alone, total = 100 * (h0 - h1) / (h0 - h15_1), 100 * (h0 - h2) / (h0 - h15_2)  # rows 29, 30
    dew = dew_point(vapour)
    return {
        "excess_air": excess_air,
        **{f"flue_{species.lower()}_pct": 100 * share for species, share in inlet.items()},
        "inlet_humidity_pct": 100 * vapour / saturation_pressure(t1),
        "dew_point_c": dew - ZERO_CELSIUS,
        "dew_point_margin_k": t1 - dew,
        "outlet_margin_k": t2 - dew,
        "moisture_in_g_kg": 1000 * d1,
        "moisture_out_g_kg": 1000 * d2,
        "delta_d_g_kg": 1000 * delta,
        "hrsg_efficiency_pct": alone,
        "total_efficiency_pct": total,
        "efficiency_gain_pp": total - alone,
        "h0_kj_kg": h0,
        "h1_kj_kg": h1,
        "h2_kj_kg": h2,
        "h15_1_kj_kg": h15_1,
        "h15_2_kj_kg": h15_2,
    }


def _inlet_fractions(
    fuel: Content, analysis: Mapping[str, Array], excess_air: Array, moisture: Array
) -> dict[str, Array]:
    """Rows 1 to 10. They use only ratios of volumes, so kmol per kg of fuel serve as well."""
    fuel_mass = sum(share * molar_mass(name) for name, share in analysis.items())
    air = 4.76 * fuel.oxygen_demand
    nitrogen = 0.79 * air + fuel.n2
    ro2 = fuel.co2 + fuel.so2 - analysis.get("CO2", 0.0) / fuel_mass  # the fuel's CO₂ is left out
    least_water = fuel.h2o + 1.61 * moisture * air
    volume = nitrogen + ro2 + least_water + (excess_air - 1) * air
    water = least_water + 1.61 * moisture * (excess_air - 1) * air
    surplus_air = 1 - (nitrogen + ro2 + water) / volume
    dry_air = surplus_air * 0.622 / (0.622 + moisture)
    return {
        "N2": nitrogen / volume + _DRY_AIR["N2"] * dry_air,
        "O2": _DRY_AIR["O2"] * dry_air,
        "Ar": _DRY_AIR["Ar"] * dry_air,
        "CO2": ro2 / volume,
        # Row 10 adds the moisture of the excess air, which row 6 has already counted.
        "H2O": water / volume + surplus_air - dry_air,
    }


def _mass(amounts: Mapping[str, Array]) -> Array:
    return np.asarray(sum(amount * _MOLAR_MASS[species] for species, amount in amounts.items()))


def _enthalpy(amounts: Mapping[str, Array], temperature: Array) -> Array:
    """kJ/kg on CoolProp's reference states, which are those of the paper's REFPROP."""
    matrix, offsets = PropertyMatrix.from_coolprop(), coolprop_fit().reference_enthalpy
    rise = matrix.enthalpy(amounts, temperature) - matrix.enthalpy(amounts, REFERENCE_TEMPERATURE)
    offset = sum(amount * offsets[species] for species, amount in amounts.items())
    return (rise + offset) / _mass(amounts)
