"""What a check of single instruments takes and returns."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from hrsg_monitor.readings.quality import IS_FAULT, Codes, Status, marked
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

# A limit is one number, or one for each instrument and unit.
Limit = Array | float
Switch = Mask | bool


class Series(NamedTuple):
    """The readings of some instruments. The first axis is the instruments, and the last is time."""

    values: Array
    times: Array  # ms; it has no axis of instruments
    status: Codes
    is_new: Mask  # a new reading has arrived since the previous time

    @classmethod
    def of(cls, *instruments: Sequence[float], every: int) -> Self:
        """Good readings at a steady pace, with which to try a check by itself."""
        values = np.array(instruments, float)
        times = every * np.arange(values.shape[-1], dtype=float)
        return cls(values, times, np.zeros(values.shape, np.uint8), np.ones(values.shape, bool))

    @property
    def usable(self) -> Mask:
        return ~IS_FAULT[self.status]

    def labels(self, instrument: int = 0) -> list[str]:
        return [Status(code).label for code in self.status[instrument].flat]

    def marked(self, where: Mask, status: Status) -> Self:
        """With this status where the mask is set. An earlier fault is never overwritten."""
        return self._replace(status=marked(self.status, where, status))

    def replaced(self, where: Mask, values: Limit, status: Status | None = None) -> Self:
        """With other values where the mask is set. A status overwrites even a fault."""
        if not where.any():
            return self
        codes = self.status if status is None else np.where(where, np.uint8(status), self.status)
        return self._replace(values=np.where(where, values, self.values), status=codes)
