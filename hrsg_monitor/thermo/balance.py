"""The mass and energy balance of the gas path, for one block of samples.

A signal that is not given leaves out the results that need it; a NaN does so for its sample.
Amounts are per kg of fuel until they are multiplied by the fuel flow.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hrsg_monitor.thermo import problems
from hrsg_monitor.thermo.acid import acid_dew_point
from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE, ZERO_CELSIUS, Array, at_least, blank
from hrsg_monitor.thermo.combustion import WATER_MASS, FlueGas, burn
from hrsg_monitor.thermo.components import molar_mass
from hrsg_monitor.thermo.exchanger import conductance
from hrsg_monitor.thermo.flue_properties import CoolPropGas, MatrixGas, State
from hrsg_monitor.thermo.fuel_content import Content
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.water import (
    dew_point,
    liquid_enthalpy,
    saturation_pressure,
)

LOSS_REFERENCE = ZERO_CELSIUS + 15  # K, where Galashov counts the stack loss down to
_CO2_MASS = molar_mass("CO2")


@dataclass(frozen=True)
class Settings:
    # "dry" never condenses. With "contact" it gives the two smooth sides of a surface's kink.
    exchanger: Literal["surface", "contact", "dry"] = "surface"
    properties: Literal["matrix", "coolprop"] = "matrix"
    boiler_efficiency: float = 90.0  # % of LHV
    so3_conversion: float = 5.0  # % of the SO₂
    sink_temperature: float = 15.0  # °C


def fuel_results(fuel: Content) -> dict[str, Array]:
    grams_per_kwh = _CO2_MASS * 3.6e6
    per_lhv = grams_per_kwh / fuel.lhv
    return {
        "lhv_mj_kg": fuel.lhv * 1e-3,
        "hhv_mj_kg": fuel.hhv * 1e-3,
        "co2_factor_lhv_g_kwh": fuel.co2 * per_lhv,
        "co2_factor_hhv_g_kwh": fuel.co2 * grams_per_kwh / fuel.hhv,
        "fossil_co2_factor_lhv_g_kwh": fuel.fossil_co2 * per_lhv,
    }


def balance(
    fuel: Content, signals: Mapping[str, Array], settings: Settings, noted: Problems
) -> dict[str, Array]:
    return _GasPath(fuel, signals, settings, noted).solve()


class _GasPath:
    """Follows the gas from the turbine to the stack, gathering results on the way."""

    def __init__(
        self, fuel: Content, signals: Mapping[str, Array], settings: Settings, noted: Problems
    ) -> None:
        self.fuel, self.signals, self.settings, self.noted = fuel, signals, settings, noted
        self.gas: FlueGas = burn(fuel, signals, noted)
        self.pressure = signals.get("gas_pressure", np.array([STANDARD_PRESSURE]))
        model = CoolPropGas if settings.properties == "coolprop" else MatrixGas
        self.properties = model(self.gas, self.pressure)
        self.results = fuel_results(fuel)

    def solve(self) -> dict[str, Array]:
        self._composition()
        self._dew_points()
        if "fuel_flow" in self.signals:
            self._flows()
        if "che_inlet_temperature" in self.signals:
            inlet = self._inlet()
            outlet = duty = None
            if "che_outlet_temperature" in self.signals:
                outlet, duty = self._outlet(inlet)
            if "hrsg_inlet_temperature" in self.signals:
                self._efficiencies(inlet, outlet, duty)
        return self.results

    def _kelvin(self, signal: str) -> Array:
        return self.signals[signal] + ZERO_CELSIUS

    def _capacity(self, saturation: Array) -> Array:
        """The most vapour that the gas can hold: infinite above the boiling point."""
        capacity: Array = saturation / at_least(self.pressure - saturation, 0.0)
        return capacity * self.gas.dry_total

    def _cooled(self, start: State, temperature: Array) -> tuple[State, Array]:
        """The gas brought to this temperature in the exchanger, and the heat that it gives up."""
        capacity = self._capacity(saturation_pressure(temperature))
        if self.settings.exchanger == "surface":
            vapour = np.minimum(start.vapour, capacity)
        elif self.settings.exchanger == "contact":
            vapour = np.where(np.isinf(capacity), start.vapour, capacity)
        else:
            vapour = start.vapour
        end = self.properties.state(temperature, vapour)
        return end, self.properties.heat_between(start, end)

    def _composition(self) -> None:
        gas = self.gas
        percent = 100 / (gas.dry_total + gas.water)
        n2, o2, argon, co2, so2 = gas.dry[:5] * percent
        self.results |= {
            "excess_air": gas.excess_air,
            "flue_h2o_pct": gas.water * percent,
            "flue_co2_pct": co2,
            "flue_o2_pct": o2,
            "flue_n2_pct": n2,
            "flue_ar_pct": argon,
            "flue_so2_ppm": so2 * 1e4,
        }

    def _dew_points(self) -> None:
        results, signals = self.results, self.signals
        water_pressure = results["flue_h2o_pct"] * self.pressure * 0.01
        dew = results["dew_point_c"] = dew_point(water_pressure) - ZERO_CELSIUS
        self.noted.note(problems.TOO_DRY, np.isnan(dew) & (water_pressure >= 0))
        for result, signal in (
            ("dew_point_margin_k", "che_inlet_temperature"),
            ("outlet_margin_k", "che_outlet_temperature"),
            ("tube_margin_k", "feedwater_temperature"),
        ):
            if signal in signals:
                results[result] = signals[signal] - dew
        so3 = results["flue_so2_ppm"] * self.pressure * (self.settings.so3_conversion * 1e-8)
        acid = acid_dew_point(water_pressure, so3) - ZERO_CELSIUS
        # For a trace of SO₃ the correlation runs on below the water's own dew point.
        acid = results["acid_dew_point_c"] = np.maximum(acid, dew)
        if "che_inlet_temperature" in signals:
            results["acid_margin_k"] = signals["che_inlet_temperature"] - acid

    def _flows(self) -> None:
        flow = self.signals["fuel_flow"]
        co2_flow = flow * _CO2_MASS
        self.results |= {
            "flue_gas_kg_s": (self.gas.dry_mass + self.gas.water * WATER_MASS) * flow,
            "fuel_power_kw": self.fuel.lhv * flow,
            "co2_kg_s": self.fuel.co2 * co2_flow,
            "fossil_co2_kg_s": self.fuel.fossil_co2 * co2_flow,
        }

    def _inlet(self) -> State:
        temperature = self._kelvin("che_inlet_temperature")
        saturation = saturation_pressure(temperature)
        vapour = np.minimum(self.gas.water, self._capacity(saturation))
        partial = self.pressure * vapour / (self.gas.dry_total + vapour)
        self.results["inlet_humidity_pct"] = 100 * partial / saturation
        self.results["moisture_in_g_kg"] = vapour * (1000 * WATER_MASS) / self.gas.dry_mass
        return self.properties.state(temperature, vapour)

    def _outlet(self, inlet: State) -> tuple[State, Array]:
        results, signals = self.results, self.signals
        leaving = self._kelvin("che_outlet_temperature")
        heated = self.noted.note(problems.EXCHANGER_HEATING, leaving > inlet.temperature + 20)
        outlet, duty = self._cooled(inlet, blank(leaving, heated))
        outlet_dew = results["outlet_dew_point_c"] = self._outlet_dew_point(inlet, outlet)
        if "stack_temperature" in signals:
            results["stack_margin_k"] = signals["stack_temperature"] - outlet_dew
        moisture = outlet.vapour * (1000 * WATER_MASS) / self.gas.dry_mass
        results["moisture_out_g_kg"] = moisture
        results["delta_d_g_kg"] = results["moisture_in_g_kg"] - moisture
        results["fuel_gain_lhv_pct"] = 100 * duty / self.fuel.lhv
        results["fuel_gain_hhv_pct"] = 100 * duty / self.fuel.hhv
        coldest = None
        if "coolant_inlet_temperature" in signals:
            coldest, utmost = self._cooled(inlet, self._kelvin("coolant_inlet_temperature"))
            results["effectiveness_pct"] = 100 * duty / blank(utmost, utmost <= 0)
        if "fuel_flow" in signals:
            self._recovery(inlet, outlet, duty)
            if coldest is not None and "coolant_outlet_temperature" in signals:
                self._water_side(inlet, outlet, coldest)
        return outlet, duty

    def _outlet_dew_point(self, inlet: State, outlet: State) -> Array:
        """The gas leaves saturated, or with the water that it came with."""
        saturated = self.signals["che_outlet_temperature"]
        unchanged = np.minimum(self.results["dew_point_c"], self.signals["che_inlet_temperature"])
        if self.settings.exchanger == "surface":
            dew = np.minimum(unchanged, saturated)
        else:
            dew = np.where(outlet.vapour == inlet.vapour, unchanged, saturated)
        return blank(dew, np.isnan(outlet.vapour))

    def _recovery(self, inlet: State, outlet: State, duty: Array) -> None:
        flow = self.signals["fuel_flow"]
        condensed = inlet.vapour - outlet.vapour
        heat = duty * flow
        latent = condensed * flow * (outlet.vapour_enthalpy - outlet.liquid_enthalpy)
        entropy = self.properties.entropy_between(inlet, outlet)
        sink = self.settings.sink_temperature + ZERO_CELSIUS
        per_kwh = self.results["co2_factor_lhv_g_kwh"]
        self.results |= {
            "condensate_kg_s": condensed * flow * WATER_MASS,
            "recovered_heat_kw": heat,
            "latent_heat_kw": latent,
            "sensible_heat_kw": heat - latent,
            "recovered_exergy_kw": heat - sink * entropy * flow,
            "co2_avoided_kg_s": heat * per_kwh * (100 / 3.6e6 / self.settings.boiler_efficiency),
        }

    def _water_side(self, inlet: State, outlet: State, coldest: State) -> None:
        heat = self.results["recovered_heat_kw"]
        cold, warm = coldest.temperature, self._kelvin("coolant_outlet_temperature")
        dew = self.results["dew_point_c"] + ZERO_CELSIUS
        split = np.minimum(np.maximum(dew, outlet.temperature), inlet.temperature)
        dry_duty = self.properties.sensible_heat(inlet, split)
        # A contact exchanger that evaporates has no condensing zone.
        dry_heat = np.minimum(dry_duty * self.signals["fuel_flow"], heat)
        self.results["ua_kw_k"] = conductance(
            heat, dry_heat, (inlet.temperature, split, outlet.temperature), (cold, warm)
        )
        if "coolant_flow" in self.signals:
            taken = (liquid_enthalpy(warm) - coldest.liquid_enthalpy) * self.signals["coolant_flow"]
            ratio = taken / blank(heat, heat <= 0)
            self.results["heat_balance_error_pct"] = ratio * (100 / WATER_MASS) - 100

    def _efficiencies(self, inlet: State, outlet: State | None, duty: Array | None) -> None:
        hot = self._kelvin("hrsg_inlet_temperature")
        no_cooling = (hot <= inlet.temperature) | (hot <= LOSS_REFERENCE)
        hot = blank(hot, self.noted.note(problems.HRSG_NOT_COOLING, no_cooling))
        hrsg_duty = self.properties.heat_between(self.properties.state(hot, self.gas.water), inlet)
        reference = np.array([LOSS_REFERENCE])

        def efficiency(heat: Array, leaving: State) -> Array:
            loss = self.properties.sensible_heat(leaving, reference)
            return 100 * heat / (heat + loss)

        alone = self.results["hrsg_efficiency_pct"] = efficiency(hrsg_duty, inlet)
        if outlet is not None and duty is not None:
            total = self.results["total_efficiency_pct"] = efficiency(hrsg_duty + duty, outlet)
            self.results["efficiency_gain_pp"] = total - alone
