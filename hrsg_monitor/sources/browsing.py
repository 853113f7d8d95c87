"""The request that `browse` gives to a protocol, and the listing that it gets back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class BrowseRequest:
    url: str
    flags: dict[str, Any]  # of the command. Each protocol takes those that it knows
    ask_password: Callable[[], str]

    def chosen(self, *names: str) -> dict[str, Any]:
        return {name: self.flags[name] for name in names if self.flags[name] is not None}


@dataclass(frozen=True)
class Listing:
    titles: Sequence[str] = ()  # one that starts with > is aligned to the right
    rows: Sequence[Sequence[str]] = ()
    notes: list[str] = field(default_factory=list)
