"""Lists what a file holds, with no configuration."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hrsg_monitor.historian.on_change import Pauses, describe_holds, find_holds
from hrsg_monitor.historian.options import Doubt, Options
from hrsg_monitor.historian.reader import read_files, refuse_many_conflicts
from hrsg_monitor.historian.spool import Readings, Spool, in_time_order
from hrsg_monitor.historian.wanted_series import WantedSeries
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import LATEST
from hrsg_monitor.units.conversion import is_unit

_SAMPLE = 2000  # good readings that are kept of each tag, evenly spread
_TAGS_CHECKED_FOR_CONFLICTS = 3  # since these are copied to disk


@dataclass
class Column:
    name: str = ""
    description: str = ""
    unit: str = ""
    count: int = 0
    good: int = 0
    has_numbers: bool = False
    least: float = np.nan
    greatest: float = np.nan
    first: int = LATEST
    last: int = 0
    sample: Array = field(default_factory=lambda: np.empty(0))
    pauses: Pauses = field(default_factory=Pauses)
    _stride: int = 1

    def add(self, readings: Readings) -> None:
        good = readings["value"][readings["status"] == Status.GOOD]
        self.count += readings.size
        self.has_numbers |= bool(np.isfinite(readings["value"]).any())
        ordered = in_time_order(readings)
        self.pauses.add(ordered["time"], ordered["value"])
        self.first = int(readings["time"].min(initial=self.first))
        self.last = int(readings["time"].max(initial=self.last))
        self.least = np.fmin.reduce(good, initial=self.least)
        self.greatest = np.fmax.reduce(good, initial=self.greatest)
        self.sample = np.concatenate([self.sample, good[-self.good % self._stride :: self._stride]])
        self.good += good.size
        # Thin by an odd step, so that every time of day stays in the sample.
        while self.sample.size > _SAMPLE:
            self.sample, self._stride = self.sample[::5], 5 * self._stride

    @property
    def good_pct(self) -> float | None:
        return 100 * self.good / self.count if self.count else None


@dataclass(frozen=True)
class Contents:
    columns: list[Column]
    rows: int
    has_times: bool
    notes: list[str]
    # `backfill` will raise these doubts. For this listing, each was settled by a guess.
    doubts: list[str]
    options: Options  # with those guesses


def list_contents(path: Path, options: Options, progress: Callable[[float], None]) -> Contents:
    doubts: list[str] = []
    while True:
        try:
            return _contents(path, options, doubts, progress)
        except Doubt as doubt:
            if str(doubt) in doubts:
                raise
            doubts.append(str(doubt))
            where = options.where + doubt.guess.pop("where", ())
            options = replace(options, where=where, **doubt.guess)


def _contents(
    path: Path, options: Options, doubts: list[str], progress: Callable[[float], None]
) -> Contents:
    columns: dict[str, Column] = {}
    checked: set[str] = set()

    def hand_on(name: str, readings: Readings) -> None:
        column = columns.setdefault(name, Column(name))
        column.add(readings)
        if column.has_numbers and len(checked) < _TAGS_CHECKED_FOR_CONFLICTS:
            checked.add(name)
        if name in checked:
            spool.add(name, readings)

    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        outcome = read_files([path], WantedSeries(None, hand_on, lambda _: True), options, progress)
        if not options.keep_last:
            refuse_many_conflicts(spool, outcome, str)
    unusable = [name for name, column in columns.items() if not column.has_numbers]
    columns = {name: column for name, column in columns.items() if column.has_numbers}
    for name, column in columns.items():
        units = sorted(outcome.units[name], key=lambda unit: not is_unit(unit))
        column.unit, column.description = next(iter(units), ""), outcome.descriptions.get(name, "")
    notes = list(dict.fromkeys([*outcome.how_read, *outcome.notes]))
    if unusable:
        more = f" and {len(unusable) - 8:,} more" if unusable[8:] else ""
        notes.append(f"These hold no numbers, and are not listed: {', '.join(unusable[:8])}{more}.")
    notes += describe_holds(find_holds({name: c.pauses for name, c in columns.items()}))
    return Contents(
        [*columns.values()], outcome.rows, options.start is None, notes, doubts, options
    )
