"""What the reader is asked for, and what it has found out besides the readings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hrsg_monitor.errors import nearest
from hrsg_monitor.historian.spool import Readings
from hrsg_monitor.journal.aggregates.summary import Times


@dataclass(frozen=True)
class WantedSeries:
    """What to read, and where its readings go. Names are folded, unless all are wanted."""

    titles: Sequence[str] | None  # None for every tag
    hand_on: Callable[[str, Readings], None]
    is_flag: Callable[[str], bool]  # whether "On" and "Off" are among its readings
    units: Mapping[str, str] = field(default_factory=dict)  # for cells that have their own


class Block(NamedTuple):
    """A run of one tag's rows under one row of titles."""

    place: str
    times: Times  # the block's earliest times
    point: str  # its file's name, if that is the only name of its readings


@dataclass
class Outcome:
    rows: int = 0
    notes: list[str] = field(default_factory=list)
    how_read: list[str] = field(default_factory=list)  # sentences on times and qualities
    # For each name that was found: the units that the files give it, each with its place.
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    offered: set[str] = field(default_factory=set)  # every name in the files
    matched: set[str] = field(default_factory=set)  # the columns that flags have named
    blocks: dict[str, list[Block]] = field(default_factory=dict)  # by name

    def usual_step(self, name: str) -> float:
        """The time between this tag's first readings. 0 if there is only one."""
        steps = [step for block in self.blocks.get(name, ()) for step in np.diff(block.times)]
        return float(np.median(steps or [0]))

    def missing(self, title: str) -> str:
        near = ", ".join(f'"{name}"' for name in nearest(title, self.offered - {""}, 4, cutoff=0))
        return f'no column "{title}".' + (f" The nearest are {near}." if near else "")
