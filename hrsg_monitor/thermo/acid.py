"""The sulphuric acid dew point."""

import numpy as np

from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE, Array, within

_MMHG_PER_KPA = 760 / STANDARD_PRESSURE


def acid_dew_point(water_pressure: Array, so3_pressure: Array) -> Array:
    """Temperature (K) at which acid condenses from these partial pressures (kPa).

    By Verhoff and Banchero. NaN with no SO₃ or no water.

    >>> round(float(acid_dew_point(np.array(12.4576), np.array(3.3220e-4))))
    402
    """
    water = np.log(within(water_pressure, 1e-300, np.inf) * _MMHG_PER_KPA)
    so3 = np.log(within(so3_pressure, 1e-300, np.inf) * _MMHG_PER_KPA)
    kelvin: Array = 1000 / (2.276 - 0.02943 * water + (0.0062 * water - 0.0858) * so3)
    return kelvin
