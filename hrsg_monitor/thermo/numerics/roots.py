"""Solves an equation in one unknown, for all samples at once."""

from collections.abc import Callable

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import Array

_BISECTIONS = 20  # these narrow a range of about 100 K to 0.1 mK


def bisect(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where the function crosses zero. If it does not, the end that is nearer to doing so.

    >>> bisect(lambda x: 2 - x**2, np.zeros(1), np.array([2.0])).round(4)
    array([1.4142])
    """
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        value = falling(middle)
        low, high = np.where(value > 0, middle, low), np.where(value > 0, high, middle)
    return np.where(np.isnan(value), np.nan, (low + high) / 2)
