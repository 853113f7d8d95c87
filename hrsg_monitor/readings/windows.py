"""The mean rate of something that arrives in portions, such as a counter's steps or a pump's runs.

A short window follows a change at once, and a long one evens out the rounding of the portions. So
the longest window is used that agrees with all shorter ones, within their errors. This is the
intersection of confidence intervals of Goldenshluger and Nemirovski (1997).
"""

import numpy as np

from hrsg_monitor.readings.checks.state import Carried, State, Total
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

WINDOWS = (1, 2, 4, 8, 16, 32, 64)  # in portions
_KEPT = WINDOWS[-1] + 1
_SLACK = 1.001  # so that the rounding of floats never decides whether two windows agree


class WindowSums(State):
    """The sum over each of the WINDOWS that end with the latest portion, along a new first axis.

    >>> WindowSums()(np.array([True, False, True]), np.array([1.0, 9.0, 2.0]))[:2]
    array([[1., 1., 2.],
           [1., 1., 3.]])
    """

    total: Total
    earlier_totals: Carried

    def __call__(self, is_portion: Mask, values: Array) -> Array:
        total = self.total(np.where(is_portion, values, 0.0))
        carried = self.earlier_totals.recall(np.broadcast_to(total, (_KEPT, *total.shape)), 0)
        # The totals at the portions stand side by side, behind those of the earlier pages.
        portions_first = np.argsort(~is_portion, axis=-1, kind="stable")
        totals = np.concatenate(
            [np.moveaxis(carried[..., 0], 0, -1), np.take_along_axis(total, portions_first, -1)], -1
        )
        latest = _KEPT - 1 + is_portion.cumsum(axis=-1)
        last_ones = np.take_along_axis(totals, latest[..., -1:] + np.arange(1 - _KEPT, 1), -1)
        self.earlier_totals.keep(np.moveaxis(last_ones, -1, 0)[..., np.newaxis])
        return np.array([total - np.take_along_axis(totals, latest - n, -1) for n in WINDOWS])


def of_longest_window(rates: Array, errors: Array) -> tuple[Array, Array]:
    """The rate and the error of the longest window that agrees with all the shorter ones.

    >>> of_longest_window(np.array([10.0, 9.0, 5.0]), np.array([2.0, 1.0, 0.5]))
    (array(9.), array(1.))
    """
    highest_low = np.maximum.accumulate(rates - _SLACK * errors)
    lowest_high = np.minimum.accumulate(rates + _SLACK * errors)
    agreeing = (highest_low <= lowest_high).sum(axis=0, keepdims=True)
    longest = np.maximum(agreeing - 1, 0)
    rate, error = (np.take_along_axis(x, longest, 0).squeeze(0) for x in (rates, errors))
    return rate, error
