"""How far a reading, and a whole cycle, can be trusted. The journal stores these numbers."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint8]


class Status(IntEnum):
    """The status of one instrument's reading."""

    GOOD = 0
    UNCERTAIN = 1  # used, but its source or a cross-check doubts it
    # These are faults, and raise data_bad.
    BAD = 2  # its source says so
    STALE = 3  # nothing newer than max_age
    OUT_OF_RANGE = 4
    INCONSISTENT = 5  # plausible alone, but not beside the others
    FAULT_CODE = 6
    NOT_VALID = 7
    FROZEN = 8
    JUMPED = 9
    DRIFTING = 10
    DISPUTED = 11
    TEST_GAS = 12
    NO_HEARTBEAT = 13
    DOUBTED = 14
    RAN_BACKWARDS = 15
    UNCHANGING = 16
    # These are temporary. The results are estimates while they last.
    SPIKE = 20
    CALIBRATING = 21
    INCOMPLETE = 22
    STARTING = 23
    # It has long differed a little from another instrument. Both are used, and it is no fault.
    OFFSET = 24
    COUNTING = 25  # temporary too
    # Its unit is offline, or its fuel idle.
    NOT_IN_USE = 255

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS.get(self, "")


_EXPLANATIONS = {
    Status.UNCERTAIN: "it is used, but it does not fit its past or the other instruments, or "
    "its source doubts it.",
    Status.BAD: "its source calls it bad, or has no number for it.",
    Status.STALE: "it has had no new reading for longer than max_age.",
    Status.NO_HEARTBEAT: "the heartbeat of its source has stopped changing.",
    Status.OUT_OF_RANGE: "it is outside its range.",
    Status.INCONSISTENT: "it contradicts other signals.",
    Status.FAULT_CODE: "it holds a fault code.",
    Status.NOT_VALID: "its valid_while tag is not true, or hold_while has lasted too long.",
    Status.FROZEN: "it used to move, and has stayed at one value while the plant moved.",
    Status.JUMPED: "it made an impossible step, while nothing else in the plant did.",
    Status.DRIFTING: "it is too far from its twins.",
    Status.DISPUTED: "it is too far from its twin. It is still used, since it may be right.",
    Status.TEST_GAS: "it reads like zero or span gas, and no earlier value can stand in.",
    Status.DOUBTED: "it has been in doubt for a long time. It is still used.",
    Status.OFFSET: "it has long differed a little from another instrument. Both are still used.",
    Status.UNCHANGING: "it has not changed for days while the plant moved. It is still used. If it "
    'is set by hand, set frozen_after = "never".',
    Status.RAN_BACKWARDS: "its counter has run backwards.",
    Status.COUNTING: "its counter has not yet moved enough to give a flow.",
    Status.STARTING: "its unit is starting or stopping, and its reading does not count yet.",
    Status.SPIKE: "it has just jumped, while nothing else in the plant did.",
    Status.CALIBRATING: "it is being calibrated, and its last good value stands in.",
    Status.INCOMPLETE: "the analysis is incomplete or impossible; the last whole one stands in.",
}
_TEMPORARY = (Status.SPIKE, Status.CALIBRATING, Status.INCOMPLETE, Status.STARTING, Status.COUNTING)
# These are faults, but their readings are still used because there is nothing better.
_STILL_USED = (Status.DISPUTED, Status.DOUBTED, Status.UNCHANGING)
# Instruments of an offline unit read like air, which is not a fault. Faults of the source still
# count.
_SOURCE_FAULTS = (Status.BAD, Status.STALE, Status.NO_HEARTBEAT)


def _table(statuses: Any) -> NDArray[np.bool_]:
    return np.isin(np.arange(256), list(statuses))


# Index these with an array of statuses.
IS_TEMPORARY = _table(_TEMPORARY)
IS_FAULT = _table(status for status in Status if Status.BAD <= status < Status.SPIKE)
IS_USED = ~IS_FAULT | _table(_STILL_USED)
IS_FAULT_OF_SOURCE = _table(_SOURCE_FAULTS)


def marked(status: Codes, where: Any, new: Status) -> Codes:
    """The statuses, with `new` where the mask is set. An earlier fault is never overwritten."""
    return np.where(where & ~IS_FAULT[status], np.uint8(new), status) if np.any(where) else status


class Quality(IntEnum):
    """The quality of one cycle."""

    GOOD = 0
    ESTIMATED = 1
    BAD = 2
    OFFLINE = 3

    @property
    def label(self) -> str:
        return self.name.lower()
