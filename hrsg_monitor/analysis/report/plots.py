"""The report's charts."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import trends
from hrsg_monitor.analysis.output import charts
from hrsg_monitor.analysis.report.cold_end_words import subject
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.journal.aggregates import derived
from hrsg_monitor.journal.aggregates.summary import LEAST
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array
from hrsg_monitor.thermo.results import MARGINS
from hrsg_monitor.units.display import Display, ShownUnit

_TREND_POINTS = 400  # about one for every second pixel
_SCATTER_POINTS = 1500  # more would hide each other, and slow the page
_TRENDED = (
    *MARGINS,
    *(derived.with_sulphur(name) for name in derived.ACID_MARGINS),
    "dew_point_c",
    "safe_feedwater_c",
    "efficiency_gain_pp",
    "fuel_gain_lhv_pct",
    "recovered_heat_kw",
)


def period_charts(journal: Journal, report: UnitReport, display: Display) -> list[charts.Chart]:
    """Those for which the unit has data."""
    return [
        *_trend_charts(journal, report, display),
        *_gain_charts(journal, report.name, report.start, report.stop, display),
    ]


def _wall_clock(journal: Journal, moments: Sequence[int]) -> list[str]:
    return [times.iso(moment, journal.calendar.zone)[:19] for moment in moments]


def _note_marks(journal: Journal, report: UnitReport) -> dict[str, Any]:
    """A dotted line for each note, with its kind. Its text is in the report's list."""
    line, shapes = {"color": charts.FAINT, "width": 1, "dash": "dot"}, []
    for note in report.notes:
        (at,) = _wall_clock(journal, [note.time])
        label = {"text": note.kind, "textposition": "end", "font": {"size": 10}}
        place = {"x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
        shapes.append({"type": "line", "line": line, "label": label} | place)
    return {"shapes": shapes}


def _trend_charts(journal: Journal, report: UnitReport, display: Display) -> list[charts.Chart]:
    edges = trends.bucket_edges(journal.calendar, report.start, report.stop, _TREND_POINTS)
    summary = trends.trend(journal, report.name, edges, _TRENDED).summary
    x, marks = _wall_clock(journal, edges[:-1]), _note_marks(journal, report)

    def chart(title: str, unit: ShownUnit, lines: dict[str, Array]) -> charts.Chart:
        known = {name: values for name, values in lines.items() if np.isfinite(values).any()}
        traces = [
            {
                "name": name,
                "x": x,
                "y": charts.points(unit(values)),
                "mode": "lines+markers",
                "line": {"color": colour, "width": 1.4},
                "marker": {"size": 2},
            }
            for (name, values), colour in zip(known.items(), cycle(charts.PALETTE), strict=False)
        ]
        return charts.chart(title, traces, "", unit.symbol, showlegend="" not in lines, **marks)

    mean, least = summary.mean, partial(summary.statistic, LEAST)
    water = {subject(s): least(s.margin) for s in report.cold_end.surfaces}
    acid = {subject(s): least(derived.with_sulphur(s.margin)) for s in report.cold_end.acid}
    feedwater = {
        # By way of the margin, so that the cold water of a standstill does not count.
        "Feedwater": mean("dew_point_c") + mean("tube_margin_k"),
        "Safe feedwater": mean("safe_feedwater_c"),
        "Dew point": mean("dew_point_c"),
    }
    gains = {
        "Δη, points": mean("efficiency_gain_pp"),
        "On fuel (LHV), %": mean("fuel_gain_lhv_pct"),
    }
    margin_unit = display.unit("K")
    drawn = [
        chart("Recovered heat", display.unit("MW"), {"": mean("recovered_heat_kw") / KW_PER_MW}),
        chart("Least margin to the dew point", margin_unit, water),
        chart("Least margin to the acid dew point", margin_unit, acid),
        chart("Gain in efficiency", ShownUnit("points, %"), gains),
    ]
    if not report.has_exchanger or report.cold_end.surface("tube_margin_k"):
        drawn.insert(3, chart("Feedwater and dew point", display.unit("°C"), feedwater))
    return [chart for chart in drawn if chart["data"]]


def _gain_charts(
    journal: Journal, hrsg: str, start: int, stop: int, display: Display
) -> list[charts.Chart]:
    edges = trends.bucket_edges(journal.calendar, start, stop, trends.MAX_POINTS)
    names = ("efficiency_gain_pp", "excess_air", "che_outlet_temperature")
    gain, excess_air, outlet = map(trends.trend(journal, hrsg, edges, names).summary.mean, names)
    known = np.flatnonzero(np.isfinite(gain))
    known = known[:: max(known.size // _SCATTER_POINTS, 1)]

    def scatter(title: str, x: Any, x_label: str, shade: Any, shade_label: str) -> charts.Chart:
        marker = {
            "size": 4,
            "color": charts.points(shade[known]),
            "colorscale": "Cividis",
            "colorbar": {"title": {"text": shade_label, "side": "right"}, "thickness": 10},
        }
        trace = {
            "x": charts.points(x[known]),
            "y": charts.points(gain[known]),
            "mode": "markers",
            "marker": marker,
        }
        return charts.chart(title, [trace], x_label, "Δη, points")

    degrees = display.unit("°C")
    of_air, of_outlet = "Excess air ratio α", f"Gas out, t₂, {degrees.symbol}"
    views = (
        (
            "Gain against excess air (air supplied ÷ air needed)",
            excess_air,
            of_air,
            degrees(outlet),
            of_outlet,
        ),
        (
            "Gain against the temperature of the leaving gas",
            degrees(outlet),
            of_outlet,
            excess_air,
            of_air,
        ),
    )
    return [scatter(*view) for view in views if known.size and np.ptp(view[1][known]) > 0.01]


def fouling_charts(journal: Journal, report: UnitReport) -> list[charts.Chart]:
    if not (verdict := report.fouling).days:
        return []
    x = _wall_clock(journal, verdict.days)
    daily = {
        "name": "Daily mean",
        "x": x,
        "y": verdict.ua_pct,
        "mode": "markers",
        "marker": {"size": 4, "color": charts.FAINT},
    }
    fitted = {
        "name": "Fit",
        "x": x,
        "y": verdict.fitted_pct,
        "mode": "lines",
        "line": {"color": charts.PALETTE[0]},
    }
    drop = daily | {
        "x": _wall_clock(journal, verdict.pressure_drop_days),
        "y": verdict.pressure_drop_pct,
    }
    views: dict[str, list[dict[str, Any]]] = {
        "Heat against the clean exchanger's": [daily | {"y": verdict.heat_pct}],
        "UA": [daily, fitted],
        "Pressure drop": [drop],
    }
    marks = _note_marks(journal, report)
    return [
        charts.chart(f"{what}, at equal load and weather", traces, "", "% of the baseline", **marks)
        for what, traces in views.items()
        if traces[0]["y"]
    ]
