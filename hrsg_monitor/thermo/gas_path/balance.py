"""The mass and energy balance of the gas path, as named results for one block of samples.

A signal that is not given leaves out the results that need it; a NaN does so for its sample.
Amounts are per kg of fuel until they are multiplied by the fuel flow. Temperatures are in K,
except in `inputs` and in the results.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from hrsg_monitor.thermo.exchanger.counterflow import conductance
from hrsg_monitor.thermo.exchanger.spread import Spread, Uncertainty
from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import Content
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.gas_path.outlet import Outlet, find_outlet
from hrsg_monitor.thermo.gas_path.performance import (
    backpressure_share,
    boiler_fuel,
    co2_factor,
    exergy,
    heat_pump_power,
    recovery_efficiency,
)
from hrsg_monitor.thermo.numerics.arrays import (
    GRAMS_PER_KG,
    KJ_PER_MJ,
    KW_PER_MW,
    PERCENT,
    PPM,
    SECONDS_PER_HOUR,
    Array,
    blank,
    celsius,
    kelvin,
)
from hrsg_monitor.thermo.problems import HRSG_NOT_COOLING, TOO_DRY, Problems
from hrsg_monitor.thermo.properties.acid import ACID_MASS, acid_dew_point
from hrsg_monitor.thermo.properties.coolant import Coolant
from hrsg_monitor.thermo.properties.flue_properties import LOSS_REFERENCE, State, latent_heat
from hrsg_monitor.thermo.properties.water import saturation_pressure
from hrsg_monitor.thermo.results import RESULTS
from hrsg_monitor.thermo.settings import Choices
from hrsg_monitor.thermo.signals import has_exchanger

Inputs: TypeAlias = Mapping[str, Array]
Named: TypeAlias = dict[str, Array]

_CO2_MASS = molar_mass("CO2")
_MARGINS = {name: result.between for name, result in RESULTS.items() if result.between}


class Exchange(NamedTuple):
    """What the exchanger does to the gas. Heats are in kJ.

    `outlet` is the state of the `share` of the gas that goes through. The rest stays at `inlet`.
    """

    inlet: State
    outlet: State
    share: Array
    outlet_dew_point: Array
    condensed: Array  # kmol
    heat: Array
    latent_heat: Array
    uncertainty: Uncertainty | None


def balance(fuel: Content, inputs: Inputs, choices: Choices, problems: Problems) -> Iterator[Named]:
    """Yields the results in groups, so that each is stored while it is still in the CPU cache."""
    yield _fuel(fuel)
    path = GasPath(fuel, inputs, choices, problems)
    yield _composition(path)
    if "h2o_wet" in inputs:
        yield {"unexplained_h2o_pct": inputs["h2o_wet"] - path.burnt.percent("H2O")}
    yield _dew_points(path, inputs, problems)
    if "fuel_flow" in inputs:
        yield _flows(path, inputs)
    if "che_pressure_drop" in inputs and "power" in inputs:
        power = KW_PER_MW * np.maximum(inputs["power"], 0)
        yield {"backpressure_loss_kw": power * _backpressure_share(inputs)}
    if "che_inlet_temperature" not in inputs:
        return
    inlet, exchange = path.entering(kelvin(inputs["che_inlet_temperature"])), None
    yield _inlet_water(path, inlet)
    if "che_outlet_temperature" in inputs:
        outlet = find_outlet(path, inlet, inputs, choices, problems)
        yield outlet.findings
        exchange = _exchange(path, inlet, outlet)
        yield _outlet_water(path, exchange, inputs)
        yield _gains(path, exchange, inputs)
        if "fuel_flow" in inputs:
            recovery = _recovery(path, exchange, inputs)
            yield recovery
            if choices.has_heat_pump:
                yield _heat_pump(recovery["recovered_heat_kw"], inputs["heat_pump_cop"])
            yield _water_side(path, exchange, inputs)
    if "hrsg_inlet_temperature" in inputs:
        yield _efficiencies(path, inlet, exchange, inputs, problems)


def _exchange(path: GasPath, inlet: State, outlet: Outlet) -> Exchange:
    state, share = outlet.state, outlet.share
    latent = latent_heat(inlet, state)
    heat = path.properties.sensible_heat(inlet, state) + latent
    condensed = inlet.vapour - state.vapour
    condensed, heat, latent = share * condensed, share * heat, share * latent
    return Exchange(
        inlet, state, share, outlet.dew_point, condensed, heat, latent, outlet.uncertainty
    )


def _backpressure_share(inputs: Inputs) -> Array:
    return backpressure_share(inputs["che_pressure_drop"], inputs["backpressure_loss"])


def _interval(name: str, value: Array, spread: Spread) -> Named:
    return {f"{name}_low": value - spread.below, f"{name}_high": value + spread.above}


def _fuel(fuel: Content) -> Named:
    co2 = fuel.co2 * _CO2_MASS
    return {
        "lhv_mj_kg": fuel.lhv / KJ_PER_MJ,
        "hhv_mj_kg": fuel.hhv / KJ_PER_MJ,
        "co2_factor_lhv_g_kwh": co2_factor(co2, fuel.lhv),
        "co2_factor_hhv_g_kwh": co2_factor(co2, fuel.hhv),
        "fossil_co2_factor_lhv_g_kwh": co2_factor(fuel.fossil_co2 * _CO2_MASS, fuel.lhv),
    }


def _composition(path: GasPath) -> Named:
    gas = path.gas
    return {
        "excess_air": gas.excess_air,
        "flue_h2o_pct": gas.percent("H2O"),
        "flue_co2_pct": gas.percent("CO2"),
        "flue_o2_pct": gas.percent("O2"),
        "flue_n2_pct": gas.percent("N2"),
        "flue_ar_pct": gas.percent("Ar"),
        "flue_so2_ppm": gas.percent("SO2") * (PPM / PERCENT),
    }


def _dew_points(path: GasPath, inputs: Inputs, problems: Problems) -> Named:
    problems.note(TOO_DRY, np.isnan(path.dew_point) & (path.water_pressure >= 0))
    so3_share = path.gas.percent("SO2") * (inputs["so3_conversion"] / PERCENT**2)
    so3_pressure = path.pressure * so3_share
    # For a trace of SO₃ the correlation gives less than the water dew point, which is impossible.
    acid = celsius(np.maximum(acid_dew_point(path.water_pressure, so3_pressure), path.dew_point))
    water = celsius(path.dew_point)
    results = {
        "dew_point_c": water,
        "acid_dew_point_c": acid,
        # Where the dew point has an interval, the module `uncertainty` adds its upper half.
        "safe_feedwater_c": water + inputs["feedwater_allowance"],
    }
    # With no exchanger, the gas keeps its dew point up to the stack.
    in_stack = {} if has_exchanger(inputs) else {"outlet_dew_point_c": water}
    return results | _margins(inputs, results | in_stack)


def _margins(inputs: Inputs, dew_points: Named) -> Named:
    """Each margin that lies between one of the signals and one of these dew points."""
    return {
        name: inputs[signal] - dew_points[dew_point]
        for name, (signal, dew_point) in _MARGINS.items()
        if signal in inputs and dew_point in dew_points
    }


def _flows(path: GasPath, inputs: Inputs) -> Named:
    fuel_flow = inputs["fuel_flow"]
    acid_per_so2 = inputs["so3_conversion"] * (ACID_MASS / PERCENT)
    return {
        "flue_gas_kg_s": (path.gas.dry_mass + path.gas.water * WATER_MASS) * fuel_flow,
        "fuel_power_kw": path.fuel.lhv * fuel_flow,
        "co2_kg_s": path.fuel.co2 * _CO2_MASS * fuel_flow,
        "fossil_co2_kg_s": path.fuel.fossil_co2 * _CO2_MASS * fuel_flow,
        "acid_kg_h": path.fuel.so2 * (acid_per_so2 * SECONDS_PER_HOUR) * fuel_flow,
    }


def _inlet_water(path: GasPath, inlet: State) -> Named:
    humidity = path.water_pressure / saturation_pressure(inlet.temperature)  # Galashov, row 15
    return {
        "inlet_humidity_pct": np.minimum(PERCENT * humidity, PERCENT),
        "moisture_in_g_kg": GRAMS_PER_KG * path.moisture(inlet.vapour),
    }


def _outlet_water(path: GasPath, exchange: Exchange, inputs: Inputs) -> Named:
    left = exchange.inlet.vapour - exchange.condensed
    results = {
        "outlet_dew_point_c": celsius(exchange.outlet_dew_point),
        "moisture_out_g_kg": GRAMS_PER_KG * path.moisture(left),
        "delta_d_g_kg": GRAMS_PER_KG * path.moisture(exchange.condensed),
    }
    if exchange.uncertainty:
        spread = exchange.uncertainty.water.times(GRAMS_PER_KG)
        results |= _interval("delta_d_g_kg", results["delta_d_g_kg"], spread)
    return results | _margins(inputs, results)


def _gains(path: GasPath, exchange: Exchange, inputs: Inputs) -> Named:
    results = {
        "fuel_gain_lhv_pct": PERCENT * exchange.heat / path.fuel.lhv,
        "fuel_gain_hhv_pct": PERCENT * exchange.heat / path.fuel.hhv,
    }
    if "che_pressure_drop" in inputs:
        fuel_for_lost_power = PERCENT * _backpressure_share(inputs)
        results["net_fuel_gain_lhv_pct"] = results["fuel_gain_lhv_pct"] - fuel_for_lost_power
    if "coolant_inlet_temperature" in inputs:
        coldest = path.cooled_in_bulk(exchange.inlet, kelvin(inputs["coolant_inlet_temperature"]))
        maximum_duty = exchange.share * path.heat(exchange.inlet, coldest)
        effectiveness = exchange.heat / blank(maximum_duty, maximum_duty <= 0)
        results["effectiveness_pct"] = PERCENT * effectiveness
    return results


def _recovery(path: GasPath, exchange: Exchange, inputs: Inputs) -> Named:
    inlet, outlet, flow = exchange.inlet, exchange.outlet, inputs["fuel_flow"]
    heat, latent = exchange.heat * flow, exchange.latent_heat * flow
    entropy = path.properties.entropy_between(inlet, outlet) * (exchange.share * flow)
    saved_fuel = boiler_fuel(heat, path.fuel.lhv, inputs["boiler_efficiency"])
    results = {
        "condensate_kg_s": exchange.condensed * WATER_MASS * flow,
        "recovered_heat_kw": heat,
        "latent_heat_kw": latent,
        "sensible_heat_kw": heat - latent,
        "recovered_exergy_kw": exergy(heat, entropy, kelvin(inputs["sink_temperature"])),
        "co2_avoided_kg_s": saved_fuel * path.fuel.fossil_co2 * _CO2_MASS,
    }
    if exchange.uncertainty:
        spread = exchange.uncertainty.heat.times(path.gas.dry_mass * flow)
        results |= _interval("recovered_heat_kw", heat, spread)
    return results


def _heat_pump(recovered: Array, cop: Array) -> Named:
    power = heat_pump_power(recovered, cop)
    return {"heat_pump_power_kw": power, "delivered_heat_kw": recovered + power}


def _water_side(path: GasPath, exchange: Exchange, inputs: Inputs) -> Named:
    if "coolant_inlet_temperature" not in inputs or "coolant_outlet_temperature" not in inputs:
        return {}
    inlet, outlet, flow = exchange.inlet, exchange.outlet, inputs["fuel_flow"]
    cold, warm = (kelvin(inputs[f"coolant_{end}_temperature"]) for end in ("inlet", "outlet"))
    heat = exchange.heat * flow
    split = np.minimum(np.maximum(path.dew_point, outlet.temperature), inlet.temperature)
    dry_duty = path.properties.sensible_heat(inlet, path.properties.state(split, inlet.vapour))
    # A contact exchanger that evaporates has no condensing zone.
    dry_heat = np.minimum(dry_duty * (exchange.share * flow), heat)
    gas = (inlet.temperature, split, outlet.temperature)
    results = {"ua_kw_k": conductance(heat, dry_heat, gas, (cold, warm))}
    if "coolant_flow" in inputs:
        taken = Coolant.of(inputs).heat(inputs["coolant_flow"], cold, warm)
        results["heat_balance_error_pct"] = PERCENT * (taken / blank(heat, heat <= 0) - 1)
    return results


def _efficiencies(
    path: GasPath, inlet: State, exchange: Exchange | None, inputs: Inputs, problems: Problems
) -> Named:
    hot = kelvin(inputs["hrsg_inlet_temperature"])
    no_cooling = (hot <= inlet.temperature) | (hot <= LOSS_REFERENCE)
    hot = blank(hot, problems.note(HRSG_NOT_COOLING, no_cooling))
    hrsg_heat = path.heat(path.properties.state(hot, path.gas.water), inlet)
    loss_at_inlet = path.properties.stack_loss(inlet)
    alone = recovery_efficiency(hrsg_heat, loss_at_inlet)
    if exchange is None:
        return {"hrsg_efficiency_pct": alone}
    loss_at_outlet = path.properties.stack_loss(exchange.outlet)
    stack_loss = exchange.share * loss_at_outlet + (1 - exchange.share) * loss_at_inlet
    total = recovery_efficiency(hrsg_heat + exchange.heat, stack_loss)
    results = {
        "hrsg_efficiency_pct": alone,
        "total_efficiency_pct": total,
        "efficiency_gain_pp": total - alone,  # Galashov, row 31
    }
    if exchange.uncertainty:
        below, above = exchange.uncertainty.heat.times(path.gas.dry_mass)
        for end, shift in (("low", -below), ("high", above)):
            bound = recovery_efficiency(hrsg_heat + exchange.heat + shift, stack_loss)
            results[f"efficiency_gain_pp_{end}"] = bound - alone
    return results
