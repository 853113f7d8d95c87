"""Compares a period with the one before, and explains the change in recovered heat."""

from dataclasses import dataclass

import numpy as np

from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array
from hrsg_monitor.times import DAY

Period = tuple[int, int]

_MIN_HOURS = 48  # of steady running in each period
# A share of each period. With less coverage, missing data would look like a change.
_MIN_COVERAGE = 0.5
# A condition is used only if this share of the hours has a value for it.
_MIN_KNOWN_SHARE = 0.8
_WEATHER = ("coolant_inlet_temperature", "ambient_temperature", "ambient_humidity", "air_moisture")


@dataclass(frozen=True)
class Comparison:
    earlier: Period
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


def compare(
    journal: Journal,
    unit: Unit,
    hours: Hours,
    period: Period,
    fouling: Fouling,
    prices: PricesSection,
) -> Comparison | None:
    """`hours` and `fouling` cover this period and the one before."""

    def of(span: Period) -> Totals:
        return totals(journal, unit, span, prices)

    def heat_hours(found: Totals) -> float:
        return found.hours_with("recovered_heat_kw")

    def is_covered(found: Totals) -> bool:
        coverage = found.figures["recovered_heat_mwh"].coverage[0]
        return bool(heat_hours(found) and coverage >= _MIN_COVERAGE)

    earlier, later = period_before(journal.calendar, *period), period
    of_halves = earlier[0] >= earlier[1] or not is_covered(of(earlier))
    if of_halves:
        middle = journal.calendar.floor("day", sum(period) // 2)
        if middle <= period[0]:
            return None
        earlier, later = (period[0], middle), (middle, period[1])
    before, after = of(earlier), of(later)
    if not (is_covered(before) and is_covered(after)):
        return None
    mean_mw = before.first("recovered_heat_mwh") / heat_hours(before)
    causes = {"hours": (heat_hours(after) - heat_hours(before)) * mean_mw}
    changes = _changes_in_kw(hours.where(hours.within(earlier[0], later[1])), later[0], fouling)
    causes |= {cause: kw / KW_PER_MW * heat_hours(after) for cause, kw in changes.items()}
    change = after.first("recovered_heat_mwh") - before.first("recovered_heat_mwh")
    causes["other"] = change - sum(causes.values())
    return Comparison(earlier, later, of_halves, before, after, causes)


def fouling_loss_kw(hours: Hours, fouling: Fouling) -> Array:
    return np.interp(hours.starts, fouling.days, fouling.daily_loss_kw)


def _changes_in_kw(hours: Hours, boundary: int, fouling: Fouling) -> dict[str, float]:
    """How far each cause has moved the mean heat of a running hour.

    The heat of the clean exchanger is fitted to the load and the weather. Each period has its own
    constant in that fit, so the slopes come only from the variation within the periods.
    """
    if len(hours) < 2 * _MIN_HOURS:
        return {}
    lost = fouling_loss_kw(hours, fouling) if fouling.days else np.zeros(len(hours))
    results = hours.results()
    clean_heat = results.recovered_heat_kw + lost
    terms = {
        "load": _second_order([results.fuel_power_kw], len(hours)),
        "weather": _second_order(
            [hours.inputs[n] for n in _WEATHER if n in hours.inputs], len(hours)
        ),
    }
    is_later = hours.starts >= boundary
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
    return changes | ({"fouling": -change(lost)} if fouling.days else {})


def _second_order(conditions: list[Array], count: int) -> Array:
    """The conditions that vary, scaled, with their squares and products. Each row is one term."""
    usable = [
        x for x in conditions if np.isfinite(x).mean() >= _MIN_KNOWN_SHARE and np.nanstd(x) > 1e-6
    ]
    scaled = [(x - np.nanmean(x)) / np.nanstd(x) for x in usable]
    products = [first * second for index, first in enumerate(scaled) for second in scaled[index:]]
    return np.array([*scaled, *products]).reshape(-1, count)
