"""Keeps readings on disk in sorted runs, and returns them in time order, a window at a time.

Files of any size and order thus take the same memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor import times
from hrsg_monitor.historian.on_change import Pauses, find_holds

READING = np.dtype([("time", "<i8"), ("value", "<f8"), ("status", "u1")])
Readings = NDArray[np.void]

CONTEXT = 8  # readings either side of a window, from which their usual spacing is judged
_INDEX_STEP = 500  # readings for each time that is kept in memory
_INDEX_ENTRIES_PER_WINDOW = 600  # so a window has about 300,000 readings


@dataclass(frozen=True)
class _Run:
    offset: int
    count: int
    index_times: NDArray[np.int64]  # the time of one reading in every _INDEX_STEP
    last: int


@dataclass(frozen=True)
class Window:
    start: int
    stop: int
    readings: dict[str, Readings]  # sorted, one for each time, with their context
    holds: dict[str, int]  # for each series that is stored on change, how long a reading is valid


def in_time_order(readings: Readings) -> Readings:
    is_sorted = (np.diff(readings["time"]) >= 0).all()
    return readings if is_sorted else readings[np.argsort(readings["time"], kind="stable")]


class Spool:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, 0
        self._runs: dict[str, list[_Run]] = {}
        self._pauses: dict[str, Pauses] = {}
        self._to_merge: set[str] = set()  # the series in which a time may come twice
        self.conflicts: dict[str, int] = {}  # times that came twice, with different values

    def __contains__(self, name: str) -> bool:
        return name in self._runs

    def add(self, name: str, readings: Readings) -> None:
        if not readings.size:
            return
        ordered = in_time_order(readings)
        moments, earlier = ordered["time"], self._runs.setdefault(name, [])
        if (earlier and earlier[-1].last >= moments[0]) or not np.diff(moments).all():
            self._to_merge.add(name)
        self._pauses.setdefault(name, Pauses()).add(moments, ordered["value"])
        index_times = moments[::_INDEX_STEP].copy()
        earlier.append(_Run(self._size, ordered.size, index_times, int(moments[-1])))
        self._file.seek(self._size)
        self._size += self._file.write(ordered.tobytes())

    def count(self, name: str) -> int:
        return sum(run.count for run in self._runs.get(name, []))

    def count_times(self, names: Sequence[str]) -> int:
        """How many different times these series have."""
        total = 0
        for window, _ in self.windows(names):
            found = np.unique(np.concatenate([one["time"] for one in window.readings.values()]))
            total += int(((found >= window.start) & (found < window.stop)).sum())
        return total

    def merge(self) -> None:
        """Counts the conflicts and the pauses of the series whose runs overlap."""
        names, self._to_merge = sorted(self._to_merge), set()
        self._pauses |= {name: Pauses() for name in names}
        for window, _ in self._windows(names, {}) if names else ():
            for name, readings in window.readings.items():
                own = readings[slice(*readings["time"].searchsorted([window.start, window.stop]))]
                self._pauses[name].add(own["time"], own["value"])

    def holds(self) -> dict[str, int]:
        """For each series that is stored on change, how long a reading is valid."""
        self.merge()
        return find_holds(self._pauses)

    def windows(self, names: Sequence[str]) -> Iterator[tuple[Window, float]]:
        """Yields each window, with the share of the work that is done after it."""
        return self._windows(names, self.holds())

    def _windows(
        self, names: Sequence[str], holds: dict[str, int]
    ) -> Iterator[tuple[Window, float]]:
        runs = {name: self._runs.get(name, []) for name in names}
        index_times = np.sort(
            np.concatenate([run.index_times for each in runs.values() for run in each])
        )
        edges = [
            *np.unique(
                index_times[::_INDEX_ENTRIES_PER_WINDOW] // times.HOUR * times.HOUR
            ).tolist(),
            times.LATEST + 1,
        ]
        earlier = dict.fromkeys(names, np.empty(0, READING))
        self.conflicts |= dict.fromkeys(names, 0)
        for index, (start, stop) in enumerate(pairwise(edges), 1):
            readings = {}
            for name in names:
                merged = self._merged(name, runs[name], start, stop)
                readings[name] = both = np.concatenate([earlier[name], merged])
                earlier[name] = both[both["time"] < stop][-CONTEXT:]
            yield Window(start, stop, readings, holds), index / (len(edges) - 1)

    def _merged(self, name: str, runs: Sequence[_Run], start: int, stop: int) -> Readings:
        ahead = sorted(run.index_times[0] for run in runs if run.index_times[0] >= stop)[:2]
        reach = ahead[-1] if ahead else stop
        parts = [
            self._part(run, start, stop)
            for run in runs
            if run.last >= start and run.index_times[0] <= reach
        ]
        merged: Readings = np.concatenate([np.empty(0, READING), *parts])
        merged = in_time_order(merged)
        repeated = merged["time"][:-1] == merged["time"][1:]
        if repeated.any():
            values = np.nan_to_num(merged["value"], nan=-np.inf)
            differing = repeated & (values[:-1] != values[1:]) & (merged["time"][1:] < stop)
            self.conflicts[name] += int(differing.sum())
            merged = merged[np.append(~repeated, True)]  # of equal times, keep the last
        beyond = int(merged["time"].searchsorted(stop))
        return np.asarray(merged[: beyond + CONTEXT])

    def _part(self, run: _Run, start: int, stop: int) -> Readings:
        first = max(int(run.index_times.searchsorted(start)) - 1, 0) * _INDEX_STEP
        beyond = min(int(run.index_times.searchsorted(stop)) * _INDEX_STEP + 4 * CONTEXT, run.count)
        self._file.seek(run.offset + first * READING.itemsize)
        part = np.frombuffer(self._file.read((beyond - first) * READING.itemsize), READING)
        return part[part["time"].searchsorted(start) :]
