"""Gas turbines, HRSGs and condensing exchangers whose readings agree with each other.

Every array is indexed [unit, time].
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hrsg_simulators import Array, instruments
from hrsg_simulators.cold_end import preheat
from hrsg_simulators.conditions import PIPELINE_GAS, Conditions
from hrsg_simulators.piping import recover
from hrsg_simulators.turbine import burn

__all__ = ["PIPELINE_GAS", "Conditions", "State", "operate", "simulate"]

# Few plants have these instruments, so they are read only on request.
RARE_SIGNALS = (
    "compressor_inlet_temperature",
    "mixed_gas_temperature",
    "auxiliary_power",
    "bypass_open",
)
EXCHANGER_SIGNALS = (
    "che_outlet_temperature",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
    "condensate_flow",
    "che_pressure_drop",
    "mixed_gas_temperature",
    "auxiliary_power",
    "bypass_open",
)
_STACK_COOLING = 1.0  # K from the HRSG to the stack's thermometer, with no exchanger between


@dataclass(frozen=True)
class State:
    signals: dict[str, Array]  # what exact instruments would show, in the standard units
    truth: dict[str, Array]  # by the names of the product's results; NaN with no flame


def simulate(conditions: Conditions) -> State:
    exhaust = burn(conditions)
    feedwater, gas = preheat(conditions, exhaust.dew_point)
    recovery = recover(conditions, exhaust, gas)
    has_exchanger = np.isfinite(recovery.heat)
    stack = np.where(
        has_exchanger, recovery.mixed_temperature + conditions.reheat, gas - _STACK_COOLING
    )
    signals = {
        "ambient_temperature": conditions.ambient_temperature,
        "ambient_humidity": conditions.ambient_humidity,
        "ambient_pressure": conditions.ambient_pressure,
        "gas_pressure": exhaust.pressure,
        "hrsg_inlet_temperature": conditions.exhaust_temperature,
        "fuel_flow": exhaust.fuel,
        "che_inlet_temperature": gas,
        "coolant_inlet_temperature": recovery.coolant_inlet_temperature,
        "che_outlet_temperature": recovery.outlet_temperature,
        "coolant_outlet_temperature": recovery.coolant_outlet_temperature,
        "o2_dry": 100 * exhaust.dry["O2"] / exhaust.dry_flow,
        "feedwater_temperature": feedwater,
        "stack_temperature": stack,
        "coolant_flow": conditions.coolant_flow,
        "condensate_flow": recovery.condensate + conditions.leak,
        "che_pressure_drop": recovery.pressure_drop,
        "power": conditions.power,
        "compressor_inlet_temperature": exhaust.compressor_inlet_temperature,
        "mixed_gas_temperature": recovery.mixed_temperature,
        "auxiliary_power": recovery.pump_power,
    }
    burning = conditions.is_burning
    served = burning.any(axis=0) if conditions.share_one_exchanger else burning
    for name, values in signals.items():
        is_working = served if name in (*EXCHANGER_SIGNALS, "stack_temperature") else burning
        signals[name] = np.where(is_working, values, _at_rest(name, values, conditions))
    signals["running"] = (conditions.power > 0).astype(float)
    signals["bypass_open"] = (conditions.gas_bypass + conditions.water_bypass > 0).astype(float)

    stack_dew_point = np.where(has_exchanger, recovery.mixed_dew_point, exhaust.dew_point)
    of_turbine = {
        "dew_point_c": exhaust.dew_point,
        "dew_point_margin_k": gas - exhaust.dew_point,
        "tube_margin_k": feedwater - exhaust.dew_point,
        "acid_dew_point_c": exhaust.acid_dew_point,
        "tube_acid_margin_k": feedwater - exhaust.acid_dew_point,
        "flue_gas_kg_s": exhaust.mass_flow,
    }
    of_exchanger = {
        "recovered_heat_kw": recovery.heat,
        "condensate_kg_s": recovery.condensate,
        "gas_bypass_pct": 100 * conditions.gas_bypass,
        "stack_margin_k": stack - stack_dew_point,
        "heat_pump_power_kw": recovery.heat_pump_power,
    }
    truth = {name: np.where(burning, values, np.nan) for name, values in of_turbine.items()}
    truth |= {name: np.where(served, values, np.nan) for name, values in of_exchanger.items()}
    return State(signals, truth)


def operate(
    conditions: Conditions, noise: np.random.Generator | None, also: Collection[str] = ()
) -> dict[str, Array]:
    """What the instruments show, by signal and gas component. `also` names rare signals."""
    readings = {
        name: values
        for name, values in simulate(conditions).signals.items()
        if name in also or name not in RARE_SIGNALS
    }
    if noise is not None:
        readings = instruments.with_noise(readings, noise)
    for name, wrong in conditions.misread.items():
        readings[name] = np.where(np.isnan(wrong), readings[name], wrong)
    return readings | conditions.gas


def _at_rest(name: str, working: Array, conditions: Conditions) -> Array | float:
    if name.startswith("ambient"):
        return working
    if name == "compressor_inlet_temperature":
        return conditions.ambient_temperature
    if name.endswith("temperature"):
        cold = np.maximum(conditions.ambient_temperature, 5) + 8
        return np.asarray(cold + conditions.residual_heat * (working - cold))
    if name == "gas_pressure":
        return conditions.ambient_pressure
    return 20.9 if name == "o2_dry" else 0.0
