"""How much fuel burns, and of what kind: with a duct burner, or with no fuel meter."""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.thermo.fuel.fuel_content import Content, fuel_content
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS, burn
from hrsg_monitor.thermo.numerics.arrays import Array, blank, first_usable
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.signals import AIR_ANALYSERS

# Marks the inputs of the duct burner's fuel, where that is not the turbine's.
BURNER = "burner "
_ITERATIONS = 4  # each iteration divides the error by about thirty


def fired(inputs: Mapping[str, Array], problems: Problems) -> tuple[Content, dict[str, Array]]:
    """The content of all the fuel that burns, and the inputs with `fuel_flow` as its total flow."""
    fuel, inputs = fuel_content(inputs, problems), dict(inputs)
    if "exhaust_flow" in inputs and inputs.keys() & AIR_ANALYSERS:
        if "duct_burner_fuel_flow" in inputs:
            # The exhaust is the turbine's, and the analyser is behind the burner.
            whole = inputs | {
                "exhaust_flow": inputs["exhaust_flow"] + inputs["duct_burner_fuel_flow"]
            }
            unmetered = fuel_flow_from_exhaust(fuel, whole) - inputs["duct_burner_fuel_flow"]
        else:
            unmetered = fuel_flow_from_exhaust(fuel, inputs)
        metered = inputs.get("fuel_flow", np.array([np.nan]))
        inputs["fuel_flow"] = first_usable(metered, blank(unmetered, unmetered < 0))
    if "duct_burner_fuel_flow" not in inputs or "fuel_flow" not in inputs:
        return fuel, inputs
    in_duct = inputs["duct_burner_fuel_flow"]
    inputs["fuel_flow"] = inputs["fuel_flow"] + in_duct
    if "exhaust_flow" in inputs:
        inputs["exhaust_flow"] = inputs["exhaust_flow"] + in_duct
    if own := {n.removeprefix(BURNER): x for n, x in inputs.items() if n.startswith(BURNER)}:
        fuel = mixed(
            fuel, fuel_content(own, Problems()), in_duct / inputs["fuel_flow"], in_duct == 0
        )
    return fuel, inputs


def mixed(first: Content, second: Content, share: Array, first_alone: Array) -> Content:
    """Two fuels burnt together. `share` is the second's, by mass."""
    return Content(
        *(np.where(first_alone, a, a + share * (b - a)) for a, b in zip(first, second, strict=True))
    )


def fuel_flow_from_exhaust(fuel: Content, inputs: Mapping[str, Array]) -> Array:
    """kg/s of fuel: the exhaust flow / the flue gas that 1 kg of fuel makes at the measured α.

    Injected water is part of that gas, and its share depends on the fuel flow, so this iterates.
    """
    signals = {name: values for name, values in inputs.items() if name != "exhaust_flow"}
    flow = inputs["exhaust_flow"] / 50
    for _ in range(_ITERATIONS if "injected_water" in inputs else 1):
        gas = burn(fuel, signals | {"fuel_flow": flow}, Problems())
        injected = inputs.get("injected_water", np.zeros(1))
        per_kg = gas.dry_mass + gas.water * WATER_MASS - np.where(injected > 0, injected / flow, 0)
        flow = (inputs["exhaust_flow"] - injected) / per_kg
    return flow
