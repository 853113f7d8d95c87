"""The mean of a value over the last hours in which it was known."""

import numpy as np

from hrsg_monitor.readings.checks.state import Latest, Previous, State, Total
from hrsg_monitor.readings.raw import Times
from hrsg_monitor.thermo.numerics.arrays import Array, Mask


class _SumSinceLastBlock(State):
    total: Total
    at_block: Latest
    at_last_block: Latest
    before: Previous

    def __call__(self, values: Array, block_begins: Mask) -> Array:
        total = self.total(values)
        at_block = self.at_block(block_begins, total - values, 0)
        return total - self.at_last_block(block_begins, self.before(at_block, 0), 0)


class RecentMean(State):
    """The time is cut into blocks, and the mean is that of this block and the last one.

    So no series has to be kept. Time with no value does not count, so a stop changes nothing.

    >>> values = np.array([0, 0, np.nan, 3, 3, 3, 3])
    >>> RecentMean()(values, durations=np.ones(7), block=2)
    array([0. , 0. , 0. , 1. , 1.5, 3. , 3. ])
    """

    known_time: Total
    last_block: Previous
    integral: _SumSinceLastBlock
    time: _SumSinceLastBlock

    def __call__(self, values: Array, durations: Times, block: float) -> Array:
        weights = np.where(np.isnan(values), 0.0, durations)
        number = (self.known_time(weights) - weights) // block
        begins = number != self.last_block(number, 0)
        with np.errstate(invalid="ignore"):
            return self.integral(weights * np.nan_to_num(values), begins) / self.time(
                weights, begins
            )
