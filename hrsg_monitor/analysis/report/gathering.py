"""Collects what a report says of each unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model
from hrsg_monitor.analysis.comparison import (
    Comparison,
    Period,
    compare,
    fouling_loss_kw,
    is_last_year_stored,
    period_from,
    year_before,
)
from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.analysis.fouling.steady_hours import Hours, steady_hours
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.output.alarm_log import AlarmStatistics, alarm_statistics
from hrsg_monitor.analysis.report import cold_end
from hrsg_monitor.analysis.report.cold_end import ColdEnd
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles, events, notes
from hrsg_monitor.journal.aggregates import instrument_hours, rollups
from hrsg_monitor.journal.aggregates.summary import INTEGRAL, SECONDS
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.notes import Note
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.readings.explain.health import InstrumentHealth
from hrsg_monitor.thermo.interpretation import basis
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import WEIGHTS

LAST_YEAR = "last-year"
_BRIEF = 0.005  # of the time; changes of load make sound meters disagree for about so long


@dataclass(frozen=True)
class UnitReport:
    unit: Unit
    start: int
    stop: int
    totals: Totals
    cold_end: ColdEnd
    fouling: Fouling  # the one verdict that every part of the report follows
    hours: Hours  # the period's steady ones
    running_share: float  # of its recorded time in the last year
    compared_with: Period | None  # if the user chose one
    comparison: Comparison | None
    has_last_year: bool  # the same dates of the year before are stored
    notes: list[Note]
    alarms: list[AlarmStatistics]
    instruments: list[InstrumentHealth]
    weights: dict[str, float]  # of each kind of evidence in Δd, in %
    suspicions: list[str]
    bulk_hours: float
    notice: str  # about history that an earlier release stored

    @property
    def name(self) -> str:
        return self.unit.name

    @property
    def has_exchanger(self) -> bool:
        return self.unit.model.has_exchanger

    @property
    def main_total(self) -> str:
        """The total whose coverage stands for the unit's."""
        if self.has_exchanger:
            return "recovered_heat_mwh"
        return "tube_wet_h" if self.totals.figures["tube_wet_h"].applies else "dew_point_c"

    @property
    def basis(self) -> list[str]:
        exchanger = self.unit.model.settings.exchanger
        return [basis(self.weights, exchanger), *self.suspicions] if self.weights else []

    @property
    def lost_to_fouling_mwh(self) -> float:
        """NaN if there is no verdict."""
        lost_kw = fouling_loss_kw(self.hours, self.fouling)
        if lost_kw is None or not self.hours:
            return math.nan
        return float(lost_kw.mean()) / KW_PER_MW * self.totals.hours_with("recovered_heat_kw")


def gather(
    journal: Journal,
    config: Config,
    units: Sequence[Unit],
    start: int | None,
    stop: int | None,
    compare_with: str | None = None,
) -> list[UnitReport]:
    """A period that is left open runs to the unit's first or last record.

    `compare_with` is "last-year", or the first day of another period of the same length.
    """
    reports = []
    for unit in units:
        first, last = cycles.span(journal, unit.name) or (0, 0)
        period = first if start is None else start, last if stop is None else stop
        if max(period[0], first) < min(period[1], last):
            other = _other_period(journal.calendar, period, compare_with) if compare_with else None
            rollups.refresh(journal, unit.name)
            reports.append(_of_unit(journal, config, unit, period, other))
    if not reports:
        raise InputError("The journal has nothing in that period.")
    if (other := reports[0].compared_with) and not any(r.comparison for r in reports):
        first_day, last_day = (
            times.iso(t, config.service.zone)[:10] for t in (other[0], other[1] - 1)
        )
        raise InputError(
            f"There is too little data to compare with {first_day} to {last_day}. Both periods "
            "need results for at least half of their time."
        )
    return reports


def _other_period(calendar: Calendar, period: Period, choice: str) -> Period:
    if choice.casefold() == LAST_YEAR:
        other = year_before(calendar, period)
    else:
        try:
            other = period_from(calendar, period, times.parse_time(choice, calendar.zone))
        except InputError:
            raise InputError(
                f'The period to compare with cannot be "{choice}". Give {LAST_YEAR}, or its first '
                "day, such as 2025-12-01."
            ) from None
    if other[0] < period[1] and period[0] < other[1]:
        raise InputError(
            "The period to compare with overlaps the report's own. Choose a shorter period, "
            "or another one to compare with."
        )
    return other


def _of_unit(
    journal: Journal, config: Config, unit: Unit, period: Period, other: Period | None
) -> UnitReport:
    (start, stop), prices = period, config.prices
    first, last = cycles.span(journal, unit.name) or period
    stored = max(start, first), min(stop, last)
    verdict = detection.assess(journal, unit, start, stop, prices)
    hours = steady_hours(journal, unit.model, start, stop)
    last_year = totals(journal, unit, (max(stop - times.YEAR, 0), stop), prices)
    weights, suspicions = _evidence(journal, unit, period)
    return UnitReport(
        unit=unit,
        start=start,
        stop=stop,
        totals=totals(journal, unit, period, prices),
        cold_end=cold_end.gather(journal, unit.name, *stored),
        fouling=verdict,
        hours=hours.where(hours.within(start, stop)),
        running_share=_running_share(last_year),
        compared_with=other,
        comparison=compare(journal, unit, prices, period, verdict, other),
        has_last_year=is_last_year_stored(journal, unit.name, period),
        notes=notes.between(journal, unit.name, start, stop),
        alarms=alarm_statistics(events.between(journal, first, stop, unit.name), start, stored[1]),
        instruments=instrument_hours.health(journal, unit.name, start, stop).of_instruments(),
        weights=weights,
        suspicions=suspicions,
        bulk_hours=earlier_model.bulk_hours(journal, unit, *stored),
        notice=earlier_model.notice_for(journal, unit, *stored),
    )


def _running_share(found: Totals) -> float:
    recorded = sum(float(share[0]) for share in found.qualities.values())
    return 1 - float(found.qualities["offline"][0]) / recorded if recorded else 0.0


def _evidence(journal: Journal, unit: Unit, period: Period) -> tuple[dict[str, float], list[str]]:
    """The mean weights of the evidence for Δd, and sentences on how long any was suspected."""
    summary = rollups.summarise(journal, unit.name, period, ("delta_d_g_kg", *WEIGHTS, *SUSPECTS))
    if not (seconds := summary.statistic(SECONDS, "delta_d_g_kg").item()):
        return {}, []
    weights = {name: summary.statistic(INTEGRAL, name).item() / seconds for name in WEIGHTS}
    return weights, [
        f"For {lasted / 3600:,.0f} h, {problem.text}."
        for name, problem in SUSPECTS.items()
        if (lasted := summary.statistic(INTEGRAL, name).item()) >= max(3600, _BRIEF * seconds)
    ]
