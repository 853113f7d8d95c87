"""Compares the instruments that measure the same signal, which are called twins."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.disagreement import Culprit, Disagreement
from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import Clock, State
from hrsg_monitor.readings.quality import IS_TEMPORARY, IS_USED, Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, first_usable

# Two instruments may differ by this many times the tolerance. They are often on opposite sides of a
# duct, where the gas differs.
_PAIR_FACTOR = 3
_GROSS_FACTOR = 2  # sound instruments are never this many times the limit apart
_UNSTEADY_FACTOR = 3  # in a stop or a start, the limit is this many times as wide


class TwinLimits(NamedTuple):
    """How far an instrument may be from the median of its twins. A share is of that median."""

    absolute: Limit
    share: Limit = 0.0
    uncertainty: Limit = 0.0  # the limit is at least twice the stated uncertainty
    relative_uncertainty: Limit = 0.0
    tolerance: Limit = np.nan  # the user's own limit, which replaces the others
    wetter: Limit = 0  # the direction in which the signal brings a surface nearer to its dew point

    def at(self, middle: Array) -> Array:
        usual = self.absolute + self.share * abs(middle)
        stated = self.uncertainty + self.relative_uncertainty * abs(middle)
        return first_usable(np.asarray(self.tolerance), np.maximum(usual, 2 * stated))


class TwinState(State):
    clock: Clock
    off: Disagreement
    far_off: Disagreement
    culprit: Culprit


def compare_twins(series: Series, limits: TwinLimits, unsteady: Mask, state: TwinState) -> Series:
    """An instrument is left out if a majority outvotes it, or if it has left its twin by a step.

    Otherwise all stay in use. So does one that has stepped towards wet, since it may be right.

    >>> t1 = Series.of([95, 107], [95, 95], [96, 96], every=1000)
    >>> compare_twins(t1, TwinLimits(absolute=5), np.zeros(2, bool), TwinState()).labels()
    ['good', 'drifting']
    """
    values = np.where(IS_USED[series.status] & ~IS_TEMPORARY[series.status], series.values, np.nan)
    is_known = np.isfinite(values)
    count, middle = is_known.sum(axis=0), median(values)
    # The median of two lies halfway between them.
    limit = limits.at(middle) * np.where(count == 2, _PAIR_FACTOR / 2, 1)
    gap = abs(values - middle) / np.where(unsteady, _UNSTEADY_FACTOR, 1)
    clock = state.clock(series.times, paused=unsteady)
    off, far_off = state.off(gap, limit, clock), state.far_off(gap, _GROSS_FACTOR * limit, clock)

    is_off = is_known & off.exists & (count > 1)
    disagree = is_off.sum(axis=0) > 0
    has_stepped = state.culprit(values, (count > 1) & ~disagree, disagree, limit)
    has_majority = (count > 2) & (2 * is_off.sum(axis=0) < count)
    is_split = is_known & disagree & ~has_majority

    def of_any(where: Mask) -> Mask:
        return np.asarray(is_split & (is_off & where).any(axis=0))

    is_culprit = has_stepped & of_any(off.is_no_lag)
    is_unexplained = is_split & ~has_stepped.any(axis=0)
    towards_wet = limits.wetter * (values - middle) > 0
    return (
        series.marked(is_off & has_majority, Status.DRIFTING)
        .marked(is_culprit & ~towards_wet, Status.JUMPED)
        .marked(is_culprit & towards_wet, Status.DISPUTED)
        .marked(is_unexplained & of_any(far_off.exists & far_off.is_no_lag), Status.DISPUTED)
        .marked(is_unexplained | (is_split & has_stepped), Status.UNCERTAIN)
        .marked(is_unexplained & of_any(off.stands), Status.OFFSET)
    )


def median(values: Array) -> Array:
    """The median over the first axis of the values that are not NaN. Sorting puts NaN last."""
    ordered, last = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True) - 1
    low, high = (np.take_along_axis(ordered, place, 0)[0] for place in (last // 2, (last + 1) // 2))
    return np.asarray((low + high) / 2)
