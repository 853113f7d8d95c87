"""Gas turbines, HRSGs and condensing exchangers whose readings agree with each other.

Every array is indexed [unit, time], or broadcasts to that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hrsg_monitor import Results, calculate
from hrsg_monitor.thermo.arrays import Array
from hrsg_monitor.thermo.rating import rate_exchanger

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

_RATED_GAS_FLOW, _RATED_UA, _COOLANT_FLOW = 480.0, 3400.0, 650.0  # kg/s, kW/K, kg/s
_WATER_HEAT_CAPACITY = 4.18  # kJ/(kg K)
# Standard deviations: in the signal's unit, and as a share of the reading.
_NOISE = {
    "hrsg_inlet_temperature": 0.5,
    "che_inlet_temperature": 0.2,
    "che_outlet_temperature": 0.06,
    "gas_pressure": 0.01,
    "o2_dry": 0.025,
    "ambient_temperature": 0.05,
    "ambient_humidity": 0.3,
    "feedwater_temperature": 0.15,
    "stack_temperature": 0.15,
    "coolant_inlet_temperature": 0.04,
    "coolant_outlet_temperature": 0.04,
}
_RELATIVE_NOISE = {
    "fuel_flow": 0.002,
    "coolant_flow": 0.003,
    "condensate_flow": 0.015,
    "che_pressure_drop": 0.01,
    "power": 0.001,
}


@dataclass
class Conditions:
    """What is done to the plant. The rest follows from it."""

    power: Array  # MW; zero while it is not running
    exhaust_temperature: Array  # °C
    ambient_temperature: Array
    ambient_humidity: Array
    ambient_pressure: Array
    gas: dict[str, Array]
    cleanliness: Array  # the exchanger's UA against its clean UA
    overcooling: Array  # how far the HRSG's outlet has gone to 4 K under the dew point, 0 to 1
    coolant_warming: Array  # K
    leak: Array  # kg/s of coolant into the condensate
    # By signal: where its sensor reports Bad, and where it reads these values instead.
    failed: dict[str, Array] = field(default_factory=dict)
    misread: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, shape: tuple[int, int], gas: Mapping[str, Any] = PIPELINE_GAS, **given: Any
    ) -> "Conditions":
        def whole(values: Any) -> Array:
            return np.broadcast_to(values, shape).astype(float)

        healthy = {"cleanliness": 1, "overcooling": 0, "coolant_warming": 0, "leak": 0}
        arrays: Any = {name: whole(values) for name, values in (healthy | given).items()}
        return cls(gas={name: whole(share) for name, share in gas.items()}, **arrays)


def operate(conditions: Conditions, noise: np.random.Generator | None) -> dict[str, Array]:
    """What the instruments show, by signal and gas component, in the standard units."""
    running = conditions.power > 0
    load = np.maximum(conditions.power, 10) / RATED_POWER

    def balance(signals: Mapping[str, Any]) -> Results:
        return calculate(conditions.gas, **signals)

    state = {
        "ambient_temperature": conditions.ambient_temperature,
        "ambient_humidity": conditions.ambient_humidity,
        "ambient_pressure": conditions.ambient_pressure,
        "gas_pressure": conditions.ambient_pressure + 0.2 + 0.6 * load**2,
        "hrsg_inlet_temperature": conditions.exhaust_temperature,
        "excess_air": 3.75 - 0.95 * load,
        "fuel_flow": np.ones_like(load),
    }
    per_kg = balance(state)
    turbine_efficiency = 0.26 + 0.11 * load
    state["fuel_flow"] = load * RATED_POWER / turbine_efficiency / per_kg.lhv_mj_kg
    gas_flow = per_kg.flue_gas_kg_s * state["fuel_flow"] / _RATED_GAS_FLOW
    dry_inlet, dew_point = 80 + 17 * load, per_kg.dew_point_c
    state["che_inlet_temperature"] = dry_inlet + conditions.overcooling * (
        dew_point - 4 - dry_inlet
    )
    coolant = np.maximum(11 + 0.5 * conditions.ambient_temperature, 5) + conditions.coolant_warming
    state["coolant_inlet_temperature"] = coolant
    # A faster gas and more condensation both raise the heat transfer, and so hide fouling.
    ua = (
        _RATED_UA
        * gas_flow**0.6
        * (0.55 + 0.02 * np.maximum(dew_point - coolant, 0))
        * conditions.cleanliness
    )
    state = rate_exchanger(balance, state, ua, np.array(_COOLANT_FLOW * _WATER_HEAT_CAPACITY))

    truth = balance(state)
    del state["excess_air"]
    state |= {
        "o2_dry": 100 * truth.flue_o2_pct / (100 - truth.flue_h2o_pct),
        "feedwater_temperature": 57 + 6 * load,
        "stack_temperature": state["che_outlet_temperature"] + 14,
        "coolant_flow": np.full_like(load, _COOLANT_FLOW),
        "condensate_flow": truth.condensate_kg_s + conditions.leak,
        "che_pressure_drop": 0.6 * gas_flow**1.8 / conditions.cleanliness,
        "power": conditions.power,
    }
    readings = {
        name: np.where(running, values, _at_rest(name, state)) for name, values in state.items()
    }
    if noise is not None:
        for name, values in readings.items():
            values += noise.standard_normal(values.shape) * (
                _NOISE.get(name, 0) + _RELATIVE_NOISE.get(name, 0) * values
            )
    for name, wrong in conditions.misread.items():
        readings[name] = np.where(np.isnan(wrong), readings[name], wrong)
    return readings | {"running": running.astype(float)} | conditions.gas


def _at_rest(name: str, state: Mapping[str, Array]) -> Array | float:
    if name.startswith("ambient"):
        return state[name]
    if name.endswith("temperature"):
        return np.maximum(state["ambient_temperature"], 5) + 8
    if name == "gas_pressure":
        return state["ambient_pressure"]
    return 20.9 if name == "o2_dry" else 0.0
