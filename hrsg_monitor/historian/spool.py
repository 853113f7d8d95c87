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

READING = np.dtype([("time", "<i8"), ("value", "<f8"), ("status", "u1")])
Readings = NDArray[np.void]

CONTEXT = 8  # readings either side of a window, from which their usual spacing is judged
_INDEX_STEP, _INDEX_ENTRIES_PER_WINDOW = 500, 600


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


class Spool:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, 0
        self._runs: dict[str, list[_Run]] = {}
        self._may_repeat: set[str] = set()
        self.conflicts: dict[str, int] = {}  # times that came twice, with different values

    def __contains__(self, name: str) -> bool:
        return name in self._runs

    def add(self, name: str, readings: Readings) -> None:
        if readings.size:
            ordered = readings[np.argsort(readings["time"], kind="stable")]
            index_times = ordered["time"][::_INDEX_STEP].copy()
            run = _Run(self._size, ordered.size, index_times, int(ordered["time"][-1]))
            earlier = self._runs.setdefault(name, [])
            if (earlier and earlier[-1].last >= index_times[0]) or not np.diff(
                ordered["time"]
            ).all():
                self._may_repeat.add(name)
            earlier.append(run)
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

    def find_conflicts(self) -> None:
        """Fills `conflicts`. Only a series in which a time may come twice has to be read for it."""
        if self._may_repeat:
            for _ in self.windows(sorted(self._may_repeat)):
                pass

    def windows(self, names: Sequence[str]) -> Iterator[tuple[Window, float]]:
        """Yields each window, with the share of the work that is done after it."""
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
            yield Window(start, stop, readings), index / (len(edges) - 1)

    def _merged(self, name: str, runs: Sequence[_Run], start: int, stop: int) -> Readings:
        ahead = sorted(run.index_times[0] for run in runs if run.index_times[0] >= stop)[:2]
        reach = ahead[-1] if ahead else stop
        parts = [
            self._part(run, start, stop)
            for run in runs
            if run.last >= start and run.index_times[0] <= reach
        ]
        merged: Readings = np.concatenate([np.empty(0, READING), *parts])
        merged = merged[np.argsort(merged["time"], kind="stable")]
        repeated = merged["time"][:-1] == merged["time"][1:]
        values = np.nan_to_num(merged["value"], nan=-np.inf)
        differing = repeated & (values[:-1] != values[1:]) & (merged["time"][1:] < stop)
        self.conflicts[name] += int(differing.sum())
        merged = merged[np.append(~repeated, True)[: merged.size]]  # of equal times, keep the last
        beyond = int(merged["time"].searchsorted(stop))
        return np.asarray(merged[: beyond + CONTEXT])

    def _part(self, run: _Run, start: int, stop: int) -> Readings:
        first = max(int(run.index_times.searchsorted(start)) - 1, 0) * _INDEX_STEP
        beyond = min(int(run.index_times.searchsorted(stop)) * _INDEX_STEP + 4 * CONTEXT, run.count)
        self._file.seek(run.offset + first * READING.itemsize)
        part = np.frombuffer(self._file.read((beyond - first) * READING.itemsize), READING)
        return part[part["time"].searchsorted(start) :]
