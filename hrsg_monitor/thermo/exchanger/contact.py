"""The evidence of a contact condenser. Units are those of the module `evidence`.

Its gas leaves saturated, so the condensed water and t₂ fix each other. The reading of t₂ is
therefore one more indication, and takes the place of the film model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from hrsg_monitor.thermo.exchanger.evidence import Errors, Evidence, Indication
from hrsg_monitor.thermo.numerics.arrays import ZERO_CELSIUS, Array, blank, first_usable
from hrsg_monitor.thermo.numerics.roots import bisect

_FREEZING = np.array([ZERO_CELSIUS])


@dataclass(frozen=True)
class ContactEvidence(Evidence):
    leaves_saturated: ClassVar[bool] = True

    @cached_property
    def bulk(self) -> Array:
        """It is negative where the gas takes up water. Above the boiling point it is 0."""
        return first_usable(self.by_model(), np.zeros(1)) + 0 * self.outlet_temperature

    @property
    def min_condensed(self) -> Array:
        return np.array([-np.inf])

    @cached_property
    def cold_wall_span(self) -> Array:
        return np.zeros(1)

    @cached_property
    def heat_per_water(self) -> Array:
        """To lose more water, saturated gas must also get colder."""
        gas = self.gas
        _, slope = gas.saturation_and_slope(np.minimum(self.outlet_temperature, gas.dew_point))
        return gas.latent_heat + gas.heat_capacity / slope

    def by_meter(self) -> Array:
        """A drain that runs dry does not say how much water evaporates."""
        return blank(self.metered, (self.metered < self.errors.metered) & (self.bulk < 0))

    def by_heat(self) -> Array:
        gas = self.gas

        def excess(temperature: Array) -> Array:
            return gas.heat(temperature, gas.beyond_saturation(temperature)) - self.coolant_heat

        return gas.beyond_saturation(bisect(excess, _FREEZING, gas.temperature))

    def by_model(self) -> Array:
        condensed = self.gas.beyond_saturation(self.outlet_temperature)
        return blank(condensed, np.isinf(condensed))

    def model_indication(self, by_model: Array, errors: Errors) -> Indication:
        return Indication(by_model, errors.bulk, errors.bulk)

    def outlet_with(self, indicated: Array) -> tuple[Array, Array]:
        condensed = np.minimum(indicated, self.max_condensed)
        temperature = first_usable(self.gas.dew_point_after(condensed), self.outlet_temperature)
        return first_usable(condensed, self.bulk), temperature
