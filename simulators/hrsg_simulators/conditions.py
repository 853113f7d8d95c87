"""What is done to the simulated plant. Every array is indexed [unit, time]."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrsg_simulators import Array
from hrsg_simulators.exchanger import DESIGNS, RATED_COOLANT_FLOW, Design

RATED_POWER = 170.0  # MW
PIPELINE_GAS = {
    "CH4": 93.2,
    "C2H6": 3.4,
    "C3H8": 0.9,
    "nC4H10": 0.3,
    "N2": 1.4,
    "CO2": 0.8,
    "H2": 0.0,
}

# The first unit's gas leaves saturated. The second's leaves above its dew point, yet condenses.
FLEET = (DESIGNS["medium"], DESIGNS["compact"])
# What `Conditions.of` takes where it is given nothing. For all other arrays it takes zero.
_HEALTHY = {
    "supply_temperature": 30,
    "recirculation": 1,
    "coolant_flow": RATED_COOLANT_FLOW,
    "reheat": 14,
}


@dataclass
class Conditions:
    """The simulation's inputs. All readings are computed from them. Shares run from 0 to 1."""

    power: Array  # MW; zero while the generator has no load
    exhaust_temperature: Array
    ambient_temperature: Array
    ambient_humidity: Array
    ambient_pressure: Array
    gas: dict[str, Array]  # mol %

    # The turbine.
    idling: Array  # 1 while it burns fuel with no load
    air_cooler: Array  # the share of the way to the wet bulb that it cools the air
    residual_heat: Array  # the share of its warmth that a stopped unit still has

    # The HRSG's cold end.
    supply_temperature: Array  # of the water from the steam turbine's condenser
    recirculation: Array  # the share of the way to its set-point that it is warmed
    make_up: Array  # how far a large flow of cold make-up water has replaced it

    # The exchanger and its piping.
    deposit: Array  # m² K/kW on the gas side, where it narrows the passages too
    scale: Array  # m² K/kW on the coolant side
    gas_bypass: Array  # the share that goes round
    water_bypass: Array  # likewise; the coolant's instruments are in the main
    coolant_warming: Array  # K
    coolant_flow: Array  # kg/s
    glycol: Array  # mass % of ethylene glycol
    leak: Array  # kg/s of coolant into the condensate
    reheat: Array  # K, before the stack

    # The units take these in turn. None is a unit with no exchanger.
    designs: tuple[Design | None, ...] = FLEET
    share_one_exchanger: bool = False
    oil_sulphur: float | None = None  # mass %. If it is given, oil burns in place of the gas.
    # By signal: where its sensor reports Bad, and where it reads these values instead.
    failed: dict[str, Array] = field(default_factory=dict)
    misread: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        shape: tuple[int, int],
        gas: Mapping[str, Any] = PIPELINE_GAS,
        designs: tuple[Design | None, ...] = FLEET,
        **given: Any,
    ) -> "Conditions":
        def whole(values: Any) -> Array:
            return np.broadcast_to(values, shape).astype(float)

        healthy = {one.name: _HEALTHY.get(one.name, 0) for one in fields(cls) if one.type is Array}
        arrays: Any = {name: whole(values) for name, values in (healthy | given).items()}
        return cls(
            gas={name: whole(share) for name, share in gas.items()}, designs=designs, **arrays
        )

    @property
    def load(self) -> Array:
        return self.power / RATED_POWER

    @property
    def natural_coolant_temperature(self) -> Array:
        """That of a river or a cooling tower, which follows the air."""
        return np.maximum(11 + 0.5 * self.ambient_temperature, 5)

    @property
    def is_burning(self) -> NDArray[np.bool_]:
        return (self.power > 0) | (self.idling > 0)
