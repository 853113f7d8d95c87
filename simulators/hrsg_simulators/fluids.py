"""Water, its vapour, and its mixtures with ethylene glycol."""

import numpy as np

from hrsg_simulators import Array

WATER_MOLAR_MASS = 18.015  # kg/kmol
WATER_HEAT_CAPACITY = 4.182  # kJ/(kg K)
VAPOUR_HEAT_CAPACITY = 33.8  # kJ/(kmol K)
_LIQUID_HEAT_CAPACITY = WATER_HEAT_CAPACITY * WATER_MOLAR_MASS  # kJ/(kmol K)
_VAPORISATION_AT_ZERO = 45_054.0  # kJ/kmol


def vapour_pressure(t: Array) -> Array:
    """Buck's equation over liquid water."""
    return np.asarray(0.61121 * np.exp((18.678 - t / 234.5) * t / (257.14 + t)))


def log_pressure_slope(t: Array) -> Array:
    """d ln p / dt, near enough for Newton's method."""
    return np.asarray(4290 / (t + 243.0) ** 2)


def dew_point(partial_pressure: Array) -> Array:
    """Buck's equation, which is a quadratic in the temperature, solved for it."""
    log = np.log(partial_pressure / 0.61121)
    half = 234.5 * (18.678 - log) / 2
    return np.asarray(half - np.sqrt(half**2 - 234.5 * 257.14 * log))


def vaporisation(gas: Array, liquid: Array) -> Array:
    """kJ/kmol from vapour at the first temperature to liquid at the second."""
    return _VAPORISATION_AT_ZERO + VAPOUR_HEAT_CAPACITY * gas - _LIQUID_HEAT_CAPACITY * liquid


def heat_capacity(t: Array, glycol: Array | float = 0.0) -> Array:
    """kJ/(kg K) of water with this mass % of glycol."""
    return WATER_HEAT_CAPACITY - glycol * (0.0123 + 0.000107 * glycol - 0.0001 * (t - 20))


def density(t: Array, glycol: Array | float = 0.0) -> Array:
    """kg/m³ of water with this mass % of glycol."""
    return np.asarray(1000 - 0.0178 * abs(t - 4) ** 1.7 + glycol * (1.34 - 0.0055 * (t - 20)))
