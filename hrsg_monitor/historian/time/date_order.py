"""Settles which part of a date is the day, from all the different dates of a table."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from hrsg_monitor import times
from hrsg_monitor.historian.options import DateOrder, Doubt
from hrsg_monitor.historian.time.timestamps import read_times
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import DAY, YEAR

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_IMPLAUSIBLE_GAP_FACTOR = 10  # times the largest gap that another order gives
_ABOUT_AS_RECENT = 3 * YEAR


def is_in_future(milliseconds: Array) -> bool:
    return bool((milliseconds > times.now() + 2 * DAY).any())


def settle_order(table_name: str, days: Sequence[str], has_times_of_day: bool) -> DateOrder:
    """`days` are in the order of the rows."""
    every = {o: read_times(pl.Series(days, dtype=pl.String), o).milliseconds for o in ORDERS}
    most = max(np.isfinite(found).sum() for found in every.values())
    readings: dict[DateOrder, Array] = {}
    for order, found in every.items():
        is_new = not any(np.array_equal(found, x, equal_nan=True) for x in readings.values())
        if is_new and np.isfinite(found).sum() == most:
            readings[order] = found
    if len(readings) > 1 and "ymd" in readings and not _year_may_lead(days, readings):
        del readings["ymd"]
    # Dots seldom follow a month, and a log of hours seldom has one day of each month.
    if {"dmy", "mdy"} <= readings.keys() and has_times_of_day and "." in days[0]:
        gaps = {order: _largest_gap(found) for order, found in readings.items()}
        if gaps["mdy"] > _IMPLAUSIBLE_GAP_FACTOR * gaps["dmy"]:
            del readings["mdy"]
    (order, found), *others = readings.items()
    if others:
        example = days[int((np.nan_to_num(found) != np.nan_to_num(others[0][1])).argmax())]
        parts = "year, day and month" if "ymd" in readings else "day and month"
        best_first = sorted(
            readings, key=lambda o: (is_in_future(readings[o]), _largest_gap(readings[o]))
        )
        flags = " or ".join(f"--date-order {order}" for order in best_first)
        raise Doubt(
            f'{table_name}: in "{example}", {parts} cannot be told apart. Add {flags}.',
            date_order=best_first[0],
        )
    if problem := _implausible(days, found, every["mdy" if order == "dmy" else "dmy"]):
        raise Doubt(
            f"{table_name}: read as {order}, {problem} If that is right, add --date-order {order}. "
            "If not, give the spelling with --time-format, or export the dates as 2026-03-13.",
            date_order=order,
        )
    return order


def _largest_gap(days: Array) -> float:
    return float(np.diff(np.sort(days[np.isfinite(days)])).max(initial=DAY))


def _year_may_lead(days: Sequence[str], readings: dict[DateOrder, Array]) -> bool:
    """A year of two digits seldom comes first, and hardly ever with dots or a month's name."""
    smallest_gap = min(map(_largest_gap, readings.values()))
    sound = {
        order: np.nanmax(found)
        for order, found in readings.items()
        if not is_in_future(found) and _largest_gap(found) <= _IMPLAUSIBLE_GAP_FACTOR * smallest_gap
    }
    if not (usual := [last for order, last in sound.items() if order != "ymd"]):
        return True
    is_spelt_so = bool(re.fullmatch(r"\d\d[-/]\d\d[-/]\d\d", days[0]))
    return is_spelt_so and bool(sound.get("ymd", -np.inf) > max(usual) - _ABOUT_AS_RECENT)


def _implausible(days: Sequence[str], found: Array, swapped: Array) -> str:
    if is_in_future(found):
        return f'"{days[int(np.nanargmax(found))]}" is in the future.'
    # A spreadsheet in another locale swaps day and month wherever both are 12 or less.
    steps, mended = abs(np.diff(found)), abs(np.diff(np.where(np.isnan(swapped), found, swapped)))
    jumps = (steps > _IMPLAUSIBLE_GAP_FACTOR * DAY) & (mended == DAY)
    if jumps.any() and (mended == DAY).mean() > max((steps == DAY).mean(), 0.5):
        at = int(jumps.argmax())
        return (
            f'the dates jump from "{days[at]}" to "{days[at + 1]}", as if day and month were '
            "swapped in some rows."
        )
    return ""
