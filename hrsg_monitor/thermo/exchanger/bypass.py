"""The share of the gas that goes through the exchanger, and not round it.

The mixed temperature, the meters and the pressure drop each indicate the share. Those that agree
are averaged, like the indications of the condensed water. Units are those of the module `evidence`.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger.agreement import MAX_MISFIT, misfit, weighted_mean
from hrsg_monitor.thermo.exchanger.evidence import NO_INDICATION, Evidence, Indication, half_width
from hrsg_monitor.thermo.exchanger.film import WetGas
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    Array,
    Mask,
    blank,
    first_usable,
    kelvin,
    root_sum_square,
)
from hrsg_monitor.thermo.numerics.records import choose
from hrsg_monitor.thermo.problems import MIXED_OUTSIDE, SHARE_UNKNOWN, Problems

MIN_COOLING = 3.0  # K from t₁ to t₂; with less, the thermometers' errors outweigh the cooling
_MIXING_TOLERANCE = 3.0  # K by which those errors alone may put the mixed gas outside t₂ to t₁
_VAPOUR_HEAT_CAPACITY = 1.88  # kJ/(kg K)
_FLOW_EXPONENT = 1.8  # the pressure drop of a bank of tubes grows as this power of the flow
# Of the share. The law is rough, and a thin deposit or warmer gas also raises the pressure drop.
_PRESSURE_DROP_ERROR = 0.12
_PRESSURE_DROP_ZERO_ERROR = 0.02
_MAX_HALF_WIDTH = 0.5  # with this, the interval is as wide as all the possible shares
_ALL = Indication(np.ones(1), np.zeros(1), np.zeros(1))


class Share(NamedTuple):
    value: Array  # 0 to 1, or NaN if nothing tells it
    half_width: Array
    # The exchanger's performance can be judged: the bypass is shut, or the mixed temperature
    # accounts for it. The meters and the pressure drop are too rough, and depend on a deposit.
    is_sure: Mask


NO_BYPASS = Share(np.ones(1), np.zeros(1), np.ones(1, bool))


def has_bypass(signals: Collection[str]) -> bool:
    return "mixed_gas_temperature" in signals or "bypass_open" in signals


def find_share(
    gas: WetGas,
    outlet_temperature: Array,
    condensed: Array,
    dry_gas_flow: Array,
    inputs: Mapping[str, Array],
    problems: Problems,
    by_meters: Indication = NO_INDICATION,
) -> Share:
    """`condensed` need only be a rough figure."""
    by_mixing = _by_mixing(gas, outlet_temperature, condensed, inputs, problems)
    by_pressure_drop = _by_pressure_drop(dry_gas_flow * (1 + gas.moisture), inputs)
    value, width = _agreed([by_mixing, by_meters, by_pressure_drop])

    has_mixing = np.isfinite(by_mixing.value)
    gas_goes_round = (by_mixing.value < 1) & (misfit(by_mixing, _ALL) > MAX_MISFIT)
    switch = inputs.get("bypass_open", ABSENT)
    # A damper that is called shut may leak. If one is open and no gas goes round, water does.
    is_shut = (switch == 0) & ~gas_goes_round
    is_sure = is_shut | gas_goes_round | (has_mixing & ~(switch > 0))
    value, width = np.where(is_shut, 1.0, value), np.where(is_shut, 0.0, width)

    cooling = gas.temperature - outlet_temperature
    problems.note(SHARE_UNKNOWN, np.isnan(value) & (cooling >= MIN_COOLING))
    return Share(value, width, is_sure)


def share_of_heat(share: Share, gas: WetGas, outlet_temperature: Array) -> Array:
    """The share to compute with. An exchanger that cools nothing gives no heat at any share."""
    is_idle = gas.temperature - outlet_temperature < MIN_COOLING
    return np.where(np.isnan(share.value) & is_idle, 1.0, share.value)


def share_by_meters(evidence: Evidence, model: Indication) -> Indication:
    """The share at which the meters fit the gas, as a multiple of the evidence's own share.

    Two meters give it by the balance of energy alone. One meter also needs the model's water.
    """
    gas, errors = evidence.gas, evidence.errors
    sensible = gas.heat(evidence.outlet_temperature, np.zeros(1))
    model_error = np.maximum(model.below, model.above)

    def quotient(top: Array, top_error: Array, bottom: Array, bottom_error: Array) -> Indication:
        if np.isnan(top).all():
            return NO_INDICATION
        share = top / blank(bottom, bottom <= bottom_error)
        error = root_sum_square(top_error, share * bottom_error) / bottom
        return Indication(share, error, error)

    by_both = quotient(
        evidence.coolant_heat - gas.latent_heat * evidence.metered,
        root_sum_square(errors.coolant_heat, gas.latent_heat * errors.metered),
        sensible,
        errors.sensible_heat,
    )
    by_coolant = quotient(
        evidence.coolant_heat,
        errors.coolant_heat,
        sensible + gas.latent_heat * model.value,
        root_sum_square(errors.sensible_heat, gas.latent_heat * model_error),
    )
    by_condensate = quotient(evidence.metered, errors.metered, model.value, model_error)
    return _first_of([by_both, by_coolant, by_condensate])


def _by_mixing(
    gas: WetGas, outlet: Array, condensed: Array, inputs: Mapping[str, Array], problems: Problems
) -> Indication:
    """The bypassed gas gives up, from t₁ to the mixed temperature, what the rest gains from t₂."""
    inlet, mixed = gas.temperature, kelvin(inputs.get("mixed_gas_temperature", ABSENT))
    too_cold = mixed < np.minimum(inlet, outlet) - _MIXING_TOLERANCE
    too_warm = mixed > np.maximum(inlet, outlet) + _MIXING_TOLERANCE
    outside = problems.note(MIXED_OUTSIDE, too_cold | too_warm)
    mixed = blank(mixed, outside | (inlet - outlet < MIN_COOLING))
    dried_capacity = gas.heat_capacity - _VAPOUR_HEAT_CAPACITY * condensed
    given_up = gas.heat_capacity * (inlet - mixed)
    share = given_up / (given_up + dried_capacity * (mixed - outlet))
    error = root_sum_square(
        half_width("mixed_gas_temperature", inputs),
        half_width("che_inlet_temperature", inputs) * (1 - share),
        half_width("che_outlet_temperature", inputs) * share,
    ) / (inlet - outlet)
    return Indication(share, error, error)


def _by_pressure_drop(gas_flow: Array, inputs: Mapping[str, Array]) -> Indication:
    of_clean = inputs.get("che_pressure_drop", ABSENT) / inputs["clean_pressure_drop"]
    share = of_clean ** (1 / _FLOW_EXPONENT) * inputs["rated_gas_flow"] / gas_flow
    error = root_sum_square(_PRESSURE_DROP_ERROR * share, _PRESSURE_DROP_ZERO_ERROR)
    return Indication(share, error, error)


def _agreed(indications: list[Indication]) -> tuple[Array, Array]:
    """The mean of those that agree with the first that has a value, and its half-width."""
    possible = [one.without(one.value + one.above < 0) for one in indications]
    leader = _first_of(possible)
    agreeing = [one.without(misfit(one, leader) > MAX_MISFIT) for one in possible]
    mean, weights = weighted_mean(agreeing)
    parts = (
        first_usable(w * one.below, np.zeros(1)) for w, one in zip(weights, agreeing, strict=True)
    )
    return mean.clip(0, 1), np.minimum(root_sum_square(*parts), _MAX_HALF_WIDTH)


def _first_of(indications: list[Indication]) -> Indication:
    """For each sample, the first that has a value."""
    first = indications[0]
    for other in indications[1:]:
        first = choose(np.isnan(first.value) & np.isfinite(other.value), [first, other])
    return first
