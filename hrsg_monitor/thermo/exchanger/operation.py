"""A unit in steady running, in the terms in which an exchanger is rated. Temperatures are in K."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.thermo.exchanger.film import WetGas
from hrsg_monitor.thermo.gas_path.firing import fired
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.gas_path.outlet import cold_wall
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank, kelvin
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.settings import Settings

# In K. With smaller changes of temperature, the thermometers' errors would dominate the result.
_MIN_RISE, _MIN_COOLING = 1.0, 3.0


@dataclass(frozen=True)
class Operation:
    gas: WetGas
    gas_flow: Array  # kg/s of dry gas
    coolant_inlet: Array
    coolant_capacity: Array  # its flow times its heat capacity, in kW/K
    coolant_rise: Array
    outlet_temperature: Array
    condensate: Array  # kg/s, as estimated from all the evidence
    metered_heat: Array  # kW; NaN unless a meter gives it and nothing is suspected

    @property
    def can_be_rated(self) -> Mask:
        cooling = self.gas.temperature - self.outlet_temperature
        working = (self.coolant_rise > _MIN_RISE) & (cooling > _MIN_COOLING)
        return (
            working & (self.coolant_capacity > 0) & (self.outlet_temperature > self.coolant_inlet)
        )


def operation_of(inputs: Mapping[str, Array]) -> Operation:
    """`inputs` are those of `solve`. They must be in range, and have at most one dimension."""
    inputs = {name: np.atleast_1d(values) for name, values in inputs.items()}
    with np.errstate(all="ignore"):
        fuel, inputs = fired(inputs, Problems())
        path = GasPath(fuel, inputs, Settings().choices, Problems())
        inlet = path.entering(kelvin(inputs["che_inlet_temperature"]))
        wall = cold_wall(path, inlet, kelvin(inputs["che_outlet_temperature"]), inputs)
        known, estimate, flow = wall.known, wall.found.estimate, wall.dry_gas_flow
        heat, rise = estimate.heat(known) * flow, blank(known.coolant_rise, known.rise_is_assumed)
        by_meter, by_water_side, _ = estimate.weights
        is_suspected = sum(wall.suspects.values()) > 0
        return Operation(
            known.gas,
            flow,
            known.coolant_inlet,
            heat / rise,
            rise,
            estimate.outlet_temperature,
            condensate=estimate.condensed * flow,
            metered_heat=blank(heat, (by_meter + by_water_side == 0) | is_suspected),
        )
