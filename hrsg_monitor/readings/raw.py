"""Readings as they came from a source or a file, before anything is applied to them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.quality import Codes, Status
from hrsg_monitor.thermo.numerics.arrays import Array

Times = NDArray[np.int64]

# A reading's marks are one byte. The low bits hold the status from its source, and the high bits
# hold these flags.
STATUS_BITS = 0x1F
FROM_FILE = 0x20
SCALED = 0x40  # by a release that stored readings after their scale and offset
OVERDUE = 0x80  # older than the default max_age, which depends on how often its readings come
NEVER_READ = Status.STALE


@dataclass(frozen=True)
class Readings:
    """`values`, `marks` and `ages` are indexed [instrument, unit, time]. Times are in ms."""

    times: Times
    durations: Times
    values: Array
    marks: Codes
    ages: Array

    def __getitem__(self, rows: Any) -> "Readings":
        """These times only."""
        return Readings(*(getattr(self, field.name)[..., rows] for field in fields(self)))

    @classmethod
    def joined(cls, pages: Sequence["Readings"]) -> "Readings":
        """One after the other."""
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(page, n) for page in pages], -1) for n in names))

    def with_status(self, status: Status, where: Any) -> "Readings":
        marks = self.marks & np.uint8(0xFF - STATUS_BITS) | np.uint8(status)
        return replace(self, marks=np.where(where, marks, self.marks))

    def of_instruments(self, places: Sequence[int | None]) -> "Readings":
        """These instruments' readings, in this order. None stands for one that was not read."""
        index = [-1 if place is None else place for place in places]

        def picked(array: Any, absent: float) -> Any:
            blank = np.full((1, *array.shape[1:]), absent, array.dtype)
            return np.concatenate([array, blank])[index]

        arrays = (picked(self.values, np.nan), picked(self.marks, NEVER_READ), picked(self.ages, 0))
        return Readings(self.times, self.durations, *arrays)
