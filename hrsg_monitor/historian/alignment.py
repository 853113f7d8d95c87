"""A unit's separate series of readings as rows: one for each time at which any has a reading."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, starmap

import numpy as np
import polars as pl

from hrsg_monitor.config import Unit
from hrsg_monitor.historian.spool import CONTEXT, Window
from hrsg_monitor.journal.aggregates.summary import Times, cut
from hrsg_monitor.journal.cycles import PAGE
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.readings.raw import NEVER_READ, OVERDUE, Readings
from hrsg_monitor.thermo.numerics.arrays import Mask
from hrsg_monitor.times import DAY, HOUR


def by_hour(rows: Readings, calendar: Calendar) -> tuple[Readings, Times | slice]:
    """Splits rows at whole hours. Returns the pieces, and the original row of each piece."""
    first, end = calendar.floor("hour", int(rows.times[0])), rows.times[-1] + rows.durations[-1]
    row, starts, durations = cut(rows.times, rows.durations, np.arange(first, end + HOUR, HOUR))
    return replace(rows[row], times=starts, durations=durations), row


def aligned(
    window: Window, unit: Unit, columns: Mapping[str, str | None], lone_step: int, origin: int
) -> Iterator[tuple[Readings, Mask]]:
    """Joins a window's series into pages of rows.

    `columns` has each measured instrument's series, or None if it has only a fallback. `origin` is
    the mark that says where the readings came from. Each page comes with a mask of its opening
    rows. In these, an instrument has no reading yet, but one from before the files might still be
    valid.
    """
    series = {name: window.readings[column] for name, column in columns.items() if column}
    holds = {name: window.holds.get(column, 0) for name, column in columns.items() if column}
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
        marks, ages = np.full(values.shape, NEVER_READ, np.uint8), np.zeros(values.shape)
        step, valid_for = np.full(times.size, DAY), np.full(times.size, DAY)
        opening = np.zeros(times.size, bool)
        for row, name in enumerate(columns):
            if name not in series or not series[name].size:
                continue
            latest = series[name]["time"].searchsorted(times, side="right") - 1
            held, spacing = series[name].take(latest), spacings[name][latest]
            usual_max_age = np.maximum(unit.usual_max_age(name, spacing), holds[name])
            stated = unit.tags[name].max_age
            max_age = usual_max_age if stated is None else stated
            opening |= (latest < 0) & (times < every_time[0] + max_age)
            left = held["time"] + max_age - times
            fresh = (latest >= 0) & (left >= 0)
            read, age = latest >= 0, times - held["time"]
            overdue = np.where(age > usual_max_age, OVERDUE, 0)
            values[row, read], ages[row, read] = held["value"][read], age[read]
            marks[row, read] = (held["status"] | overdue | origin)[read]
            step = np.where(fresh, np.minimum(step, spacing), step)
            valid_for = np.where(fresh, np.minimum(valid_for, left), valid_for)
        # A row lasts until the next one. If its readings go stale before that, a gap follows it.
        unbroken = gaps[page] <= np.minimum(np.maximum(1.5 * step, valid_for), DAY)
        of_one_unit = values[:, np.newaxis], marks[:, np.newaxis], ages[:, np.newaxis]
        yield Readings(times, np.where(unbroken, gaps[page], step), *of_one_unit), opening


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
