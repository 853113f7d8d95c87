"""How much fuel burns, and of what kind: with a duct burner, two fuels, or no fuel meter."""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.thermo.fuel.fuel_content import Content, fuel_content
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS, burn
from hrsg_monitor.thermo.numerics.arrays import Array, blank, first_usable
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.signals import AIR_ANALYSERS

# Marks the inputs of another fuel that burns too. Its flow is `second_fuel_flow` if there is one,
# and otherwise it is the duct burner's.
OTHER_FUEL = "other "
_ITERATIONS = 4  # each iteration divides the error by about thirty


def fired(inputs: Mapping[str, Array], problems: Problems) -> tuple[Content, dict[str, Array]]:
    """The content of all the fuel that burns, and the inputs with `fuel_flow` as its total flow."""
    fuel, inputs = fuel_content(inputs, problems), dict(inputs)
    in_duct, beside = inputs.get("duct_burner_fuel_flow"), inputs.get("second_fuel_flow")
    if in_duct is not None and "exhaust_flow" in inputs:
        # The exhaust is the turbine's, and the analyser is behind the burner.
        inputs["exhaust_flow"] = inputs["exhaust_flow"] + in_duct
    if "exhaust_flow" in inputs and inputs.keys() & AIR_ANALYSERS and beside is None:
        unmetered = fuel_flow_from_exhaust(fuel, inputs) - (0 if in_duct is None else in_duct)
        metered = inputs.get("fuel_flow", np.array([np.nan]))
        inputs["fuel_flow"] = first_usable(metered, blank(unmetered, unmetered < 0))
    added = [flow for flow in (in_duct, beside) if flow is not None]
    if not added or "fuel_flow" not in inputs:
        return fuel, inputs
    inputs["fuel_flow"] = inputs["fuel_flow"] + sum(added)
    other = {n.removeprefix(OTHER_FUEL): x for n, x in inputs.items() if n.startswith(OTHER_FUEL)}
    if other:
        share = np.where(added[-1] == 0, 0, added[-1] / inputs["fuel_flow"])
        fuel = mixed(fuel, fuel_content(other, Problems()), share)
    return fuel, inputs


def mixed(first: Content, second: Content, share: Array) -> Content:
    """Two fuels burnt together. `share` is the second's, by mass. An idle fuel may be unknown."""
    return Content(
        *(
            np.where(share == 0, a, np.where(share == 1, b, a + share * (b - a)))
            for a, b in zip(first, second, strict=True)
        )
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
