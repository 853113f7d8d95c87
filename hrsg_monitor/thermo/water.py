"""Water at saturation, in array form. The tests hold each function against CoolProp."""

import numpy as np

from hrsg_monitor.thermo.arrays import Array, polynomial, within
from hrsg_monitor.thermo.fit import coolprop_fit

# Below 0 °C the equations describe supercooled liquid, to 2 % at the lowest temperature.
LOWEST_TEMPERATURE, CRITICAL_TEMPERATURE = 223.1, 647.096  # K
_LOWEST_PRESSURE, _CRITICAL_PRESSURE = 6.4e-3, 22_064.0  # kPa

# IAPWS-IF97, Table 34. Its saturation line is one quadratic, solved for either variable.
_N1, _N2, _N3 = 0.11670521452767e4, -0.72421316703206e6, -0.17073846940092e2
_N4, _N5, _N6 = 0.12020824702470e5, -0.32325550322333e7, 0.14915108613530e2
_N7, _N8, _N9, _N10 = -0.48232657361591e4, 0.40511340542057e6, -0.23855557567849, 0.65017534844798e3
_QUADRATIC = np.array([[1, _N1, _N2], [_N3, _N4, _N5], [_N6, _N7, _N8]])
_QUADRATIC *= [[1000**-0.25], [1], [1000**0.25]]  # so that β⁴ is in kPa
# The middle coefficient is halved, which saves two operations in each root.
_IN_THETA, _IN_BETA = (
    (matrix * [[1], [0.5], [1]]).tolist() for matrix in (_QUADRATIC, _QUADRATIC.T)
)


def saturation_pressure(temperature: Array) -> Array:
    """Vapour pressure (kPa) of liquid water at this temperature (K).

    NaN below -50 °C and above the critical point.

    >>> round(float(saturation_pressure(np.array(300.0))), 5)
    3.53659
    """
    temperature = within(temperature, LOWEST_TEMPERATURE, CRITICAL_TEMPERATURE)
    theta = temperature + _N9 / (temperature - _N10)
    a, b, c = (polynomial(row, theta) for row in _IN_THETA)
    a *= c
    c /= np.sqrt(b * b - a) - b  # β
    c *= c
    c *= c
    return c


def dew_point(vapour_pressure: Array) -> Array:
    """Temperature (K) at which water at this partial pressure (kPa) starts to condense.

    NaN below -50 °C and above the critical pressure.

    >>> round(float(dew_point(np.array(101.325))), 2)
    373.12
    """
    beta = np.sqrt(np.sqrt(within(vapour_pressure, _LOWEST_PRESSURE, _CRITICAL_PRESSURE)))
    e, f, g = (polynomial(row, beta) for row in _IN_BETA)
    gap = _N10 + g / (f + np.sqrt(f * f - e * g))  # n10 - D
    return np.asarray(_N10 - 0.5 * (gap + np.sqrt(gap * gap - 4 * _N9)))


def liquid_enthalpy(temperature: Array) -> Array:
    """kJ/kmol of liquid water at this temperature (K, 0 to 200 °C), from its vapour at 25 °C."""
    return polynomial(coolprop_fit().liquid_enthalpy, temperature)


def vaporisation_entropy(temperature: Array) -> Array:
    """kJ/(kmol K) from the liquid to its vapour as an ideal gas at 100 kPa, from 0 to 200 °C."""
    return polynomial(coolprop_fit().vaporisation_entropy, temperature)
