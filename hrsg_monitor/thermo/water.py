"""Water at saturation, in array form. The tests hold each function against CoolProp."""

import numpy as np

from hrsg_monitor.thermo.arrays import Array, blank, polynomial
from hrsg_monitor.thermo.fit import coolprop_fit

# Below 0 °C the equations describe supercooled liquid, to 2 % at the lowest temperature.
LOWEST_TEMPERATURE, CRITICAL_TEMPERATURE = 223.1, 647.096  # K
_LOWEST_PRESSURE, _CRITICAL_PRESSURE = 6.4e-3, 22_064.0  # kPa

# IAPWS-IF97, Table 34. Its saturation line is one quadratic, solved for either variable.
_N1, _N2, _N3 = 0.11670521452767e4, -0.72421316703206e6, -0.17073846940092e2
_N4, _N5, _N6 = 0.12020824702470e5, -0.32325550322333e7, 0.14915108613530e2
_N7, _N8, _N9, _N10 = -0.48232657361591e4, 0.40511340542057e6, -0.23855557567849, 0.65017534844798e3


def saturation_pressure(temperature: Array) -> Array:
    """Vapour pressure (kPa) of liquid water at this temperature (K).

    NaN below -50 °C and above the critical point.

    >>> round(float(saturation_pressure(np.array(300.0))), 5)
    3.53659
    """
    outside = (temperature < LOWEST_TEMPERATURE) | (temperature > CRITICAL_TEMPERATURE)
    temperature = blank(temperature, outside)
    theta = temperature + _N9 / (temperature - _N10)
    a = (theta + _N1) * theta + _N2
    b = polynomial((_N3, _N4, _N5), theta)
    c = polynomial((2 * _N6, 2 * _N7, 2 * _N8), theta)
    root: Array = c / (np.sqrt(b * b - 2 * a * c) - b)
    root *= root
    root *= root
    root *= 1000
    return root


def dew_point(vapour_pressure: Array) -> Array:
    """Temperature (K) at which water at this partial pressure (kPa) starts to condense.

    NaN below -50 °C and above the critical pressure.

    >>> round(float(dew_point(np.array(101.325))), 2)
    373.12
    """
    outside = (vapour_pressure < _LOWEST_PRESSURE) | (vapour_pressure > _CRITICAL_PRESSURE)
    beta = np.sqrt(np.sqrt(blank(vapour_pressure, outside) * 1e-3))
    e = (beta + _N3) * beta + _N6
    f = polynomial((_N1, _N4, _N7), beta)
    g = polynomial((-2 * _N2, -2 * _N5, -2 * _N8), beta)
    d = g / (f + np.sqrt(f * f + 2 * e * g))
    # (n10 + D)² - 4 (n9 + n10 D), rearranged
    gap = _N10 - d
    temperature: Array = 0.5 * (_N10 + d - np.sqrt(gap * gap - 4 * _N9))
    return temperature


def liquid_enthalpy(temperature: Array) -> Array:
    """kJ/kmol of liquid water at this temperature (K, 0 to 200 °C), from its vapour at 25 °C."""
    return polynomial(coolprop_fit().liquid_enthalpy, temperature)


def liquid_entropy(temperature: Array) -> Array:
    """kJ/(kmol K) of the same, from its vapour at 25 °C and 100 kPa."""
    return polynomial(coolprop_fit().liquid_entropy, temperature)
