"""A unit's separate series of readings as rows: one for each time at which any has a reading."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
import polars as pl

from hrsg_monitor.config import Unit
from hrsg_monitor.journal.cycles import PAGE
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.journal.summary import Times, cut
from hrsg_monitor.readings.evaluation import Codes
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.exports.spool import CONTEXT, Window
from hrsg_monitor.thermo.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR


@dataclass(frozen=True)
class Rows:
    times: Times
    durations: Times
    readings: Array  # [name, row]
    status: Codes

    def by_hour(self, calendar: Calendar) -> tuple["Rows", Times | slice]:
        """With a piece for each hour that a row reaches into, and the row of each piece."""
        first, end = calendar.floor("hour", int(self.times[0])), self.times[-1] + self.durations[-1]
        row, starts, durations = cut(self.times, self.durations, np.arange(first, end + HOUR, HOUR))
        return Rows(starts, durations, self.readings[:, row], self.status[:, row]), row


def aligned(
    window: Window, unit: Unit, columns: Mapping[str, str | None], lone_step: int
) -> Iterator[tuple[Rows, Mask]]:
    """`columns` has each measured input's series, or None where it has only its fallback.

    With each page come its opening rows: those for which a reading from before the files
    might still have held.
    """
    series = {name: window.readings[column] for name, column in columns.items() if column}
    merged = np.sort(np.concatenate([readings["time"] for readings in series.values()]))
    every_time = merged[np.diff(merged, prepend=-1) > 0]
    spacings = {
        name: _usual_spacing(readings["time"], lone_step) for name, readings in series.items()
    }
    first, beyond = every_time.searchsorted([window.start, window.stop])
    gaps = np.diff(every_time, append=np.iinfo(np.int64).max)
    # Pages end on whole hours, so that an hour's summary can be replaced in one step.
    cuts = every_time.searchsorted(every_time[first + PAGE : beyond : PAGE] // HOUR * HOUR)
    for page in starmap(slice, pairwise(sorted({first, *np.maximum(cuts, first), beyond}))):
        times = every_time[page]
        values = np.full((len(columns), times.size), np.nan)
        status = np.full(values.shape, Status.STALE, np.uint8)
        step, valid_for = np.full(times.size, DAY), np.full(times.size, DAY)
        opening = np.zeros(times.size, bool)
        for row, name in enumerate(columns):
            if name not in series or not series[name].size:
                continue
            latest = series[name]["time"].searchsorted(times, side="right") - 1
            held, spacing = series[name][latest], spacings[name][latest]
            max_age = unit.max_age(name, spacing)
            opening |= (latest < 0) & (times < every_time[0] + max_age)
            left = held["time"] + max_age - times
            fresh = (latest >= 0) & (left >= 0)
            values[row, fresh], status[row, fresh] = held["value"][fresh], held["status"][fresh]
            step = np.where(fresh, np.minimum(step, spacing), step)
            valid_for = np.where(fresh, np.minimum(valid_for, left), valid_for)
        # A row lasts until the next one, unless its readings run out first: that is a gap.
        unbroken = gaps[page] <= np.minimum(np.maximum(1.5 * step, valid_for), DAY)
        yield Rows(times, np.where(unbroken, gaps[page], step), values, status), opening


def _usual_spacing(times: Times, lone_step: int) -> Times:
    """The median step around each reading, so that exports of different steps may be mixed."""
    if times.size < 2:
        return np.full(times.size, lone_step)
    steps = np.diff(times)
    if steps.min() != steps.max():
        around = pl.Series(steps).rolling_quantile(
            0.5, "lower", CONTEXT + 1, min_samples=1, center=True
        )
        steps = around.to_numpy().astype(np.int64)
    return np.append(steps, steps[-1])
