"""The fuel that was burnt and its CO₂, which need only the fuel's own meters and its analysis.

The balance needs every flow at once. Here a bad meter loses its own fuel and no other.
"""

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Inputs
from hrsg_monitor.readings.checks.state import Latest, State
from hrsg_monitor.readings.fuel_state import Fuels
from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.numerics.arrays import KJ_PER_MJ, Array, Mask, blank, first_usable

_CO2_MASS = molar_mass("CO2")
# The figure of a fuel's `Content` that each result sums, and the factor to the result's unit.
_SUMS = {
    "fuel_power_kw": ("lhv", 1.0),
    "co2_kg_s": ("co2", _CO2_MASS),
    "fossil_co2_kg_s": ("fossil_co2", _CO2_MASS),
}


class LastGoodAnalysis(State):
    figures: Latest

    def __call__(self, analysis: Inputs, is_good: Mask) -> dict[str, Array]:
        """
        >>> LastGoodAnalysis()({"CH4": np.array([95, np.nan])}, np.array([True, False]))
        {'CH4': array([95., 95.])}
        """
        held = self.figures(is_good, np.array(list(analysis.values())))
        return dict(zip(analysis, held, strict=True))


def fuel_account(fuels: Fuels, flows: Inputs, is_substituted: Mask) -> dict[str, Array]:
    """Results by name. `is_substituted` is set where the first fuel rests on a stand-in."""
    first, second = fuels.turbine_flows(flows)
    in_duct = flows.get("duct_burner_fuel_flow", np.zeros(first.shape))
    meters = np.array([first, in_duct, second])
    # Zeros of idle fuels must not make a unit look stopped while its one burning fuel is unknown.
    is_partial = np.isnan(meters).any(axis=0)
    is_unknown = np.asarray(is_partial & ~(meters > 0).any(axis=0))
    first, second = np.nansum(meters[:2], axis=0), np.nan_to_num(second)
    found = {"fuel_kg_s": first, "second_fuel_kg_s": second, "fuel_is_partial": is_partial * 1.0}
    for name, (figure, factor) in _SUMS.items():
        found[name] = factor * np.sum(fuels.carried(figure, first, second), axis=0)
    of_first, _ = fuels.carried("co2", first, second)
    found["co2_substituted_kg_s"] = _CO2_MASS * of_first * is_substituted
    return {name: blank(values, is_unknown) for name, values in found.items()}


def unmetered_flow(inputs: Inputs, results: Inputs) -> Array:
    """The turbine's fuel flow: as metered, or else as the balance has it from the exhaust."""
    whole = results["fuel_power_kw"] / (KJ_PER_MJ * results["lhv_mj_kg"])
    by_exhaust = whole - inputs.get("duct_burner_fuel_flow", 0.0)
    return first_usable(inputs.get("fuel_flow", by_exhaust), by_exhaust)
