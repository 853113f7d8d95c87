"""What the checks remember of the past.

Each method runs along the last axis, which is time, and carries its last value over to the next
call under a name. So a series gives the same answer whether it comes whole, in pages, or one
cycle at a time. The axis before the last is that of the units.
"""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np

from hrsg_monitor.readings.checks.state import State
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

# `beyond` resets when the value has fallen to this share of its limit.
_RESET_SHARE = 0.8

S = TypeVar("S", bound=State)


class Memory:
    def __init__(self) -> None:
        self._carried: dict[str, Array] = {}
        self._initial: dict[str, float] = {}
        self._states: dict[tuple[type[State], tuple[str, ...]], State] = {}

    def of(self, kind: type[S], *signals: str) -> S:
        """The state of this kind. A check that runs once for each signal names the signal."""
        if (kind, signals) not in self._states:
            self._states[kind, signals] = kind()
        return cast(S, self._states[kind, signals])

    @classmethod
    def joined_from(cls, of_units: Sequence["Memory"]) -> "Memory":
        """Joins the memories of single units into one. A new unit's memory may be empty."""
        joined = cls()
        for model in of_units:
            for name in model._carried.keys() - joined._carried.keys():
                blank = np.full_like(model._carried[name], model._initial[name])
                parts = [unit._carried.get(name, blank) for unit in of_units]
                joined._carried[name] = np.concatenate(parts, axis=-2)
                joined._initial[name] = model._initial[name]
        for kind, signals in {key for unit in of_units for key in unit._states}:
            states = [unit.of(kind, *signals) for unit in of_units]
            joined._states[kind, signals] = kind.joined_from(states)
        return joined

    def of_unit(self, index: int) -> "Memory":
        own = Memory()
        own._initial = dict(self._initial)
        own._carried = {name: x[..., index : index + 1, :] for name, x in self._carried.items()}
        own._states = {key: state.of_unit(index) for key, state in self._states.items()}
        return own

    def previous(self, name: str, values: Any, initial: float = np.nan) -> Array:
        """Each value's predecessor."""
        carried = self._swap(name, values, initial)
        return carried if values.shape[-1] == 1 else np.concatenate([carried, values[..., :-1]], -1)

    def latest(self, name: str, where: Mask, values: Any, initial: float = np.nan) -> Array:
        """The value at the last time that the mask was set, the present time included."""
        where, values = np.broadcast_arrays(where, values)
        carried = self.recall(name, where, initial)
        if where.shape[-1] == 1 or where.all() or not where.any():
            return self.keep(name, np.where(where, values, carried))
        # Each run starts where the mask is set, or at the start of a row with the carried value.
        starts = where.copy()
        starts[..., 0] = True
        filled = np.array(values, float)
        filled[..., :1] = np.where(where[..., :1], filled[..., :1], carried)
        firsts = np.flatnonzero(starts)
        runs = np.repeat(filled.reshape(-1)[firsts], np.diff(firsts, append=starts.size))
        return self.keep(name, runs.reshape(where.shape))

    def last_before(self, name: str, where: Mask, values: Any, initial: float = np.nan) -> Array:
        """Like `latest`, but without the present time."""
        return self.previous(f"{name} before", self.latest(name, where, values, initial), initial)

    def total(self, name: str, values: Any) -> Array:
        """The sum so far. Of a mask, that is how often it has been set."""
        return self.keep(name, self.recall(name, values, 0) + values.cumsum(axis=-1))

    def count_since(self, name: str, where: Mask, reset: Mask) -> Array:
        """How often the mask has been set after the last reset."""
        count = self.total(name, np.broadcast_to(where, np.broadcast(where, reset).shape))
        return count - self.latest(f"{name} at reset", reset, count, 0)

    def greatest(self, name: str, values: Array) -> Array:
        """The greatest value so far. NaN is ignored."""
        carried = self.recall(name, values, np.nan)
        return self.keep(name, np.fmax(np.fmax.accumulate(values, axis=-1), carried))

    def time_since(self, name: str, where: Mask, times: Array) -> Array:
        """The time since the mask was last set: 0 while it is set, and infinite if it never was."""
        return np.maximum(times - self.latest(name, where, times, -np.inf), 0)

    def lasted(self, name: str, where: Mask, times: Array) -> Array:
        """For how long the mask has been set without a break. NaN where it is not set."""
        begins = where & (self.previous(f"{name} was set", where, 0) == 0)
        return np.where(where, np.maximum(times - self.latest(name, begins, times), 0), np.nan)

    def beyond(self, name: str, values: Any, limit: Array | float) -> Mask:
        """Whether the values are over the limit, with hysteresis so that noise cannot toggle it."""
        over = values > limit
        return self.latest(name, over | (values <= _RESET_SHARE * limit), over, 0) > 0

    def recall(self, name: str, like: Any, initial: float) -> Array:
        """What was last kept under this name."""
        self._initial[name] = initial
        if name in self._carried:
            return self._carried[name]
        return np.full((*like.shape[:-1], 1), initial, float)

    def keep(self, name: str, values: Array) -> Array:
        self._carried[name] = values[..., -1:].astype(float)
        return values

    def _swap(self, name: str, values: Array, initial: float) -> Array:
        carried = self.recall(name, values, initial)
        self.keep(name, values)
        return carried
