"""Compares a period with another, and explains the change in recovered heat."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.analysis.fouling.steady_hours import Hours, steady_hours
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import SECONDS
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array, Mask
from hrsg_monitor.times import DAY, SECOND, from_datetime, to_datetime

Period = tuple[int, int]

_MIN_HOURS = 48  # of steady running in each period
# A share of each period. With less coverage, missing data would look like a change.
_MIN_COVERAGE = 0.5
# A condition is used only if this share of the hours has a value for it.
_MIN_KNOWN_SHARE = 0.8
_WEATHER = ("coolant_inlet_temperature", "ambient_temperature", "ambient_humidity", "air_moisture")
CAUSES = {
    "hours": "Running hours with usable readings",
    "load": "Load of the turbine",
    "weather": "Weather, and the temperature of the coolant that enters the exchanger",
    "fouling": "Fouling",
    "other": "Other causes, and what the data cannot split",
}


@dataclass(frozen=True)
class Comparison:
    earlier: Period  # the one to compare with, which a user may also choose from later times
    later: Period
    of_halves: bool  # there was no period before, so these are the halves of this one
    before: Totals
    after: Totals
    # MWh of the change in recovered heat, by cause. One that the data cannot show is absent.
    causes: dict[str, float]

    @property
    def change_mwh(self) -> float:
        return self.after.first("recovered_heat_mwh") - self.before.first("recovered_heat_mwh")


def period_before(calendar: Calendar, start: int, stop: int) -> Period:
    """The period just before, of equal length. Whole months and days follow the calendar."""
    for level in ("month", "day"):
        if all(calendar.floor(level, time) == time for time in (start, stop)):
            first = start
            for _ in calendar.edges(level, start, stop)[1:]:
                first = calendar.floor(level, max(first - 1, DAY))
            return first, start
    return max(2 * start - stop, 0), start


def period_from(calendar: Calendar, period: Period, first: int) -> Period:
    """An equally long period that starts at `first`. Whole months and days follow the calendar."""
    for level in ("month", "day"):
        if all(calendar.floor(level, time) == time for time in (*period, first)):
            stop = first
            for _ in calendar.edges(level, *period)[1:]:
                stop = calendar.after(level, stop)
            return first, stop
    return first, first + period[1] - period[0]


def year_before(calendar: Calendar, period: Period) -> Period:
    """The same dates one year earlier. 29 February becomes 1 March."""

    def earlier(time: int) -> int:
        local = to_datetime(time, calendar.zone)
        first_of_month = local.replace(year=local.year - 1, day=1)
        return max(from_datetime(first_of_month + timedelta(days=local.day - 1)), 0)

    return earlier(period[0]), earlier(period[1])


def is_last_year_stored(journal: Journal, hrsg: str, period: Period) -> bool:
    """Whether enough of the same dates of the year before is stored to compare with."""
    start, stop = year_before(journal.calendar, period)
    if not start < stop <= period[0]:
        return False
    recorded = rollups.summarise(journal, hrsg, (start, stop), ["share_offline"])
    seconds = recorded.statistic(SECONDS, "share_offline").item()
    return bool(seconds * SECOND >= _MIN_COVERAGE * (stop - start))


def compare(
    journal: Journal,
    unit: Unit,
    prices: PricesSection,
    period: Period,
    verdict: Fouling,
    other: Period | None = None,
) -> Comparison | None:
    """Against `other`, or else the period before. `verdict` is that of `period`.

    None if either period has too little data.
    """
    total, field = "recovered_heat_mwh", "recovered_heat_kw"
    if not unit.model.has_exchanger:
        total = field = "dew_point_c"

    def covered(span: Period) -> Totals | None:
        if span[0] >= span[1]:
            return None
        found = totals(journal, unit, span, prices)
        is_covered = found.figures[total].coverage[0] >= _MIN_COVERAGE
        return found if is_covered and found.hours_with(field) else None

    def heat_hours(found: Totals) -> float:
        return found.hours_with("recovered_heat_kw")

    earlier, later = other or period_before(journal.calendar, *period), period
    of_halves = other is None and not covered(earlier)
    if of_halves:
        middle = journal.calendar.floor("day", sum(period) // 2)
        earlier, later = (period[0], middle), (middle, period[1])
    if not ((before := covered(earlier)) and (after := covered(later))):
        return None
    if not unit.model.has_exchanger:
        return Comparison(earlier, later, of_halves, before, after, causes={})
    both = min(earlier[0], later[0]), max(earlier[1], later[1])
    hours = steady_hours(journal, unit.model, *both)
    hours = hours.where(hours.within(*earlier) | hours.within(*later))
    # Fouling is named as a cause only if the period itself has a verdict.
    if fouling_loss_kw(hours, verdict) is not None and both != period:
        verdict = detection.assess(journal, unit, *both, prices)
    mean_mw = before.first("recovered_heat_mwh") / heat_hours(before)
    causes = {"hours": (heat_hours(after) - heat_hours(before)) * mean_mw}
    changes = _changes_in_kw(hours, hours.within(*later), fouling_loss_kw(hours, verdict))
    causes |= {cause: kw / KW_PER_MW * heat_hours(after) for cause, kw in changes.items()}
    change = after.first("recovered_heat_mwh") - before.first("recovered_heat_mwh")
    causes["other"] = change - sum(causes.values())
    return Comparison(earlier, later, of_halves, before, after, causes)


def fouling_loss_kw(hours: Hours, fouling: Fouling) -> Array | None:
    """The heat that a deposit took in each of these hours. None if there is no verdict."""
    if fouling.verdict == "cannot tell" or not fouling.daily_loss_kw:
        return None
    if fouling.verdict == "clean" and not fouling.has_changed:
        return np.zeros(len(hours))  # what the fit shows is scatter
    return np.interp(hours.starts, fouling.days, fouling.daily_loss_kw)


def _changes_in_kw(hours: Hours, is_later: Mask, lost: Array | None) -> dict[str, float]:
    """How far each cause has moved the mean heat of a running hour.

    The heat of the clean exchanger is fitted to the load and the weather. Each period has its own
    constant in that fit, so the slopes come only from the variation within the periods.
    """
    if len(hours) < 2 * _MIN_HOURS:
        return {}
    results = hours.results()
    clean_heat = results.recovered_heat_kw + (0 if lost is None else lost)
    terms = {
        "load": _second_order([results.fuel_power_kw], len(hours)),
        "weather": _second_order(
            [hours.inputs[n] for n in _WEATHER if n in hours.inputs], len(hours)
        ),
    }
    every_term = np.vstack([*terms.values(), is_later, ~is_later])
    known = np.isfinite(clean_heat) & np.isfinite(every_term).all(axis=0)
    if min((known & is_later).sum(), (known & ~is_later).sum()) < _MIN_HOURS:
        return {}
    slopes = np.linalg.lstsq(every_term[:, known].T, clean_heat[known], rcond=1e-6)[0]

    def change(values: Array) -> float:
        return float(values[known & is_later].mean() - values[known & ~is_later].mean())

    of_load, of_weather, _ = np.split(slopes, np.cumsum([len(rows) for rows in terms.values()]))
    changes = {
        cause: change(cause_slopes @ terms[cause])
        for cause, cause_slopes in (("load", of_load), ("weather", of_weather))
        if cause_slopes.size
    }
    return changes if lost is None else changes | {"fouling": change(-lost)}


def _second_order(conditions: list[Array], count: int) -> Array:
    """The conditions that vary, scaled, with their squares and products. Each row is one term."""
    usable = [
        x for x in conditions if np.isfinite(x).mean() >= _MIN_KNOWN_SHARE and np.nanstd(x) > 1e-6
    ]
    scaled = [(x - np.nanmean(x)) / np.nanstd(x) for x in usable]
    products = [first * second for index, first in enumerate(scaled) for second in scaled[index:]]
    return np.array([*scaled, *products]).reshape(-1, count)
