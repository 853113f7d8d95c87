"""A cycle is one unit's readings, inputs and results at one time. A series is many, by column."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Codes
from hrsg_monitor.readings.raw import SCALED, Readings, Times
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

FLOAT = np.dtype("<f8")
_AGE = np.dtype("<u4")
_BYTE = np.dtype("u1")
_READING_BYTES = FLOAT.itemsize + _AGE.itemsize + 2


@dataclass(frozen=True, eq=False)
class Setup:
    """The configuration that made a cycle, and the names of what the cycle holds."""

    fingerprint: str
    description: str
    reading_names: tuple[str, ...]
    input_names: tuple[str, ...]
    result_names: tuple[str, ...]

    @classmethod
    def of(cls, model: UnitModel, reading_names: tuple[str, ...] | None = None) -> "Setup":
        readings = model.measured if reading_names is None else reading_names
        return cls(model.fingerprint, model.description, readings, model.names, model.result_names)

    @cached_property
    def value_names(self) -> tuple[str, ...]:
        return (*self.input_names, *self.result_names)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The tag of each instrument. Empty for cycles of the journal's first format."""
        described = json.loads(self.description)["channels"]
        return {name: keys["label"] for name, keys in described.items() if "label" in keys}

    @cached_property
    def id(self) -> int:
        whole = json.dumps([self.description, self.reading_names, self.value_names])
        return int.from_bytes(hashlib.sha256(whole.encode()).digest()[:6], signed=True)


class Cycle(NamedTuple):
    hrsg: str
    time: int
    duration: int  # the time for which it counts in totals
    setup: Setup
    live: bool  # false if it was imported from a file
    quality: int
    faults: str
    outdated: str | None
    readings: bytes
    figures: bytes

    def values(self) -> dict[str, float]:
        """The inputs and results that are not NaN."""
        return self.inputs() | self.results()

    def inputs(self) -> dict[str, float]:
        return self._known(self.setup.input_names, 0)

    def results(self) -> dict[str, float]:
        return self._known(self.setup.result_names, len(self.setup.input_names))

    def _known(self, names: tuple[str, ...], skip: int) -> dict[str, float]:
        figures = np.frombuffer(self.figures, FLOAT, len(names), skip * FLOAT.itemsize).tolist()
        return {name: x for name, x in zip(names, figures, strict=True) if x == x}  # not NaN


def pack_readings(readings: Readings, status: Codes) -> Codes:
    """A row of bytes for each unit of a live cycle, or for each time of one unit's history."""
    ages = np.minimum(readings.ages, np.iinfo(_AGE).max).astype(_AGE)
    parts = (readings.values.astype(FLOAT, copy=False), ages, readings.marks, status)
    matrices = (part.reshape(len(part), part.shape[1] * part.shape[2]).T for part in parts)
    return np.hstack([np.ascontiguousarray(matrix).view(np.uint8) for matrix in matrices])


@dataclass(frozen=True)
class Series:
    """Cycles of one unit and one setup, oldest first. Each array has a row for each cycle."""

    hrsg: str
    setup: Setup
    times: Times
    durations: Times
    live: Mask
    quality: Codes
    faults: NDArray[np.object_]
    outdated: NDArray[np.object_]
    packed_readings: Codes
    figures: Array
    due: Mask  # InfluxDB has not yet got it

    @classmethod
    def of(cls, cycles: Sequence[Cycle], due: Sequence[int]) -> "Series":
        hrsg, times, durations, setup, live, quality, faults, outdated, readings, figures = zip(
            *cycles, strict=True
        )
        return cls(
            hrsg[0],
            setup[0],
            np.array(times, np.int64),
            np.array(durations, np.int64),
            np.array(live, bool),
            np.array(quality, np.uint8),
            np.array(faults, object),
            np.array(outdated, object),
            np.frombuffer(b"".join(readings), np.uint8).reshape(len(cycles), -1),
            np.frombuffer(b"".join(figures), FLOAT).reshape(len(cycles), -1),
            np.array(due, bool),
        )

    @classmethod
    def new(
        cls,
        hrsg: str,
        setup: Setup,
        times: Times,
        durations: Times,
        readings: Codes,
        figures: Array,
    ) -> "Series":
        """Imported cycles that are good, and due."""
        live, due = np.zeros(times.size, bool), np.ones(times.size, bool)
        faults, outdated = np.full(times.size, "", object), np.full(times.size, None, object)
        marks = (live, np.zeros(times.size, np.uint8), faults, outdated)
        return cls(hrsg, setup, times, durations, *marks, readings, figures, due)

    def __len__(self) -> int:
        return self.times.size

    def __getitem__(self, rows: Any) -> "Series":
        return Series(self.hrsg, self.setup, *(getattr(self, name)[rows] for name in _ARRAYS))

    def between(self, start: int, stop: int) -> "Series":
        return self[slice(*self.times.searchsorted([start, stop]))]

    @property
    def stops(self) -> Times:
        return self.times + self.durations

    @property
    def layout(self) -> tuple[int, int]:
        """Series can be joined if this is equal."""
        return self.setup.id, self.packed_readings.shape[1]

    def cycle(self, row: int) -> Cycle:
        return Cycle(
            self.hrsg,
            int(self.times[row]),
            int(self.durations[row]),
            self.setup,
            bool(self.live[row]),
            int(self.quality[row]),
            self.faults[row],
            self.outdated[row],
            self.packed_readings[row].tobytes(),
            self.figures[row].tobytes(),
        )

    def values(self) -> Array:
        """[name, sample]"""
        return self.figures.T

    @property
    def has_statuses(self) -> bool:
        """False for cycles of the first format."""
        return self.layout[1] == _READING_BYTES * len(self.setup.reading_names)

    def readings(self) -> Readings:
        if self.has_statuses:
            values, ages, marks, _ = self._unpacked(FLOAT, _AGE, _BYTE, _BYTE)
        else:
            values, status = self._unpacked(FLOAT, _BYTE)
            ages, marks = np.zeros(values.shape), status | np.uint8(SCALED)
        of_one_unit = (array[:, np.newaxis] for array in (values, marks, ages.astype(float)))
        return Readings(self.times, self.durations, *of_one_unit)

    def statuses(self) -> Codes:
        """After screening, indexed [instrument, sample]."""
        count = len(self.setup.reading_names)
        return self.packed_readings[:, (_READING_BYTES - 1) * count :].T

    def _unpacked(self, *types: np.dtype[Any]) -> Iterator[NDArray[Any]]:
        first = 0
        for kind in types:
            beyond = first + kind.itemsize * len(self.setup.reading_names)
            yield self.packed_readings[:, first:beyond].copy().view(kind).T
            first = beyond


_ARRAYS = [field.name for field in fields(Series)[2:]]


def in_time_order(parts: Iterable[Series]) -> list[Series]:
    """One unit's cycles, in as few series as possible.

    After the clock is set back, a time may come twice. The second moves on by a millisecond.
    """
    ordered = sorted(parts, key=lambda part: part.times[:1].tolist())
    ordered = [part for part in ordered if len(part)]
    if any(earlier.times[-1] >= later.times[0] for earlier, later in pairwise(ordered)):
        ordered = list(_interleaved(ordered))
    return [_joined(list(run)) for _, run in groupby(ordered, key=lambda part: part.layout)]


def _interleaved(parts: Sequence[Series]) -> Iterator[Series]:
    times = np.concatenate([part.times for part in parts])
    is_imported = ~np.concatenate([part.live for part in parts])
    order, counting = np.lexsort([is_imported, times]), np.arange(times.size)
    distinct = np.maximum.accumulate(times[order] - counting) + counting
    owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[order]
    rows = np.concatenate([np.arange(len(part)) for part in parts])[order]
    for run in runs(owners):
        part = parts[owners[run.start]][rows[run]]
        yield replace(
            part, times=distinct[run], durations=np.maximum(part.stops - distinct[run], 1)
        )


def _joined(parts: Sequence[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS)
    return Series(parts[0].hrsg, parts[0].setup, *arrays)


def runs(values: NDArray[Any]) -> list[slice]:
    """The stretches of equal values.

    >>> runs(np.array([7, 7, 9]))
    [slice(0, 2, None), slice(2, 3, None)]
    """
    edges = [0, *(1 + np.flatnonzero(values[1:] != values[:-1])).tolist(), values.size]
    return [slice(first, beyond) for first, beyond in pairwise(edges) if first < beyond]


def keep_setup(journal: Journal, setup: Setup) -> None:
    if setup.id not in journal.cache:
        names = map(json.dumps, (setup.reading_names, setup.input_names, setup.result_names))
        row = (setup.id, setup.fingerprint, setup.description, *names)
        journal.db.execute("INSERT OR IGNORE INTO setups VALUES (?, ?, ?, ?, ?, ?)", row)
        journal.cache[setup.id] = setup


def setup_by_id(journal: Journal, setup_id: int) -> Setup:
    if setup_id not in journal.cache:
        _, fingerprint, description, *listed = journal.rows(
            "SELECT * FROM setups WHERE id = ?", setup_id
        )[0]
        names = (tuple(json.loads(text)) for text in listed)
        journal.cache[setup_id] = Setup(fingerprint, description, *names)
    setup: Setup = journal.cache[setup_id]
    return setup


def description_of(journal: Journal, fingerprint: str) -> Any:
    """The configuration behind a fingerprint, or None."""
    found = journal.one("SELECT description FROM setups WHERE fingerprint = ?", fingerprint)
    return found and json.loads(found)
