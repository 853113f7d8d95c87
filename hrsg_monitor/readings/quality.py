"""How far a reading, and a whole cycle, can be trusted. The journal stores these numbers."""

from enum import IntEnum


class Status(IntEnum):
    """Of one reading. From BAD on it is unusable."""

    GOOD = 0
    UNCERTAIN = 1
    BAD = 2  # its source says so
    STALE = 3  # nothing newer than max_age
    OUT_OF_RANGE = 4
    INCONSISTENT = 5  # plausible alone, but not beside the others

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Quality(IntEnum):
    """Of one cycle."""

    GOOD = 0
    ESTIMATED = 1
    BAD = 2
    OFFLINE = 3

    @property
    def label(self) -> str:
        return self.name.lower()
