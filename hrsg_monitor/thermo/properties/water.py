"""Water at saturation, in array form. The tests compare each function with CoolProp."""

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import KPA_PER_MPA, Array, at_least, polynomial, within
from hrsg_monitor.thermo.properties.fit import coolprop_fit

# Below 0 °C the equations describe supercooled liquid, to 2 % at the lowest temperature.
LOWEST_TEMPERATURE = 223.1  # K
_LOWEST_PRESSURE = 6.4e-3  # kPa
CRITICAL_TEMPERATURE = 647.096  # K
_CRITICAL_PRESSURE = 22_064.0  # kPa

# IAPWS R7-97(2012), Table 34.
_N1 = 0.11670521452767e4
_N2 = -0.72421316703206e6
_N3 = -0.17073846940092e2
_N4 = 0.12020824702470e5
_N5 = -0.32325550322333e7
_N6 = 0.14915108613530e2
_N7 = -0.48232657361591e4
_N8 = 0.40511340542057e6
_N9 = -0.23855557567849
_N10 = 0.65017534844798e3


def saturation_pressure(temperature: Array) -> Array:
    """Vapour pressure (kPa) of liquid water at this temperature (K).

    IAPWS R7-97(2012), equations 29b and 30. NaN below -50 °C and above the critical point.

    >>> round(float(saturation_pressure(np.array(300.0))), 5)
    3.53659
    """
    temperature = within(temperature, LOWEST_TEMPERATURE, CRITICAL_TEMPERATURE)
    theta = temperature + _N9 / (temperature - _N10)
    a = polynomial((1, _N1, _N2), theta)
    b = polynomial((_N3, _N4, _N5), theta)
    c = polynomial((_N6, _N7, _N8), theta)
    beta: Array = 2 * c / (-b + np.sqrt(b**2 - 4 * a * c))
    return (beta**2) ** 2 * KPA_PER_MPA


def dew_point(vapour_pressure: Array) -> Array:
    """Temperature (K) at which water at this partial pressure (kPa) starts to condense.

    IAPWS R7-97(2012), equations 29a and 31. NaN below -50 °C and above the critical pressure.

    >>> round(float(dew_point(np.array(101.325))), 2)
    373.12
    """
    vapour_pressure = within(vapour_pressure, _LOWEST_PRESSURE, _CRITICAL_PRESSURE)
    beta = np.sqrt(np.sqrt(vapour_pressure / KPA_PER_MPA))
    e = polynomial((1, _N3, _N6), beta)
    f = polynomial((_N1, _N4, _N7), beta)
    g = polynomial((_N2, _N5, _N8), beta)
    d = 2 * g / (-f - np.sqrt(f**2 - 4 * e * g))
    return np.asarray((_N10 + d - np.sqrt((_N10 + d) ** 2 - 4 * (_N9 + _N10 * d))) / 2)


def vapour_per_dry_gas(vapour_pressure: Array, pressure: Array | float) -> Array:
    """kmol of vapour for each kmol of dry gas, by Dalton's law. Pressures are in kPa.

    Galashov et al. (2017), row 21. Infinite where the water would boil.

    >>> float(vapour_per_dry_gas(np.array(20.0), 100.0))
    0.25
    """
    return vapour_pressure / at_least(pressure - vapour_pressure, 0.0)


def partial_pressure(vapour: Array, dry_gas: Array, pressure: Array) -> Array:
    """kPa of the vapour, from the kmol of it and of dry gas. Galashov et al. (2017), row 13."""
    return pressure * vapour / (dry_gas + vapour)


def liquid_enthalpy(temperature: Array) -> Array:
    """kJ/kmol of liquid water at this temperature (K, 0 to 200 °C), from its vapour at 25 °C."""
    return polynomial(coolprop_fit().liquid_enthalpy, temperature)


def liquid_density(temperature: Array) -> Array:
    """kg/m³ of liquid water at this temperature (K, 0 to 200 °C)."""
    return polynomial(coolprop_fit().liquid_density, temperature)


def vaporisation_entropy(temperature: Array) -> Array:
    """kJ/(kmol K) from the liquid to its vapour as an ideal gas at 100 kPa, from 0 to 200 °C."""
    return polynomial(coolprop_fit().vaporisation_entropy, temperature)
