"""All that the checks remember of some units. A reload takes it apart and joins it again."""

from collections.abc import Sequence
from typing import TypeVar, cast

from hrsg_monitor.readings.checks.state import (
    State,
)

S = TypeVar("S", bound=State)


class Memory:
    """One state of each kind, made when a check first asks for it."""

    def __init__(self) -> None:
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
        for kind, signals in {key for unit in of_units for key in unit._states}:
            states = [unit.of(kind, *signals) for unit in of_units]
            joined._states[kind, signals] = kind.joined_from(states)
        return joined

    def of_unit(self, index: int) -> "Memory":
        own = Memory()
        own._states = {key: state.of_unit(index) for key, state in self._states.items()}
        return own
