"""The parts from which a check builds its state.

Each part is called once with each page of a series, and carries its last value over to the next
page. So a series gives the same answer whether it comes whole, in pages, or one cycle at a time.
Time is the last axis, and the units are the axis before it.

>>> previous = Previous()
>>> previous(np.array([1.0, 2.0])), previous(np.array([3.0]))
(array([nan,  1.]), array([2.]))
"""

from collections.abc import Sequence
from inspect import get_annotations
from typing import Any, Self

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY

# `Beyond` ends when the value has fallen to this share of its limit.
_RESET_SHARE = 0.8
# A longer time between two rows is an outage or a leap of the clock, in which nothing was seen.
_LONGEST_TICK = DAY


class State:
    """What a check remembers. A subclass only declares its fields, each of which is a State too.

    >>> class Counter(State):
    ...     pulses: Total
    >>> Counter().pulses(np.array([True, False, True]))
    array([1., 1., 2.])
    """

    def __init__(self) -> None:
        for name, kind in get_annotations(type(self)).items():
            setattr(self, name, kind())

    @classmethod
    def joined_from(cls, of_units: Sequence[Self]) -> Self:
        """Joins the states of single units into one. A new unit's state may be empty."""
        joined = cls()
        for name, kind in get_annotations(cls).items():
            setattr(joined, name, kind.joined_from([getattr(unit, name) for unit in of_units]))
        return joined

    def of_unit(self, index: int) -> Self:
        own = type(self)()
        for name in get_annotations(type(self)):
            setattr(own, name, getattr(self, name).of_unit(index))
        return own


class Carried(State):
    """The last value of a series, kept for the next page."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._initial = np.nan

    @classmethod
    def joined_from(cls, of_units: Sequence[Self]) -> Self:
        joined = cls()
        for model in of_units:
            if model._last is not None:
                blank = np.full_like(model._last, model._initial)
                lasts = [blank if unit._last is None else unit._last for unit in of_units]
                joined._last, joined._initial = np.concatenate(lasts, axis=-2), model._initial
                break
        return joined

    def of_unit(self, index: int) -> Self:
        own = type(self)()
        if self._last is not None:
            own._last, own._initial = self._last[..., index : index + 1, :], self._initial
        return own

    def recall(self, like: Any, initial: float = np.nan) -> Array:
        """What was last kept, or else `initial` for each series of `like`."""
        if self._last is not None:
            return self._last
        self._initial = initial
        return np.full((*like.shape[:-1], 1), initial, float)

    def keep(self, values: Array) -> Array:
        self._last = values[..., -1:].astype(float)
        return values


class Previous(Carried):
    """Each value's predecessor."""

    def __call__(self, values: Any, initial: float = np.nan) -> Array:
        carried = self.recall(values, initial)
        self.keep(values)
        return carried if values.shape[-1] == 1 else np.concatenate([carried, values[..., :-1]], -1)


class Latest(Carried):
    """The value at the last time that the mask was set, the present time included.

    >>> Latest()(np.array([False, True, False]), np.array([1.0, 2.0, 3.0]))
    array([nan,  2.,  2.])
    """

    def __call__(self, where: Mask, values: Any, initial: float = np.nan) -> Array:
        if where.shape != np.shape(values):
            where, values = np.broadcast_arrays(where, values)
        carried = self.recall(where, initial)
        if where.shape[-1] == 1 or where.all() or not where.any():
            return self.keep(np.where(where, values, carried))
        # Each run starts where the mask is set, or at the start of a row with the carried value.
        starts = where.copy()
        starts[..., 0] = True
        filled = np.array(values, float)
        filled[..., :1] = np.where(where[..., :1], filled[..., :1], carried)
        firsts = np.flatnonzero(starts)
        runs = np.repeat(filled.reshape(-1)[firsts], np.diff(firsts, append=starts.size))
        return self.keep(runs.reshape(where.shape))


class Total(Carried):
    """The sum so far. Of a mask, that is how often it has been set."""

    def __call__(self, values: Any) -> Array:
        return self.keep(self.recall(values, 0) + values.cumsum(axis=-1))


class Greatest(Carried):
    """The greatest value so far. NaN is ignored."""

    def __call__(self, values: Array) -> Array:
        return self.keep(np.fmax(np.fmax.accumulate(values, axis=-1), self.recall(values)))


class LastBefore(State):
    """Like `Latest`, but without the present time."""

    latest: Latest
    previous: Previous

    def __call__(self, where: Mask, values: Any, initial: float = np.nan) -> Array:
        return self.previous(self.latest(where, values, initial), initial)


class TotalSince(State):
    """The sum of the values after the last reset.

    >>> TotalSince()(np.array([1, 1, 1, 1]), reset=np.array([False, True, False, False]))
    array([1., 0., 1., 2.])
    """

    total: Total
    at_reset: Latest

    def __call__(self, values: Any, reset: Mask) -> Array:
        if values.shape != reset.shape:
            values, reset = np.broadcast_arrays(values, reset)
        total = self.total(values)
        return total - self.at_reset(reset, total, 0)


class Moves(State):
    """How often the value has changed after the last reset."""

    value: Previous
    changes: TotalSince

    def __call__(self, values: Array, reset: Mask) -> Array:
        return self.changes(abs(values - self.value(values)) > 0, reset)


class TimeSince(State):
    """The time since the mask was last set: 0 while it is set, and infinite if it never was."""

    last_set: Latest

    def __call__(self, where: Mask, times: Array) -> Array:
        return np.maximum(times - self.last_set(where, times, -np.inf), 0)


class Lasted(State):
    """For how long the mask has been set without a break. NaN where it is not set.

    >>> Lasted()(np.array([False, True, True]), np.array([0.0, 10.0, 20.0]))
    array([nan,  0., 10.])
    """

    was_set: Previous
    start: Latest

    def __call__(self, where: Mask, times: Array) -> Array:
        begins = where & (self.was_set(where, 0) == 0)
        return np.where(where, np.maximum(times - self.start(begins, times), 0), np.nan)


class Beyond(State):
    """Whether the values are over the limit, with hysteresis so that noise cannot toggle it.

    >>> Beyond()(np.array([9.0, 11.0, 9.0, 7.0]), limit=10)
    array([False,  True,  True, False])
    """

    is_over: Latest

    def __call__(self, values: Any, limit: Array | float) -> Mask:
        over = values > limit
        return self.is_over(over | (values <= _RESET_SHARE * limit), over, 0) > 0


class Mean(State):
    """The mean so far. NaN is ignored.

    >>> Mean()(np.array([np.nan, 1.0, 3.0]))
    array([nan,  1.,  2.])
    """

    total: Total
    count: Total

    def __call__(self, values: Array) -> Array:
        known = np.isfinite(values)
        count = self.count(known)
        return self.total(np.where(known, values, 0)) / np.where(count > 0, count, np.nan)


class Clock(State):
    """A clock that stands still while it is paused, as the checks' clocks do during a stop.

    >>> Clock()(np.array([0.0, 1, 2, 3, 4]), paused=np.array([False, False, True, False, False]))
    array([0., 1., 1., 1., 2.])
    """

    last_time: Previous
    total: Total

    def __call__(self, times: Array, paused: Mask) -> Array:
        ticking = np.where(paused, np.nan, times)
        return self.total(np.nan_to_num(ticking - self.last_time(ticking)).clip(0, _LONGEST_TICK))
