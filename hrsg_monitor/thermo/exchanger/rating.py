"""Rates an exchanger of known size by the film model, and fits its size to measurements.

Temperatures are in K. A resistance is that of the whole surface, in K/kW, so no area is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger.evidence import GAS_FILM_EXPONENT
from hrsg_monitor.thermo.exchanger.film import march
from hrsg_monitor.thermo.exchanger.operation import Operation
from hrsg_monitor.thermo.numerics.arrays import Array, at_least
from hrsg_monitor.thermo.settings import SETTINGS

_CELLS, _BISECTIONS, _SECANT_STEPS = 14, 3, 8
_FIT_ITERATIONS, _DEPOSIT_ITERATIONS = 6, 3
# The step in a parameter for a derivative by finite differences.
_DERIVATIVE_STEP = 0.01
# The scatter expected between the model and a plant: in K for t₂, and as a share for the heat.
_OUTLET_SCATTER, _HEAT_SCATTER = 0.3, 0.01
# An instrument's error stays the same from hour to hour, so any number of hours counts as only this
# many independent samples.
_INDEPENDENT_SAMPLES = 10
# The prior standard deviations of ln(1 / hA), ln r and the two exponents, and then the prior means
# of the exponents.
_PRIOR_DEVIATIONS = np.array([np.inf, 0.7, 0.15, 0.2])
_GAS_EXPONENT, _COOLANT_EXPONENT = GAS_FILM_EXPONENT, 0.4


class Rated(NamedTuple):
    outlet_temperature: Array
    condensate: Array  # kg/s
    heat: Array  # kW


@dataclass(frozen=True)
class Exchanger:
    """Each film's coefficient grows as a power of its flow, from its value at the rated flow."""

    rated_gas_flow: float
    rated_coolant_capacity: float
    gas_resistance: Array  # 1 / hA
    film_ratio: Array  # r = h / U
    gas_exponent: Array
    coolant_exponent: Array  # applies to the wall and the coolant's film together

    def resistances(self, at: Operation) -> tuple[Array, Array]:
        """The resistance of the gas film, and that of the clean wall with the coolant's film."""
        gas_load = at.gas_flow / self.rated_gas_flow
        coolant_load = at.coolant_capacity / self.rated_coolant_capacity
        wall = self.gas_resistance * self.film_ratio / coolant_load**self.coolant_exponent
        return self.gas_resistance / gas_load**self.gas_exponent, wall

    def clean_resistance(self, at: Operation) -> Array:
        """1 / UA of the dry surface."""
        gas, wall = self.resistances(at)
        return gas + wall

    def rate(self, at: Operation, deposit: Array | float = 0.0) -> Rated:
        """The outlet temperature, condensate and heat for this gas and this flow of coolant."""
        return self._rate(at, deposit, lambda heat: heat / at.coolant_capacity)

    def rate_at_measured_rise(self, at: Operation, deposit: Array | float = 0.0) -> Rated:
        """Like `rate`, but from the coolant's measured temperatures, so it needs no flow meter."""
        return self._rate(at, deposit, lambda heat: at.coolant_rise)

    def _rate(self, at: Operation, deposit: Array | float, rise: Callable[[Array], Array]) -> Rated:
        clean_film, clean_wall = self.resistances(at)
        # A negative deposit means better than the baseline. It may exceed the wall's whole
        # resistance, and the rest is then taken from the gas film.
        wall = np.maximum(clean_wall + deposit, clean_wall / 10)
        film = clean_film + clean_wall + deposit - wall
        gas, inlet = at.gas, at.coolant_inlet

        def imbalance(heat: Array) -> Array:
            """The kW that the surface would pass if the gas gave up `heat`, minus `heat`."""
            end = march(gas, heat / at.gas_flow, inlet, rise(heat), wall / film, _CELLS)
            return end.mean_flux / film - heat

        maximum_duty = at.gas_flow * gas.heat(inlet, gas.condensed_in_bulk(inlet))
        heat = _root(imbalance, maximum_duty)
        end = march(gas, heat / at.gas_flow, inlet, rise(heat), wall / film, _CELLS)
        return Rated(end.temperature, end.condensed * at.gas_flow, heat)


def exchanger_of_size(
    ua: float, film_ratio: float, gas_flow: float, coolant_capacity: float
) -> Exchanger:
    """An exchanger whose dry surface has this UA, in kW/K, at these flows."""
    gas_resistance = 1 / (ua * (1 + film_ratio))
    parameters = np.array([gas_resistance, film_ratio, _GAS_EXPONENT, _COOLANT_EXPONENT])
    return Exchanger(gas_flow, coolant_capacity, *parameters)


def fit_exchanger(at: Operation, film_ratio: float) -> Exchanger:
    """The exchanger that best gives these t₂ and metered heats, by the Gauss-Newton method.

    Parameters that the measurements do not determine stay near `film_ratio` and the usual
    exponents.
    """
    gas = at.gas
    # As a first guess, the gas approaches the coolant's mean temperature exponentially.
    coolant = at.coolant_inlet + at.coolant_rise / 3
    approach = (gas.temperature - coolant) / at_least(at.outlet_temperature - coolant, 1.0)
    conductance = at.gas_flow * gas.heat_capacity * np.log(at_least(approach, 1.05))
    prior = np.array(
        [-np.log(np.median(conductance)), np.log(film_ratio), _GAS_EXPONENT, _COOLANT_EXPONENT]
    )
    flows = float(np.median(at.gas_flow)), float(np.median(at.coolant_capacity))
    weight = np.sqrt(_INDEPENDENT_SAMPLES / at.gas_flow.size)

    def exchanger(parameters: Array) -> Exchanger:
        resistance, ratio, gas_exponent, coolant_exponent = parameters
        return Exchanger(*flows, np.exp(resistance), np.exp(ratio), gas_exponent, coolant_exponent)

    best, allowed = prior, SETTINGS["film_ratio"]
    for _ in range(_FIT_ITERATIONS):
        trials = np.vstack([best, best + _DERIVATIVE_STEP * np.eye(best.size)])
        rated = exchanger(trials.T[:, :, np.newaxis]).rate_at_measured_rise(at)
        residuals = weight * np.hstack([*_residuals(at, rated)])
        residuals = np.hstack([residuals, (trials - prior) / _PRIOR_DEVIATIONS])
        jacobian = (residuals[1:] - residuals[0]).T / _DERIVATIVE_STEP
        step = np.linalg.lstsq(jacobian, -residuals[0])[0]
        best = best + step / max(abs(step).max(), 1)
        best[1] = best[1].clip(np.log(allowed.low), np.log(allowed.high))
    return exchanger(best)


def fit_deposit(clean: Exchanger, at: Operation) -> Array:
    """For each sample, the resistance of the deposit that best explains its t₂ and heat."""
    resistance = clean.clean_resistance(at)
    share = np.zeros_like(resistance)
    for _ in range(_DEPOSIT_ITERATIONS):
        trials = np.array([share, share + _DERIVATIVE_STEP])
        residuals = _residuals(at, clean.rate_at_measured_rise(at, trials * resistance))
        residual, slope = residuals[:, 0], (residuals[:, 1] - residuals[:, 0]) / _DERIVATIVE_STEP
        step = -(residual * slope).sum(axis=0) / at_least((slope**2).sum(axis=0), 1e-12)
        share = np.clip(share + step.clip(-0.5, 1), -0.8, 5)
    return share * resistance


def _residuals(at: Operation, rated: Rated) -> Array:
    of_outlet = (rated.outlet_temperature - at.outlet_temperature) / _OUTLET_SCATTER
    of_heat = np.nan_to_num(rated.heat / at.metered_heat - 1) / _HEAT_SCATTER
    return np.array([of_outlet, of_heat])


def _root(falling: Callable[[Array], Array], high: Array) -> Array:
    """Where the function crosses zero, between nearly 0 and `high`.

    A few bisections come first. Then follows the Illinois form of the false-position method, which
    also narrows the bracket from the side where the curve is steep.
    """
    low = high / 1000
    at_low, at_high = at_least(falling(low), 1e-9), np.minimum(falling(high), -1e-9)
    was_low = np.zeros(1, bool)
    for attempt in range(_BISECTIONS + _SECANT_STEPS):
        secant = attempt >= _BISECTIONS
        guess = low + (high - low) * (at_low / (at_low - at_high) if secant else 0.5)
        value = falling(guess)
        is_low = value > 0
        damping = np.where(secant & (is_low == was_low), 0.5, 1.0)
        low, at_low = np.where(is_low, guess, low), np.where(is_low, value, at_low * damping)
        high, at_high = np.where(is_low, high, guess), np.where(is_low, at_high * damping, value)
        was_low = is_low
    return guess
