"""One flue gas on its way from the turbine to the stack: its states, and the heat between them."""

from collections.abc import Mapping

import numpy as np

from hrsg_monitor.thermo.exchanger.film import WetGas
from hrsg_monitor.thermo.fuel.fuel_content import Content
from hrsg_monitor.thermo.gas_path.air import duct_pressure
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS, burn, with_measured_water
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, first_usable
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.properties.flue_properties import (
    CoolPropGas,
    MatrixGas,
    State,
    latent_heat,
    vaporisation_heat,
)
from hrsg_monitor.thermo.properties.water import (
    CRITICAL_TEMPERATURE,
    dew_point,
    partial_pressure,
    saturation_pressure,
    vapour_per_dry_gas,
)
from hrsg_monitor.thermo.settings import Choices


class GasPath:
    """Temperatures are in K and pressures in kPa. Amounts and heats are per kg of fuel."""

    def __init__(
        self, fuel: Content, signals: Mapping[str, Array], choices: Choices, problems: Problems
    ) -> None:
        self.fuel, self.exchanger = fuel, choices.exchanger
        self.gas = self.burnt = burn(fuel, signals, problems)
        if "h2o_wet" in signals:  # more water than the fuel and air bring is a steam leak
            self.gas = with_measured_water(self.burnt, signals["h2o_wet"] / PERCENT)
        self.pressure = duct_pressure(signals)
        model = CoolPropGas if choices.properties == "coolprop" else MatrixGas
        self.properties = model(self.gas, self.pressure)
        self.water_pressure = partial_pressure(self.gas.water, self.gas.dry_total, self.pressure)
        # The measured moisture gives a dew point even when the excess air is not known.
        if "h2o_wet" in signals:
            measured = self.pressure * signals["h2o_wet"] / PERCENT
            self.water_pressure = first_usable(self.water_pressure, measured)
        self.dew_point = dew_point(self.water_pressure)

    def max_vapour(self, temperature: Array) -> Array:
        """The kmol that saturate the gas: infinite above the boiling point."""
        saturation = saturation_pressure(np.minimum(temperature, CRITICAL_TEMPERATURE))
        return self.gas.dry_total * vapour_per_dry_gas(saturation, self.pressure)

    def moisture(self, vapour: Array) -> Array:
        """kg of water per kg of dry gas."""
        return vapour * WATER_MASS / self.gas.dry_mass

    def entering(self, temperature: Array) -> State:
        """The gas before the exchanger: it holds all its water, or as much as saturates it."""
        vapour = self.gas.water
        if not (temperature >= self.dew_point).all():
            vapour = np.minimum(vapour, self.max_vapour(temperature))
        return self.properties.state(temperature, vapour)

    def cooled_in_bulk(self, start: State, temperature: Array) -> State:
        """The gas at this temperature, with its moisture set by saturation alone (no cold wall)."""
        most = self.max_vapour(temperature)
        if self.exchanger == "surface":
            vapour = np.minimum(start.vapour, most)
        elif self.exchanger == "contact":
            vapour = np.where(np.isinf(most), start.vapour, most)
        else:
            vapour = start.vapour
        return self.properties.state(temperature, vapour)

    def heat(self, start: State, end: State) -> Array:
        """kJ given up on the way. The condensate leaves at the end temperature."""
        return self.properties.sensible_heat(start, end) + latent_heat(start, end)

    def wet_gas(self, inlet: State, outlet_temperature: Array) -> WetGas:
        """The gas for the film model, with the c_p and L that give `heat` at this outlet."""
        colder = np.minimum(outlet_temperature, inlet.temperature - 1)
        cooling = self.properties.sensible_heat(inlet, self.properties.state(colder, inlet.vapour))
        return WetGas(
            temperature=inlet.temperature,
            moisture=self.moisture(inlet.vapour),
            dew_point=np.minimum(self.dew_point, inlet.temperature),
            pressure=self.pressure,
            water_to_gas_mass=self.moisture(self.gas.dry_total),
            heat_capacity=cooling / (inlet.temperature - colder) / self.gas.dry_mass,
            latent_heat=vaporisation_heat(outlet_temperature) / WATER_MASS,
        )
