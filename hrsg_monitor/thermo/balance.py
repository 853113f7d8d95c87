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
from hrsg_monitor.thermo.blocks import Keep
from hrsg_monitor.thermo.combustion import WATER_MASS, burn
from hrsg_monitor.thermo.components import molar_mass
from hrsg_monitor.thermo.exchanger import conductance
from hrsg_monitor.thermo.flue_properties import (
    LOSS_REFERENCE,
    CoolPropGas,
    MatrixGas,
    State,
    latent_heat,
)
from hrsg_monitor.thermo.fuel_content import Content
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.water import (
    dew_point,
    liquid_enthalpy,
    saturation_pressure,
)

_CO2_MASS = molar_mass("CO2")


@dataclass(frozen=True)
class Settings:
    # "dry" never condenses. With "contact" it gives the two smooth sides of a surface's kink.
    exchanger: Literal["surface", "contact", "dry"] = "surface"
    properties: Literal["matrix", "coolprop"] = "matrix"
    boiler_efficiency: float = 90.0  # % of LHV
    so3_conversion: float = 5.0  # % of the SO₂
    sink_temperature: float = 15.0  # °C


def balance(
    fuel: Content, signals: Mapping[str, Array], settings: Settings, noted: Problems, keep: Keep
) -> None:
    _GasPath(fuel, signals, settings, noted, keep).solve()


class _GasPath:
    """Follows the gas from the turbine to the stack, and hands over results on the way."""

    def __init__(
        self,
        fuel: Content,
        signals: Mapping[str, Array],
        settings: Settings,
        noted: Problems,
        keep: Keep,
    ) -> None:
        self.fuel, self.signals, self.settings = fuel, signals, settings
        self.noted, self.keep = noted, keep
        self.gas = gas = burn(fuel, signals, noted)
        self.pressure = signals.get("gas_pressure", np.array([STANDARD_PRESSURE]))
        model = CoolPropGas if settings.properties == "coolprop" else MatrixGas
        self.properties = model(gas, self.pressure)
        self.percent = 100 / (gas.dry_total + gas.water)  # of the wet gas, for each kmol
        self.water_pressure = gas.water * self.percent * self.pressure * 0.01
        self.dew = dew_point(self.water_pressure) - ZERO_CELSIUS

    def solve(self) -> None:
        self._fuel()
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

    def _kelvin(self, signal: str) -> Array:
        return self.signals[signal] + ZERO_CELSIUS

    def _capacity(self, saturation: Array) -> Array:
        """The most vapour that the gas can hold: infinite above the boiling point."""
        capacity: Array = saturation / at_least(self.pressure - saturation, 0.0)
        return capacity * self.gas.dry_total

    def _cooled(self, start: State, temperature: Array) -> State:
        """The gas brought to this temperature in the exchanger."""
        capacity = self._capacity(saturation_pressure(temperature))
        if self.settings.exchanger == "surface":
            vapour = np.minimum(start.vapour, capacity)
        elif self.settings.exchanger == "contact":
            vapour = np.where(np.isinf(capacity), start.vapour, capacity)
        else:
            vapour = start.vapour
        return self.properties.state(temperature, vapour)

    def _heat(self, start: State, end: State) -> Array:
        return self.properties.sensible_heat(start, end) + latent_heat(start, end)

    def _fuel(self) -> None:
        fuel, grams_per_kwh = self.fuel, _CO2_MASS * 3.6e6
        per_lhv = grams_per_kwh / fuel.lhv
        self.keep({"lhv_mj_kg": fuel.lhv * 1e-3, "hhv_mj_kg": fuel.hhv * 1e-3})
        self.keep(
            {
                "co2_factor_lhv_g_kwh": fuel.co2 * per_lhv,
                "co2_factor_hhv_g_kwh": fuel.co2 * grams_per_kwh / fuel.hhv,
                "fossil_co2_factor_lhv_g_kwh": fuel.fossil_co2 * per_lhv,
            }
        )

    def _composition(self) -> None:
        self.keep({"excess_air": self.gas.excess_air})
        for species in ("H2O", "CO2", "O2", "N2", "Ar"):
            self.keep({f"flue_{species.lower()}_pct": self.gas.amount(species) * self.percent})

    def _dew_points(self) -> None:
        dew, signals = self.dew, self.signals
        self.noted.note(problems.TOO_DRY, np.isnan(dew) & (self.water_pressure >= 0))
        for result, signal in (
            ("dew_point_margin_k", "che_inlet_temperature"),
            ("outlet_margin_k", "che_outlet_temperature"),
            ("tube_margin_k", "feedwater_temperature"),
        ):
            if signal in signals:
                self.keep({result: signals[signal] - dew})
        so2 = self.gas.amount("SO2") * self.percent * 1e4
        so3 = so2 * self.pressure * (self.settings.so3_conversion * 1e-8)
        # For a trace of SO₃ the correlation runs on below the water's own dew point.
        acid = np.maximum(acid_dew_point(self.water_pressure, so3) - ZERO_CELSIUS, dew)
        self.keep({"dew_point_c": dew, "flue_so2_ppm": so2, "acid_dew_point_c": acid})
        if "che_inlet_temperature" in signals:
            self.keep({"acid_margin_k": signals["che_inlet_temperature"] - acid})

    def _flows(self) -> None:
        flow = self.signals["fuel_flow"]
        co2_flow = flow * _CO2_MASS
        self.keep(
            {
                "flue_gas_kg_s": (self.gas.dry_mass + self.gas.water * WATER_MASS) * flow,
                "fuel_power_kw": self.fuel.lhv * flow,
                "co2_kg_s": self.fuel.co2 * co2_flow,
                "fossil_co2_kg_s": self.fuel.fossil_co2 * co2_flow,
            }
        )

    def _inlet(self) -> State:
        temperature = self._kelvin("che_inlet_temperature")
        saturation = saturation_pressure(temperature)
        vapour, humidity = self.gas.water, 100 * self.water_pressure / saturation
        if not humidity.max() <= 100:
            vapour = np.minimum(vapour, self._capacity(saturation))
            humidity = np.minimum(humidity, 100)
        self.keep({"inlet_humidity_pct": humidity, "moisture_in_g_kg": self._moisture(vapour)})
        return self.properties.state(temperature, vapour)

    def _moisture(self, vapour: Array) -> Array:
        return vapour * (1000 * WATER_MASS) / self.gas.dry_mass

    def _outlet(self, inlet: State) -> tuple[State, Array]:
        signals = self.signals
        leaving = self._kelvin("che_outlet_temperature")
        heated = self.noted.note(problems.EXCHANGER_HEATING, leaving > inlet.temperature + 20)
        outlet = self._cooled(inlet, blank(leaving, heated))
        self._outlet_water(inlet, outlet)
        latent = latent_heat(inlet, outlet)
        duty = self.properties.sensible_heat(inlet, outlet) + latent
        gain = 100 * duty
        self.keep({"fuel_gain_lhv_pct": gain / self.fuel.lhv})
        self.keep({"fuel_gain_hhv_pct": gain / self.fuel.hhv})
        if "coolant_inlet_temperature" in signals:
            utmost = self._heat(
                inlet, self._cooled(inlet, self._kelvin("coolant_inlet_temperature"))
            )
            self.keep({"effectiveness_pct": gain / blank(utmost, utmost <= 0)})
        if "fuel_flow" in signals:
            heat = duty * signals["fuel_flow"]
            self._recovery(inlet, outlet, heat, latent * signals["fuel_flow"])
            if "coolant_inlet_temperature" in signals and "coolant_outlet_temperature" in signals:
                self._water_side(inlet, outlet, heat)
        return outlet, duty

    def _outlet_water(self, inlet: State, outlet: State) -> None:
        """The gas leaves saturated, or with the water that it came with."""
        saturated = self.signals["che_outlet_temperature"]
        unchanged = np.minimum(self.dew, self.signals["che_inlet_temperature"])
        if self.settings.exchanger == "surface":
            dew = np.minimum(unchanged, saturated)
        else:
            dew = np.where(outlet.vapour == inlet.vapour, unchanged, saturated)
        dew = blank(dew, np.isnan(outlet.vapour))
        self.keep({"outlet_dew_point_c": dew, "moisture_out_g_kg": self._moisture(outlet.vapour)})
        self.keep({"delta_d_g_kg": self._moisture(inlet.vapour - outlet.vapour)})
        if "stack_temperature" in self.signals:
            self.keep({"stack_margin_k": self.signals["stack_temperature"] - dew})

    def _recovery(self, inlet: State, outlet: State, heat: Array, latent: Array) -> None:
        flow = self.signals["fuel_flow"]
        entropy = self.properties.entropy_between(inlet, outlet)
        sink = self.settings.sink_temperature + ZERO_CELSIUS
        boiler_fuel = heat / self.fuel.lhv * (100 / self.settings.boiler_efficiency)
        self.keep(
            {
                "condensate_kg_s": (inlet.vapour - outlet.vapour) * flow * WATER_MASS,
                "recovered_heat_kw": heat,
                "latent_heat_kw": latent,
                "sensible_heat_kw": heat - latent,
                "recovered_exergy_kw": heat - sink * entropy * flow,
                "co2_avoided_kg_s": boiler_fuel * self.fuel.co2 * _CO2_MASS,
            }
        )

    def _water_side(self, inlet: State, outlet: State, heat: Array) -> None:
        cold, warm = (self._kelvin(f"coolant_{end}_temperature") for end in ("inlet", "outlet"))
        dew = self.dew + ZERO_CELSIUS
        split = np.minimum(np.maximum(dew, outlet.temperature), inlet.temperature)
        dry_duty = self.properties.sensible_heat(inlet, self.properties.state(split, inlet.vapour))
        # A contact exchanger that evaporates has no condensing zone.
        dry_heat = np.minimum(dry_duty * self.signals["fuel_flow"], heat)
        gas = (inlet.temperature, split, outlet.temperature)
        self.keep({"ua_kw_k": conductance(heat, dry_heat, gas, (cold, warm))})
        if "coolant_flow" in self.signals:
            taken = (liquid_enthalpy(warm) - liquid_enthalpy(cold)) * self.signals["coolant_flow"]
            ratio = taken / blank(heat, heat <= 0)
            self.keep({"heat_balance_error_pct": ratio * (100 / WATER_MASS) - 100})

    def _efficiencies(self, inlet: State, outlet: State | None, duty: Array | None) -> None:
        hot = self._kelvin("hrsg_inlet_temperature")
        no_cooling = (hot <= inlet.temperature) | (hot <= LOSS_REFERENCE)
        hot = blank(hot, self.noted.note(problems.HRSG_NOT_COOLING, no_cooling))
        hrsg_duty = self._heat(self.properties.state(hot, self.gas.water), inlet)

        def efficiency(heat: Array, leaving: State) -> Array:
            return 100 * heat / (heat + self.properties.stack_loss(leaving))

        alone = efficiency(hrsg_duty, inlet)
        self.keep({"hrsg_efficiency_pct": alone})
        if outlet is not None and duty is not None:
            total = efficiency(hrsg_duty + duty, outlet)
            self.keep({"total_efficiency_pct": total, "efficiency_gain_pp": total - alone})
