"""Collects what a report says of each unit."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model
from hrsg_monitor.analysis.comparison import Comparison, compare, fouling_loss_kw, period_before
from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.analysis.fouling.steady_hours import Hours, steady_hours
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.output.alarm_log import AlarmStatistics, alarm_statistics
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles, events
from hrsg_monitor.journal.aggregates import instrument_hours, rollups
from hrsg_monitor.journal.aggregates.summary import INTEGRAL, SECONDS
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.explain.health import InstrumentHealth
from hrsg_monitor.thermo.interpretation import basis
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import WEIGHTS

_VERDICT_PERIOD = 180 * times.DAY


@dataclass(frozen=True)
class UnitReport:
    unit: Unit
    start: int
    stop: int
    totals: Totals
    fouling: Fouling  # from this period alone
    longer_fouling: Fouling  # with the time before it too
    hours: Hours  # the period's steady ones
    running_share: float  # of its recorded time in the last year
    comparison: Comparison | None
    alarms: list[AlarmStatistics]
    instruments: list[InstrumentHealth]
    weights: dict[str, float]  # of each kind of evidence in Δd, in %
    suspicions: list[str]
    bulk_hours: float

    @property
    def name(self) -> str:
        return self.unit.name

    @property
    def notice(self) -> str:
        return earlier_model.notice(self.bulk_hours)

    @property
    def state(self) -> Fouling:
        """The verdict to show. A period that is too short for its own gets that of a longer one."""
        has_own = self.fouling.days or not self.longer_fouling.days
        return self.fouling if has_own else self.longer_fouling

    @property
    def basis(self) -> list[str]:
        exchanger = self.unit.model.settings.exchanger
        return [basis(self.weights, exchanger), *self.suspicions] if self.weights else []

    @property
    def lost_to_fouling_mwh(self) -> float:
        if not (self.state.days and self.hours):
            return math.nan
        mean_kw = float(np.mean(fouling_loss_kw(self.hours, self.state)))
        return mean_kw / KW_PER_MW * self.totals.hours_with("recovered_heat_kw")

    def flat(self) -> dict[str, Any]:
        def number(value: float) -> float | None:
            return float(value) if math.isfinite(value) else None

        flat: dict[str, Any] = {
            "hrsg": self.name,
            "from": times.iso(self.start),
            "to": times.iso(self.stop),
        }
        for name, figure in self.totals.figures.items():
            flat |= {
                name: number(figure.values[0]),
                f"{name}_coverage_pct": 100 * figure.coverage[0],
            }
            if figure.low is not None and figure.high is not None:
                flat |= {
                    f"{name}_low": number(figure.low[0]),
                    f"{name}_high": number(figure.high[0]),
                }
        flat |= {f"{name}_pct": 100 * share[0] for name, share in self.totals.qualities.items()}
        verdict = asdict(self.fouling).items()
        flat |= {
            f"fouling_{key}": value
            for key, value in verdict
            if not isinstance(value, list | tuple) and key != "baseline"
        }
        flat["fouling_warnings"] = " ".join(self.fouling.warnings)
        flat |= {f"instrument_{one.name}_good_pct": one.good_pct for one in self.instruments}
        flat["instruments_at_fault"] = " ".join(
            f"{one.name}: {one.why}" for one in self.instruments if not one.has_no_faults
        )
        flat |= {"basis": " ".join(self.basis), "earlier_model_h": self.bulk_hours}
        flat["fouling_lost_mwh"] = number(self.lost_to_fouling_mwh)
        if self.comparison:
            earlier, later = self.comparison.earlier, self.comparison.later
            flat |= {"change_from": times.iso(earlier[0]), "change_at": times.iso(later[0])}
            flat["change_mwh"] = number(self.comparison.change_mwh)
            flat |= {f"change_{c}_mwh": number(mwh) for c, mwh in self.comparison.causes.items()}
        return flat | {"alarms_raised": sum(alarm.raised for alarm in self.alarms)}


def gather(
    journal: Journal, config: Config, units: Sequence[Unit], start: int | None, stop: int | None
) -> list[UnitReport]:
    """A period that is left open runs to the unit's first or last record."""
    reports = []
    for unit in units:
        first, last = cycles.span(journal, unit.name) or (0, 0)
        begin, end = first if start is None else start, last if stop is None else stop
        if max(begin, first) < min(end, last):
            rollups.refresh(journal, unit.name)
            reports.append(_of_unit(journal, config, unit, (begin, end), (first, last)))
    if not reports:
        raise InputError("The journal has nothing in that period.")
    return reports


def _of_unit(
    journal: Journal, config: Config, unit: Unit, period: tuple[int, int], stored: tuple[int, int]
) -> UnitReport:
    (start, stop), (first, last) = period, stored
    earlier_start = period_before(journal.calendar, start, stop)[0]
    verdict = longer = detection.assess(journal, unit, start, stop, config.prices)
    if first < start:
        since = min(earlier_start, stop - _VERDICT_PERIOD)
        longer = detection.assess(journal, unit, since, stop, config.prices)
    hours = steady_hours(journal, unit.model, earlier_start, stop)
    return UnitReport(
        unit,
        start,
        stop,
        totals(journal, unit, period, config.prices),
        verdict,
        longer,
        hours.where(hours.within(start, stop)),
        _running_share(totals(journal, unit, (max(stop - times.YEAR, 0), stop), config.prices)),
        compare(journal, unit, hours, period, longer, config.prices),
        alarm_statistics(events.between(journal, first, stop, unit.name), start, min(stop, last)),
        instrument_hours.health(journal, unit.name, start, stop).of_instruments(),
        *_evidence(journal, unit, period),
        earlier_model.bulk_hours(journal, unit, max(start, first), min(stop, last)),
    )


def _running_share(found: Totals) -> float:
    recorded = sum(float(share[0]) for share in found.qualities.values())
    return 1 - float(found.qualities["offline"][0]) / recorded if recorded else 0.0


def _evidence(
    journal: Journal, unit: Unit, period: tuple[int, int]
) -> tuple[dict[str, float], list[str]]:
    """The mean weights of the evidence for Δd, and sentences on how long any was suspected."""
    summary = rollups.summarise(journal, unit.name, period, ("delta_d_g_kg", *WEIGHTS, *SUSPECTS))
    if not (seconds := summary.statistic(SECONDS, "delta_d_g_kg").item()):
        return {}, []
    weights = {name: summary.statistic(INTEGRAL, name).item() / seconds for name in WEIGHTS}
    return weights, [
        f"For {hours:,.0f} h, {problem.text}."
        for name, problem in SUSPECTS.items()
        if (hours := summary.statistic(INTEGRAL, name).item() / 3600) >= 1
    ]
