"""What the product knows about one signal. `signals.py` has such a record for each."""

import math
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Change:
    """The size of a change: in the signal's unit, or as a share of the reading."""

    absolute: float = 0.0
    share: float = 0.0


# No change is large enough for the check that has this limit.
UNCHECKED = Change(math.inf)
FLAG_UNIT = "true/false"


@dataclass(frozen=True)
class Signal:
    """The checks' fields have no defaults, so that a new signal cannot miss a check unnoticed."""

    label: str
    description: str  # it follows the word "Give" in the help of `calc`
    _: KW_ONLY
    unit: str
    low: float  # a reading outside `low` to `high` is unusable
    high: float
    usual: tuple[float, float]  # the range of most plants while they run
    summable: bool  # the readings of several instruments can be added
    # +1 if a rise brings a surface nearer to its dew point, -1 if a fall does, and 0 if neither
    # does. Where that depends on which signals the unit has, this is a function of their names.
    wetter: int | Callable[[Collection[str]], int]
    jump: Change  # the largest step that is accepted from one reading to the next
    twin_gap: Change  # how far an instrument may be from the median of its twins
    movement: Change  # a change of this size shows that the plant has moved
    always_moves: bool  # it is neither controlled nor set by hand, so it is never still for days
    zero_noise: float = 0.0  # if it rests at zero: how far under zero its noise may take it
    note: str = ""

    @property
    def is_flag(self) -> bool:
        return self.unit == FLAG_UNIT

    @property
    def span(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}".rstrip()

    def towards_wet(self, given: Collection[str]) -> int:
        """`wetter`, for a unit that has the `given` signals."""
        return self.wetter(given) if callable(self.wetter) else self.wetter


def unchecked(label: str, description: str, unit: str, low: float, high: float) -> Signal:
    """A signal that is no physical quantity, so that only its range can be checked."""
    return Signal(
        label,
        description,
        unit=unit,
        low=low,
        high=high,
        usual=(low, high),
        summable=False,
        wetter=0,
        jump=UNCHECKED,
        twin_gap=Change(),
        movement=UNCHECKED,
        always_moves=False,
    )


def flag(label: str, description: str) -> Signal:
    """A signal that is true or false."""
    return unchecked(label, description, FLAG_UNIT, 0, 1)
