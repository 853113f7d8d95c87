"""Tells when the plant last moved. A reading can be frozen only against a plant that moves."""

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import Greatest, LastBefore, State
from hrsg_monitor.thermo.numerics.arrays import Array

_NEARLY_ZERO = 1e-3  # keeps the logarithm of an idle flow finite


class MovementState(State):
    band: LastBefore
    crossing: LastBefore
    crossing_time: LastBefore
    start: Greatest


def start_of_last_movement(
    series: Series, absolute: Limit, share: Limit, state: MovementState
) -> Array:
    """When the last movement of any of these signals began. A movement has one of the two sizes.

    Each signal's scale is cut into bands that are half a movement wide. Noise crosses one edge back
    and forth, but a movement crosses two edges in the same direction.

    >>> t1 = Series.of([95.9, 96.1, 95.9, 96.1, 98.0], every=1000)
    >>> start_of_last_movement(t1, 3.0, 0.0, MovementState())
    array([ -inf,  -inf,  -inf,  -inf, 3000.])
    """
    values, usable, times = series.values, series.usable, series.times
    scale = np.where(share > 0, np.log(abs(values) + _NEARLY_ZERO), values)
    band = np.floor(2 * (scale / np.where(share > 0, share, absolute)))
    bands_crossed = np.where(usable, band - state.band(usable, band), 0)
    crosses = abs(bands_crossed) > 0
    goes_on = bands_crossed * state.crossing(crosses, bands_crossed) > 0
    last_crossing = state.crossing_time(crosses, times)
    starts = np.where(abs(bands_crossed) > 1, times, np.where(goes_on, last_crossing, -np.inf))
    return state.start(starts.max(axis=0, initial=-np.inf))
