"""A unit in steady running, in the terms in which an exchanger is rated. Temperatures are in K."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hrsg_monitor.thermo.exchanger.bypass import MIN_COOLING, has_bypass
from hrsg_monitor.thermo.exchanger.film import WetGas
from hrsg_monitor.thermo.gas_path.firing import fired
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.gas_path.outlet import weigh
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank, kelvin
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.settings import Settings

_MIN_RISE = 1.0  # K; with less, the errors of the coolant's thermometers would dominate


@dataclass(frozen=True)
class Operation:
    gas: WetGas
    gas_flow: Array  # kg/s of dry gas through the exchanger; NaN if its share is not sure
    coolant_inlet: Array
    coolant_capacity: Array  # its flow times its heat capacity, in kW/K
    coolant_rise: Array
    outlet_temperature: Array
    condensate: Array  # kg/s, as estimated from all the evidence
    metered_heat: Array  # kW; NaN unless a meter gives it and nothing is suspected
    gas_share: Array = field(default_factory=lambda: np.ones(1))  # of all the gas, in `gas_flow`

    @property
    def can_be_rated(self) -> Mask:
        cooling = self.gas.temperature - self.outlet_temperature
        working = (self.coolant_rise > _MIN_RISE) & (cooling > MIN_COOLING)
        flowing = (self.coolant_capacity > 0) & (self.gas_flow > 0)
        return working & flowing & (self.outlet_temperature > self.coolant_inlet)


def operation_of(inputs: Mapping[str, Array]) -> Operation:
    """`inputs` are those of `solve`. They must be in range, and have at most one dimension."""
    inputs = {name: np.atleast_1d(values) for name, values in inputs.items()}
    with np.errstate(all="ignore"):
        fuel, inputs = fired(inputs, Problems())
        path = GasPath(fuel, inputs, Settings().choices, Problems())
        inlet = path.entering(kelvin(inputs["che_inlet_temperature"]))
        outlet = kelvin(inputs["che_outlet_temperature"])
        weighed = weigh(path, inlet, outlet, inputs, Problems())
        known, estimate, flow = weighed.known, weighed.found.estimate, weighed.dry_gas_flow
        heat, rise = estimate.heat(known) * flow, blank(known.coolant_rise, known.rise_is_assumed)
        by_meter, by_water_side, _ = estimate.weights
        is_suspected = sum(weighed.suspects.values()) > 0
        # A share that only explains a disagreement could as well be a wrong meter. It would then
        # make a clean exchanger look fouled, so it is not used.
        share = blank(known.share, ~weighed.share.is_sure)
        if has_bypass(inputs):
            share = blank(share, estimate.share != share)
        return Operation(
            known.gas,
            share * flow,
            known.coolant_inlet,
            heat / rise,
            rise,
            estimate.outlet_temperature,
            condensate=estimate.water * flow,
            metered_heat=blank(heat, (by_meter + by_water_side == 0) | is_suspected),
            gas_share=share,
        )
