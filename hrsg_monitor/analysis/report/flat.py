"""A unit's report as one flat object, in metric units."""

import math
from dataclasses import fields
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.analysis.comparison import Comparison
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.report import advice
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording
from hrsg_monitor.analysis.totals import Totals
from hrsg_monitor.config import Config
from hrsg_monitor.units.display import METRIC


def flat(report: UnitReport, config: Config) -> dict[str, Any]:
    wording = Wording(METRIC, config.prices, config.service.zone).of_unit(report.unit)
    faulty = [one for one in report.instruments if not one.has_no_faults]
    return {
        "hrsg": report.name,
        "from": times.iso(report.start),
        "to": times.iso(report.stop),
        **_totals(report.totals),
        **_fouling(report.fouling),
        **{f"instrument_{one.name}_good_pct": one.good_pct for one in report.instruments},
        "instruments_at_fault": " ".join(f"{one.name}: {one.why}" for one in faulty),
        "basis": " ".join(report.basis),
        "earlier_model_h": report.bulk_hours,
        "fouling_lost_mwh": _number(report.lost_to_fouling_mwh),
        **(_change(report.comparison) if report.comparison else {}),
        "alarms_raised": sum(alarm.raised for alarm in report.alarms),
        "next_steps": " ".join(
            f"{step.evidence} {step.action}" for step in advice.next_steps(report, wording)
        ),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _totals(totals: Totals) -> dict[str, float | None]:
    columns = totals.columns() | {f"{n}_pct": 100 * x for n, x in totals.qualities.items()}
    return {name: _number(values[0]) for name, values in columns.items()}


def _fouling(verdict: Fouling) -> dict[str, Any]:
    """Its single figures, without its series."""
    figures = {field.name: getattr(verdict, field.name) for field in fields(verdict)}
    return {
        f"fouling_{name}": value
        for name, value in figures.items()
        if not isinstance(value, list | tuple) and name != "baseline"
    } | {"fouling_warnings": " ".join(verdict.warnings)}


def _change(comparison: Comparison) -> dict[str, Any]:
    return {
        "change_from": times.iso(comparison.earlier[0]),
        "change_to": times.iso(comparison.earlier[1]),
        "change_at": times.iso(comparison.later[0]),
        "change_mwh": _number(comparison.change_mwh),
        **{f"change_{cause}_mwh": _number(mwh) for cause, mwh in comparison.causes.items()},
    }
