"""The 95 % intervals of the condensed water and of the heat. Units are those of `evidence`."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger.agreement import Estimate
from hrsg_monitor.thermo.exchanger.evidence import Errors, Evidence
from hrsg_monitor.thermo.numerics.arrays import Array, at_least, root_sum_square
from hrsg_monitor.thermo.properties.coolant import WATER_HEAT_CAPACITY

# The share of the heat by which a balance on the condensate meter alone can miss: mist passes the
# drain, and one probe is not the mean of an uneven gas. It is sized on the laboratory runs.
_UNCLOSED_BALANCE = 0.1


class Spread(NamedTuple):
    """How far a 95 % interval reaches below and above a value."""

    below: Array
    above: Array

    def times(self, factor: Array | float) -> "Spread":
        return Spread(self.below * factor, self.above * factor)

    def with_errors(self, *half_widths: Array) -> "Spread":
        """With these further errors, which are independent."""
        return Spread(*(root_sum_square(reach, *half_widths) for reach in self))

    def plus(self, other: "Spread") -> "Spread":
        return Spread(self.below + other.below, self.above + other.above)

    def covering(self, shift: Array) -> "Spread":
        """Widened where it does not yet hold the value moved by `shift`. NaN changes nothing."""
        return Spread(np.fmax(self.below, -shift), np.fmax(self.above, shift))


NO_SPREAD = Spread(np.zeros(1), np.zeros(1))


class Uncertainty(NamedTuple):
    """Per kg of all the dry gas, bypassed or not."""

    water: Spread
    heat: Spread


def uncertainty_of_estimate(
    known: Evidence, errors: Errors, estimate: Estimate, share_error: Array
) -> Uncertainty:
    """From the model's own error, from these errors of the instruments, and from the share's."""
    gas, (by_meter, by_water_side, _) = known.gas, estimate.weights
    condensed = _of_indications(known, errors, estimate)
    # An error of the sensible heat moves the water side's condensate the other way. In the heat
    # the two effects cancel.
    water = condensed.with_errors(
        by_water_side * errors.sensible_heat / known.heat_per_water,
        (by_meter + by_water_side) * errors.gas_flow * abs(estimate.condensed),
    )
    heat = condensed.times(known.heat_per_water)
    heat = heat.with_errors((1 - by_water_side) * errors.sensible_heat)
    heat = _with_open_balance(heat, known, estimate)
    water, heat = water.times(estimate.share), heat.times(estimate.share)
    if not share_error.any():
        return Uncertainty(water, heat)
    # What a meter has measured stays as it is, whichever share of the gas it came from.
    sensible = gas.heat(estimate.outlet_temperature, np.zeros(1))
    modelled = (1 - by_meter - by_water_side) * estimate.condensed
    water_per_share = modelled - by_water_side * sensible / gas.latent_heat
    heat_per_share = sensible + gas.latent_heat * water_per_share
    water = water.with_errors(share_error * water_per_share)
    return Uncertainty(water, heat.with_errors(share_error * heat_per_share))


def _of_indications(known: Evidence, errors: Errors, estimate: Estimate) -> Spread:
    by_meter, by_water_side, by_model = estimate.weights
    model = known.model_indication(estimate.by_model, errors)
    of_meters = root_sum_square(
        _weighted(by_meter, errors.metered),
        _weighted(by_water_side, errors.coolant_heat / known.heat_per_water),
    )
    # With no indication the figure is the bulk one, and a cold wall may have condensed more.
    unseen = np.where(by_meter + by_water_side + by_model > 0, 0.0, known.cold_wall_span)
    below = root_sum_square(of_meters, _weighted(by_model, model.below))
    above = root_sum_square(of_meters, _weighted(by_model, model.above), unseen)
    return Spread(below if known.leaves_saturated else np.minimum(below, estimate.condensed), above)


def _with_open_balance(spread: Spread, known: Evidence, estimate: Estimate) -> Spread:
    """A condensate meter weighs water. Only the coolant can show that the heat is right too."""
    by_meter, by_water_side, _ = estimate.weights
    if not by_meter.any():
        return spread
    heat = known.gas.heat(estimate.outlet_temperature, estimate.condensed)
    alone = np.where(by_water_side > 0, 0.0, by_meter)
    # The balance has the condensate leave at t₂, but it may drain as cold as the coolant enters.
    subcooling = np.nan_to_num(at_least(estimate.outlet_temperature - known.coolant_inlet, 0.0))
    of_subcooling = alone * WATER_HEAT_CAPACITY * subcooling * estimate.condensed
    below, above = spread.with_errors(alone * _UNCLOSED_BALANCE * heat)
    coolant_heat = known.coolant_heat * known.share / estimate.share
    gap = np.where((by_meter > 0) & (by_water_side > 0), coolant_heat - heat, np.nan)
    return Spread(below, root_sum_square(above, of_subcooling)).covering(gap)


def _weighted(weight: Array, half_width: Array) -> Array:
    return np.where(weight > 0, weight * half_width, 0.0)
