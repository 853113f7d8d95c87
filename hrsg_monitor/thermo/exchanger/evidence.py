"""What a plant's instruments say about the condensed water, and how far each can be trusted.

There are three indications: the condensate meter, the heat that the coolant takes up, and a model
of the exchanger. Temperatures are in K. Water is in kg, and heat in kJ, per kg of the dry gas that
goes through the exchanger.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hrsg_monitor.thermo.exchanger.film import (
    WetGas,
    condensed_on_cold_wall,
    condensed_on_even_wall,
)
from hrsg_monitor.thermo.gas_path.air import DRY_AIR
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    PERCENT,
    Array,
    Mask,
    at_least,
    blank,
    first_usable,
    kelvin,
    root_sum_square,
)
from hrsg_monitor.thermo.properties.coolant import WATER_HEAT_CAPACITY as WATER_HEAT_CAPACITY
from hrsg_monitor.thermo.properties.coolant import Coolant
from hrsg_monitor.thermo.signals import AIR_ANALYSERS, CALCULATION_SIGNALS, uncertainty_of

# 95 % half-widths of ordinary plant instruments, for those that have no `uncertainty`. Flows are
# shares of the reading, so that they suit any size of plant.
DEFAULT_HALF_WIDTHS = {
    "che_inlet_temperature": 1.5,
    "che_outlet_temperature": 1.0,
    "mixed_gas_temperature": 1.5,
    "coolant_inlet_temperature": 0.3,
    "coolant_outlet_temperature": 0.3,
}
DEFAULT_SHARES = {"fuel_flow": 0.02, "coolant_flow": 0.04, "condensate_flow": 0.04}
_DEFAULT_AIR_SHARE = 0.035  # of α; that is 0.25 points at 14 % O₂
_METER_ZERO_ERROR = 0.01  # of the water in the gas: what a condensate meter may show with no flow
# The film model's 95 % interval. Its upper part is a share of the water that the coldest possible
# wall would condense beyond the bulk figure. Fins and deposits warm the wall, so its lower part is
# at least a larger share of what the model itself finds beyond the bulk figure. The manual says
# how often this interval covers measurements.
_COLDER_WALL = 0.3
_WARMER_WALL = 0.6
_WITH_ASSUMED_RISE = 1.5  # the interval is this much wider if a coolant thermometer is missing
GAS_FILM_EXPONENT = 0.6  # across a bank of tubes, h grows as this power of the gas's flow
_MIN_SHARE = 1e-3  # of the gas; a meter's reading is never divided by less
# Measured temperatures may cross by this many K through the errors of the thermometers alone.
_CROSSING_TOLERANCE = 2.0
_COLDEST_COOLANT = kelvin(np.zeros(1))


class Errors(NamedTuple):
    """95 % half-widths of the quantities that the indications are computed from."""

    metered: Array
    coolant_heat: Array
    sensible_heat: Array
    bulk: Array  # of the water that the gas cannot hold at t₂
    gas_flow: Array  # as a share of the flow

    def with_meters_times(self, factor: Array) -> "Errors":
        return self._replace(metered=self.metered * factor, coolant_heat=self.coolant_heat * factor)


class Indication(NamedTuple):
    """One figure for an unknown, and how far its 95 % interval reaches each way."""

    value: Array
    below: Array
    above: Array

    def without(self, samples: Mask) -> "Indication":
        return self._replace(value=blank(self.value, samples))


NO_INDICATION = Indication(ABSENT, ABSENT, ABSENT)


class Indications(NamedTuple):
    """Of the condensed water."""

    meter: Indication
    water_side: Indication
    model: Indication

    @property
    def has_both_meters(self) -> Mask:
        return np.isfinite(self.meter.value + self.water_side.value)


@dataclass(frozen=True)
class Evidence:
    """The measurements of a surface exchanger. NaN means not measured, failed or rejected."""

    leaves_saturated: ClassVar[bool] = False

    gas: WetGas
    share: Array  # of the gas, which goes through the exchanger
    outlet_temperature: Array
    metered: Array
    coolant_heat: Array
    coolant_inlet: Array
    coolant_rise: Array
    rise_is_assumed: Mask
    film_ratio: Array
    errors: Errors

    @cached_property
    def bulk(self) -> Array:
        """The water that the gas cannot hold at t₂."""
        return self.gas.condensed_in_bulk(self.outlet_temperature)

    @property
    def min_condensed(self) -> Array:
        return self.bulk

    @cached_property
    def max_condensed(self) -> Array:
        """No exchanger dries the gas further than saturation at the coolant's inlet."""
        return np.maximum(self.gas.condensed_in_bulk(self._coldest_wall), self.bulk)

    @cached_property
    def cold_wall_span(self) -> Array:
        """How much more than the bulk figure a wall at the coolant's inlet temperature gives."""
        on_wall = condensed_on_even_wall(self.gas, self.outlet_temperature, self._coldest_wall)
        return at_least(on_wall - self.bulk, 0.0)

    @property
    def _coldest_wall(self) -> Array:
        return first_usable(self.coolant_inlet, _COLDEST_COOLANT)

    @cached_property
    def heat_per_water(self) -> Array:
        """The heat that comes with each further kg of condensate."""
        return self.gas.latent_heat

    def with_share(self, share: Array) -> Self:
        """The same readings, if this share of the gas goes through."""
        factor = at_least(self.share, _MIN_SHARE) / at_least(share, _MIN_SHARE)
        return replace(
            self,
            share=share,
            metered=self.metered * factor,
            coolant_heat=self.coolant_heat * factor,
            errors=self.errors.with_meters_times(factor),
        )

    def with_slower_gas(self) -> Self:
        """Behind a bypass the gas is slower. Its film passes less heat, so the wall is colder."""
        slowing = first_usable(self.share, np.ones(1)) ** GAS_FILM_EXPONENT
        return replace(self, film_ratio=self.film_ratio * slowing)

    def unstated_errors(self, dry_gas_flow: Array, inputs: Mapping[str, Array]) -> Errors:
        """The errors of only those instruments that have no stated `uncertainty`."""
        if not any(uncertainty_of(name) in inputs for name in CALCULATION_SIGNALS):
            return self.errors
        found = _errors(type(self), self.gas, self.outlet_temperature, dry_gas_flow, inputs, False)
        return found.with_meters_times(1 / at_least(self.share, _MIN_SHARE))

    def indications(self, model: Indication | None = None) -> Indications:
        """The `model` is slow and hardly depends on the share, so pass it on if you have it."""
        errors = self.errors
        of_heat = root_sum_square(errors.coolant_heat, errors.sensible_heat) / self.heat_per_water
        return Indications(
            Indication(self.by_meter(), errors.metered, errors.metered),
            Indication(self.by_heat(), of_heat, of_heat),
            model or self.model(),
        )

    def model(self) -> Indication:
        return self.model_indication(self.by_model(), self.errors)

    def by_meter(self) -> Array:
        return self.metered

    def by_heat(self) -> Array:
        sensible_heat = self.gas.heat(self.outlet_temperature, np.zeros(1))
        return (self.coolant_heat - sensible_heat) / self.gas.latent_heat

    def by_model(self) -> Array:
        return condensed_on_cold_wall(
            self.gas,
            self.outlet_temperature,
            self.coolant_inlet,
            self.coolant_rise,
            self.film_ratio,
        )

    def model_indication(self, by_model: Array, errors: Errors) -> Indication:
        # The minimum keeps the model's weight finite when the wall is certainly dry.
        above = at_least(_COLDER_WALL * self.cold_wall_span, 1e-6)
        below = np.fmax(_WARMER_WALL * (by_model - self.bulk), above)
        widening = np.where(self.rise_is_assumed, _WITH_ASSUMED_RISE, 1.0)
        return Indication(
            by_model, *(root_sum_square(reach * widening, errors.bulk) for reach in (below, above))
        )

    def outlet_with(self, indicated: Array) -> tuple[Array, Array]:
        """The possible condensate that is nearest to this one, and the t₂ that goes with it.

        Where nothing is indicated, that is the bulk figure.
        """
        possible = np.minimum(at_least(indicated, 0.0), self.max_condensed)
        condensed = first_usable(possible, self.bulk)
        # No gas is colder than its own dew point, although a wet probe can give such a reading.
        temperature = self.outlet_temperature
        if (too_cold := condensed < self.bulk).any():
            temperature = np.where(too_cold, self.gas.dew_point_after(condensed), temperature)
        return condensed, temperature


def has_evidence(signals: Collection[str], has_cold_wall: bool) -> bool:
    """Whether these signals say more about the outlet's moisture than t₂ alone does."""

    def has(*names: str) -> bool:
        return all(name in signals for name in names)

    by_coolant = has("coolant_outlet_temperature", "coolant_flow", "fuel_flow")
    if has("condensate_flow", "fuel_flow"):
        return True
    if has_cold_wall:
        return has("coolant_inlet_temperature") or by_coolant
    return has("coolant_inlet_temperature") and by_coolant


def half_width(thermometer: str, inputs: Mapping[str, Array]) -> Array:
    """The stated `uncertainty` of a thermometer, or else its default."""
    stated = inputs.get(uncertainty_of(thermometer), ABSENT)
    return np.where(stated > 0, stated, DEFAULT_HALF_WIDTHS[thermometer])


def coolant_is_impossible(
    gas: WetGas, outlet_temperature: Array, inputs: Mapping[str, Array]
) -> Mask:
    """While the gas cools, the coolant must warm, and stay colder than the gas at both ends."""
    cold, warm = _coolant_temperatures(inputs)
    crossed = (cold > outlet_temperature + _CROSSING_TOLERANCE) | (
        warm > gas.temperature + _CROSSING_TOLERANCE
    )
    return (outlet_temperature < gas.temperature - _CROSSING_TOLERANCE) & (
        crossed | (warm < cold - _CROSSING_TOLERANCE / 2)
    )


def gather(
    kind: type[Evidence],
    gas: WetGas,
    outlet_temperature: Array,
    dry_gas_flow: Array,
    inputs: Mapping[str, Array],
) -> Evidence:
    """Collects the evidence from the inputs, as if all of `dry_gas_flow` (kg/s) went through."""
    cold, warm = _coolant_temperatures(inputs)
    coolant = Coolant.of(inputs)
    coolant_per_gas = inputs.get("coolant_flow", ABSENT) / dry_gas_flow
    rise = warm - cold
    assumed = np.isnan(rise)
    if assumed.any():
        # One thermometer is missing, so the rise is computed from the coolant's flow. With no flow
        # either, the coolant is assumed to warm half of the way to the dew point.
        surface = first_usable(cold, warm)
        on_wall = condensed_on_even_wall(gas, outlet_temperature, surface)
        heat = gas.heat(
            outlet_temperature, np.fmax(on_wall, gas.condensed_in_bulk(outlet_temperature))
        )
        capacity = coolant.heat_capacity(surface) * coolant_per_gas
        by_flow = blank(heat / capacity, capacity <= 0)
        rise = first_usable(
            rise, np.minimum(by_flow, gas.temperature - surface), (gas.dew_point - cold) / 2
        )
    return kind(
        gas,
        np.ones(1),
        outlet_temperature,
        metered=inputs.get("condensate_flow", ABSENT) / dry_gas_flow,
        coolant_heat=coolant.heat(coolant_per_gas, cold, warm),
        coolant_inlet=first_usable(cold, np.maximum(warm - rise, _COLDEST_COOLANT)),
        coolant_rise=at_least(rise, 0.0),
        rise_is_assumed=assumed,
        film_ratio=inputs["film_ratio"],
        errors=_errors(kind, gas, outlet_temperature, dry_gas_flow, inputs, with_stated=True),
    )


def _errors(
    kind: type[Evidence],
    gas: WetGas,
    outlet_temperature: Array,
    dry_gas_flow: Array,
    inputs: Mapping[str, Array],
    with_stated: bool,
) -> Errors:
    """The errors from each instrument's stated `uncertainty`, or else from its default.

    They are per kg of all the dry gas. Without `with_stated`, stated uncertainties count as zero.
    """

    def chosen(stated: Array, default: Array | float) -> Array:
        return np.where(stated > 0, stated if with_stated else 0.0, default)

    def stated(name: str) -> Array:
        return inputs.get(uncertainty_of(name), ABSENT)

    def kelvins(name: str) -> Array:
        return chosen(stated(name), DEFAULT_HALF_WIDTHS[name])

    def share(name: str) -> Array:
        return chosen(stated(name) / inputs.get(name, ABSENT).clip(1e-300), DEFAULT_SHARES[name])

    air = chosen(_stated_air_share(inputs), _DEFAULT_AIR_SHARE)
    gas_flow = root_sum_square(air, share("fuel_flow"))
    cold, warm = _coolant_temperatures(inputs)
    rise = root_sum_square(
        (warm - cold) * share("coolant_flow"),
        kelvins("coolant_inlet_temperature"),
        kelvins("coolant_outlet_temperature"),
    )
    cooling = root_sum_square(
        (gas.temperature - outlet_temperature) * gas_flow,
        kelvins("che_inlet_temperature"),
        kelvins("che_outlet_temperature"),
    )
    metered = inputs.get("condensate_flow", ABSENT) / dry_gas_flow
    coolest = np.minimum(outlet_temperature, gas.dew_point)
    _, per_kelvin = gas.saturation_and_slope(coolest)
    bulk = root_sum_square(gas.moisture * air, per_kelvin * kelvins("che_outlet_temperature"))
    if not kind.leaves_saturated:
        # The bulk figure is uncertain only where the gas is saturated, or could be.
        bulk = at_least(bulk - per_kelvin * (outlet_temperature - coolest), 0.0)
    coolant_capacity = Coolant.of(inputs).heat_capacity(cold) * inputs.get("coolant_flow", ABSENT)
    return Errors(
        metered=root_sum_square(
            metered * share("condensate_flow"), _METER_ZERO_ERROR * gas.moisture
        ),
        coolant_heat=rise * coolant_capacity / dry_gas_flow,
        sensible_heat=cooling * gas.heat_capacity,
        bulk=bulk,
        gas_flow=gas_flow,
    )


def _coolant_temperatures(inputs: Mapping[str, Array]) -> tuple[Array, Array]:
    return (
        kelvin(inputs.get("coolant_inlet_temperature", ABSENT)),
        kelvin(inputs.get("coolant_outlet_temperature", ABSENT)),
    )


def _stated_air_share(inputs: Mapping[str, Array]) -> Array:
    """The relative half-width of α, which is nearly proportional to 1 / (20.95 % − O₂)."""
    shares = [
        inputs[uncertainty_of(name)]
        / (PERCENT * DRY_AIR["O2"] - inputs[name] if name.startswith("o2") else inputs[name])
        for name in (*AIR_ANALYSERS, "exhaust_flow")
        if uncertainty_of(name) in inputs
    ]
    return first_usable(*shares, ABSENT)
