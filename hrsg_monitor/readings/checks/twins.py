"""Compares the instruments that measure the same signal, which are called twins."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import Beyond, State
from hrsg_monitor.readings.quality import IS_TEMPORARY, IS_USED, Status
from hrsg_monitor.thermo.numerics.arrays import Array, first_usable

# Two instruments may differ by this many times the tolerance. They are often on opposite sides of a
# duct, where the gas differs.
_PAIR_FACTOR = 3


class TwinLimits(NamedTuple):
    """How far an instrument may be from the median of its twins. A share is of that median."""

    absolute: Limit
    share: Limit = 0.0
    uncertainty: Limit = 0.0  # the limit is at least twice the stated uncertainty
    relative_uncertainty: Limit = 0.0
    tolerance: Limit = np.nan  # the user's own limit, which replaces the others

    def at(self, middle: Array) -> Array:
        usual = self.absolute + self.share * abs(middle)
        stated = self.uncertainty + self.relative_uncertainty * abs(middle)
        return first_usable(np.asarray(self.tolerance), np.maximum(usual, 2 * stated))


class TwinState(State):
    is_off: Beyond


def compare_twins(series: Series, limits: TwinLimits, state: TwinState) -> Series:
    """An instrument that a majority outvotes is left out. With no majority, all stay in use.

    >>> t1 = Series.of([95, 107], [95, 95], [96, 96], every=1000)
    >>> compare_twins(t1, TwinLimits(absolute=5), TwinState()).labels()
    ['good', 'drifting']
    """
    values = np.where(IS_USED[series.status] & ~IS_TEMPORARY[series.status], series.values, np.nan)
    is_known = np.isfinite(values)
    count, middle = is_known.sum(axis=0), median(values)
    tolerance = limits.at(middle)
    # The median of two lies halfway between them.
    limit = np.where(count == 2, _PAIR_FACTOR * tolerance / 2, tolerance)
    is_off = is_known & state.is_off(abs(values - middle), limit)
    has_majority = (count > 2) & (2 * is_off.sum(axis=0) < count)
    is_split = is_known & is_off.any(axis=0) & ~has_majority
    return series.marked(is_off & has_majority, Status.DRIFTING).marked(is_split, Status.DISPUTED)


def median(values: Array) -> Array:
    """The median over the first axis of the values that are not NaN. Sorting puts NaN last."""
    ordered, last = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True) - 1
    low, high = (np.take_along_axis(ordered, place, 0)[0] for place in (last // 2, (last + 1) // 2))
    return np.asarray((low + high) / 2)
