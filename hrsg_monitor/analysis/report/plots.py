"""The report's charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import trends
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.output import charts
from hrsg_monitor.journal.aggregates.summary import LEAST
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW
from hrsg_monitor.units.display import Display

_TREND_POINTS, _SCATTER_POINTS = 400, 1500
_TRENDED = ("efficiency_gain_pp", "fuel_gain_lhv_pct", "recovered_heat_kw", "dew_point_margin_k")


def period_charts(
    journal: Journal, hrsg: str, start: int, stop: int, display: Display
) -> list[charts.Chart]:
    return [
        *_trend_charts(journal, hrsg, start, stop, display),
        *_gain_charts(journal, hrsg, start, stop, display),
    ]


def _wall_clock(journal: Journal, moments: Sequence[int]) -> list[str]:
    return [times.iso(moment, journal.calendar.zone)[:19] for moment in moments]


def _trend_charts(
    journal: Journal, hrsg: str, start: int, stop: int, display: Display
) -> list[charts.Chart]:
    edges = trends.bucket_edges(journal.calendar, start, stop, _TREND_POINTS)
    summary = trends.trend(journal, hrsg, edges, _TRENDED).summary
    x = _wall_clock(journal, edges[:-1])

    def line(values: Any, colour: str, **more: Any) -> dict[str, Any]:
        style = {"line": {"color": colour, "width": 1.4}, "marker": {"size": 2}}
        return {"x": x, "y": charts.points(values), "mode": "lines+markers", **style, **more}

    blue, orange = charts.PALETTE[:2]
    gain, on_fuel, heat, margin = map(summary.mean, _TRENDED)
    least = summary.statistic(LEAST, "dew_point_margin_k")
    of_heat, of_margin = display.unit("MW"), display.unit("K")
    drawn = [
        charts.chart("Recovered heat", [line(of_heat(heat / KW_PER_MW), blue)], "", of_heat.symbol),
        charts.chart(
            "Dew-point margin before the exchanger",
            [
                line(of_margin(margin), blue, name="Mean"),
                line(of_margin(least), charts.FAINT, name="Least"),
            ],
            "",
            of_margin.symbol,
        ),
        charts.chart(
            "Gain in efficiency",
            [line(gain, blue, name="Δη, points"), line(on_fuel, orange, name="On fuel (LHV), %")],
            "",
            "points, %",
        ),
    ]
    return [c for c in drawn if any(y is not None for trace in c["data"] for y in trace["y"])]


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


def fouling_charts(journal: Journal, verdict: Fouling) -> list[charts.Chart]:
    if not verdict.days:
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
    views = {"UA": [daily, fitted]} | (
        {"Pressure drop": [drop]} if verdict.pressure_drop_days else {}
    )
    return [
        charts.chart(f"{what} at equal load and weather", traces, "", "% of the baseline")
        for what, traces in views.items()
    ]
