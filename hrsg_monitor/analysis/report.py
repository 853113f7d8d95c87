"""A period's performance, as one printable HTML file."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import charts, earlier_model, fouling, trends
from hrsg_monitor.analysis.alarm_log import AlarmStatistics, alarm_statistics
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.analysis.verdict import Fouling
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles, events, instrument_hours, rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.summary import INTEGRAL, LEAST, SECONDS
from hrsg_monitor.readings.health import InstrumentHealth
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.readings.units import Conversion
from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE
from hrsg_monitor.thermo.interpretation import basis
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import WEIGHTS

_TREND_POINTS, _SCATTER_POINTS = 400, 1500
_TRENDED = ("efficiency_gain_pp", "fuel_gain_lhv_pct", "recovered_heat_kw", "dew_point_margin_k")


@dataclass(frozen=True)
class UnitReport:
    name: str
    start: int
    stop: int
    totals: Totals
    fouling: Fouling
    alarms: list[AlarmStatistics]
    instruments: list[InstrumentHealth]
    basis: list[str]
    bulk_hours: float
    assumptions: list[str]
    charts: list[charts.Chart]

    @property
    def notice(self) -> str:
        return earlier_model.notice(self.bulk_hours)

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
            f"{one.name}: {one.why}" for one in self.instruments if not one.is_flawless
        )
        flat |= {"basis": " ".join(self.basis), "earlier_model_h": self.bulk_hours}
        return flat | {"alarms_raised": sum(alarm.raised for alarm in self.alarms)}


def gather(
    journal: Journal, config: Config, units: Sequence[Unit], start: int | None, stop: int | None
) -> list[UnitReport]:
    """A period that is left open runs to the unit's first or last record."""
    reports = []
    for unit in units:
        first, last = cycles.span(journal, unit.name) or (0, 0)
        begin, end = first if start is None else start, last if stop is None else stop
        if max(begin, first) >= min(end, last):
            continue
        rollups.refresh(journal, unit.name)
        verdict = fouling.assess(journal, unit, begin, end, config.prices)
        reports.append(
            UnitReport(
                unit.name,
                begin,
                end,
                totals(journal, unit.name, [begin, end], config.prices),
                verdict,
                alarm_statistics(
                    events.between(journal, first, end, unit.name), begin, min(end, last)
                ),
                instrument_hours.health(journal, unit.name, begin, end).of_instruments(),
                _basis(journal, unit, begin, end),
                earlier_model.bulk_hours(journal, unit, max(begin, first), min(end, last)),
                _assumptions(journal, config, unit, begin, end),
                [
                    *_trend_charts(journal, unit.name, begin, end),
                    *_gain_charts(journal, unit.name, begin, end),
                    *_fouling_chart(journal, verdict),
                ],
            )
        )
    if not reports:
        raise InputError("The journal has nothing in that period.")
    return reports


def write(path: Path, config: Config, reports: Sequence[UnitReport]) -> None:
    def local(time: int) -> str:
        return times.to_datetime(time, config.service.zone).strftime("%Y-%m-%d %H:%M")

    charts.write_page(
        path, "report.html", service=config.service, reports=reports, local=local, now=times.now()
    )


def _basis(journal: Journal, unit: Unit, start: int, stop: int) -> list[str]:
    """What Δd rested on over the period, and for how long some evidence was set aside."""
    names = ("delta_d_g_kg", *WEIGHTS, *SUSPECTS)
    summary = rollups.summarise(journal, unit.name, [start, stop], names)
    if not (seconds := summary.statistic(SECONDS, "delta_d_g_kg").item()):
        return []
    weights = {name: summary.statistic(INTEGRAL, name).item() / seconds for name in WEIGHTS}
    return [basis(weights, unit.model.settings.exchanger)] + [
        f"For {hours:,.0f} h, {problem.text}."
        for name, problem in SUSPECTS.items()
        if (hours := summary.statistic(INTEGRAL, name).item() / 3600) >= 1
    ]


def _wall_clock(journal: Journal, moments: Sequence[int]) -> list[str]:
    return [times.iso(moment, journal.calendar.zone)[:19] for moment in moments]


def _trend_charts(journal: Journal, hrsg: str, start: int, stop: int) -> list[charts.Chart]:
    edges = trends.bucket_edges(journal.calendar, start, stop, _TREND_POINTS)
    summary = trends.trend(journal, hrsg, edges, _TRENDED).summary
    x = _wall_clock(journal, edges[:-1])

    def line(values: Any, colour: str, **more: Any) -> dict[str, Any]:
        style = {"line": {"color": colour, "width": 1.4}, "marker": {"size": 2}}
        return {"x": x, "y": charts.points(values), "mode": "lines+markers", **style, **more}

    blue, orange = charts.PALETTE[:2]
    gain, on_fuel, heat, margin = map(summary.mean, _TRENDED)
    least = summary.statistic(LEAST, "dew_point_margin_k")
    drawn = [
        charts.chart(
            "Gain",
            [line(gain, blue, name="Δη, points"), line(on_fuel, orange, name="On fuel (LHV), %")],
            "",
            "points, %",
        ),
        charts.chart("Recovered heat", [line(heat / 1000, blue)], "", "MW"),
        charts.chart(
            "Dew-point margin before the exchanger",
            [line(margin, blue, name="Mean"), line(least, charts.FAINT, name="Least")],
            "",
            "K",
        ),
    ]
    return [c for c in drawn if any(y is not None for trace in c["data"] for y in trace["y"])]


def _gain_charts(journal: Journal, hrsg: str, start: int, stop: int) -> list[charts.Chart]:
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
            "colorbar": {"title": {"text": shade_label}, "thickness": 10},
        }
        trace = {
            "x": charts.points(x[known]),
            "y": charts.points(gain[known]),
            "mode": "markers",
            "marker": marker,
        }
        return charts.chart(title, [trace], x_label, "Δη, points")

    views = (
        ("Gain against excess air", excess_air, "α", outlet, "t₂, °C"),
        ("Gain against outlet temperature", outlet, "t₂, °C", excess_air, "α"),
    )
    return [scatter(*view) for view in views if known.size and np.ptp(view[1][known]) > 0.01]


def _fouling_chart(journal: Journal, verdict: Fouling) -> list[charts.Chart]:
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


def _constant(instrument: dict[str, Any]) -> str:
    unit, name = Conversion(**instrument["conversion"]), instrument.get("input", instrument["name"])
    symbol = INPUTS[name].unit
    if unit.needs_fuel:
        symbol = "MJ/m³" if name == "hhv" else "kW" if unit.by_energy else "m³/s"
    return f"{name} = {unit(instrument['constant']):g} {symbol}{' gauge' * unit.gauge}".strip()


def _assumptions(journal: Journal, config: Config, unit: Unit, start: int, stop: int) -> list[str]:
    """From the configurations that made the stored results, which need not be today's."""
    setups = {
        setup.fingerprint: setup.description
        for setup in cycles.setups_between(journal, unit.name, start, stop)
    }
    lines = []
    for fingerprint, text in (setups or {unit.model.fingerprint: unit.model.description}).items():
        described = json.loads(text)
        settings, channels = described["settings"], described["channels"]
        constants = [_constant(c) for c in channels.values() if c["constant"] is not None]
        inputs = {input_of(name) for name in channels}
        constants += [] if "gas_pressure" in inputs else [f"gas_pressure = {STANDARD_PRESSURE} kPa"]
        fuel = described["fuel"]
        figures = "".join(
            f", {key} = {value:g}" for key, value in fuel.get("figures", {}).items() if value
        )
        measured = "".join(
            f", measured {key} = {fuel[key]:.2f} MJ/kg" for key in ("lhv", "hhv") if key in fuel
        )
        backpressure = ""
        if "che_pressure_drop" in inputs and "backpressure_loss" in settings:
            backpressure = (
                f"The turbine loses {settings['backpressure_loss']:g} % of its power for each kPa. "
            )
        lines.append(
            f"Configuration {fingerprint}: {settings['exchanger']} exchanger; fuel: "
            f"{fuel['kind']}{figures}{measured}. "
            f"Avoided CO₂ is that of a boiler of {settings['boiler_efficiency']:g} % "
            "efficiency on the same fuel. "
            f"{backpressure}Taken as constant: {', '.join(constants) or 'nothing'}."
        )
    prices = config.prices.model_dump(exclude_none=True, exclude={"currency"})
    if prices:
        listed = ", ".join(f"{key.replace('_', ' ')} {value:g}" for key, value in prices.items())
        lines.append(
            f"Prices, in {config.prices.currency}: "
            f"{listed.replace('mwh', 'MWh').replace('co2', 'avoided CO₂')}."
        )
    return lines
