"""The sulphuric acid dew point."""

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE, Array, within

# SO₂ in the wet gas, in ppm. Less than this is a trace, which gives very little acid. Pipeline gas
# with its odorant gives 0.1 to 2 ppm, and oil with 0.1 % sulphur gives about 20 ppm in a turbine.
TRACE_SO2_PPM = 3.0
ACID_MASS = 98.08  # kg/kmol of H₂SO₄
_MMHG_PER_KPA = 760 / STANDARD_PRESSURE


def acid_dew_point(water_pressure: Array, so3_pressure: Array) -> Array:
    """Temperature (K) at which acid condenses from these partial pressures (kPa).

    The correlation of Verhoff and Banchero (1974), Chemical Engineering Progress 70(8), 71-72.
    NaN with no SO₃ or no water.

    >>> round(float(acid_dew_point(np.array(12.4576), np.array(3.3220e-4))))
    402
    """
    ln_h2o = np.log(within(water_pressure, 1e-300, np.inf) * _MMHG_PER_KPA)
    ln_so3 = np.log(within(so3_pressure, 1e-300, np.inf) * _MMHG_PER_KPA)
    kelvin: Array = 1000 / (2.276 - 0.02943 * ln_h2o - 0.0858 * ln_so3 + 0.0062 * ln_h2o * ln_so3)
    return kelvin
