"""A period's totals and averages, each with its coverage. Nothing is integrated across a gap."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis.trends import Trend, trend
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.aggregates.summary import INTEGRAL, SECONDS, SHARES
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.textfiles import spreadsheet_safe
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import RESULTS, WITH_INTERVAL

# Name: label, unit, the rate that is integrated, and how many of its seconds make one unit.
TOTALS = {
    "recovered_heat_mwh": ("Recovered heat", "MWh", "recovered_heat_kw", 3.6e6),
    "fuel_mwh": ("Fuel burnt (LHV)", "MWh", "fuel_power_kw", 3.6e6),
    "water_t": ("Water condensed", "t", "condensate_kg_s", 1000),
    "co2_t": ("CO₂ emitted", "t", "co2_kg_s", 1000),
    "fossil_co2_t": ("Fossil CO₂ emitted", "t", "fossil_co2_kg_s", 1000),
    "co2_avoided_t": ("CO₂ avoided", "t", "co2_avoided_kg_s", 1000),
    "backpressure_loss_mwh": ("Power lost to back pressure", "MWh", "backpressure_loss_kw", 3.6e6),
    "condensing_h": ("Time condensing", "h", "share_condensing", 3600),
    "below_dew_point_h": ("Time below the dew point before the exchanger", "h", "share_wet", 3600),
}
AVERAGES = (
    "efficiency_gain_pp",
    "fuel_gain_lhv_pct",
    "net_fuel_gain_lhv_pct",
    "delta_d_g_kg",
    "dew_point_c",
    "co2_factor_lhv_g_kwh",
)
_BOUNDS = [f"{name}_{end}" for name in WITH_INTERVAL for end in ("low", "high")]
# The parts of `value`: each one's label, its price, the total that this is for, and its sign.
VALUES = {
    "value_heat": ("Value of the heat", "heat_per_mwh", "recovered_heat_mwh", 1),
    "value_water": ("Value of the water", "water_per_tonne", "water_t", 1),
    "value_co2_avoided": ("Value of the CO₂ avoided", "co2_per_tonne", "co2_avoided_t", 1),
    "value_backpressure": ("Cost of back pressure", "power_per_mwh", "backpressure_loss_mwh", -1),
}


@dataclass(frozen=True)
class Figure:
    """One value per period. Coverage is the share of time that has data or is known as offline."""

    label: str
    unit: str
    decimals: int
    values: Array
    coverage: Array
    # The 95 % interval, with each sensor's error taken to last the whole period.
    low: Array | None = None
    high: Array | None = None


@dataclass(frozen=True)
class Totals:
    trend: Trend
    figures: dict[str, Figure]
    qualities: dict[str, Array]  # each quality's share of the time; the rest has no data

    def first(self, name: str) -> float:
        """This figure of the first period, or NaN if the unit lacks it."""
        return float(self.figures[name].values[0]) if name in self.figures else np.nan

    def hours_with(self, field: str) -> float:
        return float(self.trend.summary.statistic(SECONDS, field)[0]) / 3600


def totals(journal: Journal, hrsg: str, edges: Sequence[int], prices: PricesSection) -> Totals:
    rates = [rate for _, _, rate, _ in TOTALS.values()]
    found = trend(journal, hrsg, edges, [*rates, *AVERAGES, *SHARES, *_BOUNDS])
    summary, seconds = found.summary, np.diff(found.edges) / 1000
    offline = summary.statistic(INTEGRAL, "share_offline")

    def coverage(name: str) -> Array:
        return np.minimum((summary.statistic(SECONDS, name) + offline) / seconds, 1.0)

    def bounds(name: str, figure: Callable[[str], Array]) -> list[Array]:
        """The interval, but only where it is known for as much of the time as the value itself."""
        known = summary.statistic(SECONDS, name)
        whole = (known > 0) & (summary.statistic(SECONDS, f"{name}_low") >= 0.999 * known)
        ends = ("low", "high") if whole.any() else ()
        return [np.where(whole, figure(f"{name}_{end}"), np.nan) for end in ends]

    figures = {}
    for name, (label, unit, rate, per_unit) in TOTALS.items():
        # A unit that stood still throughout has made nothing, which is not the same as no data.
        known = (summary.statistic(SECONDS, rate) > 0) | (offline >= seconds)
        amount = np.where(known, summary.statistic(INTEGRAL, rate) / per_unit, np.nan)
        interval = [end / per_unit for end in bounds(rate, partial(summary.statistic, INTEGRAL))]
        figures[name] = Figure(label, unit, 1, amount, coverage(rate), *interval)
    parts = _values(figures, prices)
    if not summary.statistic(SECONDS, "backpressure_loss_kw").any():
        parts.pop("value_backpressure", None)
    if parts:
        # An unknown cost of back pressure counts as zero, so that the rest still has a value.
        amounts = [
            np.nan_to_num(f.values) if VALUES[n][3] < 0 else f.values for n, f in parts.items()
        ]
        least = np.min([figure.coverage for figure in parts.values()], axis=0)
        figures["value"] = Figure(
            "Value at the configured prices", prices.currency, 0, np.sum(amounts, axis=0), least
        )
    for name in AVERAGES:
        result = RESULTS[name]
        figures[name] = Figure(
            f"{result.label}, mean",
            result.unit,
            result.decimals,
            summary.mean(name),
            coverage(name),
            *bounds(name, summary.mean),
        )
    shares = {
        name.removeprefix("share_"): np.minimum(summary.statistic(INTEGRAL, name) / seconds, 1.0)
        for name in SHARES[:4]
    }
    running = (summary.statistic(SECONDS, "share_offline") - offline) / 3600
    figures["running_h"] = Figure(
        "Time running", "h", 1, running, np.minimum(sum(shares.values(), 0 * seconds), 1.0)
    )
    return Totals(found, figures | parts, shares)


def _values(figures: dict[str, Figure], prices: PricesSection) -> dict[str, Figure]:
    return {
        name: Figure(
            label, prices.currency, 0, sign * price * figures[total].values, figures[total].coverage
        )
        for name, (label, key, total, sign) in VALUES.items()
        if (price := getattr(prices, key)) is not None
    }


def totals_csv(hrsg: str, found: Totals, zone: tzinfo) -> str:
    """One row per period, with each figure followed by its coverage."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["time", "hrsg", *(n for name in found.figures for n in (name, f"{name}_coverage_pct"))]
    )
    columns = [
        column
        for figure in found.figures.values()
        for column in (figure.values, 100 * figure.coverage)
    ]
    for start, *numbers in zip(found.trend.edges.tolist(), *columns, strict=False):
        cells = [f"{number:.8g}" if np.isfinite(number) else "" for number in numbers]
        writer.writerow([times.iso(start, zone), spreadsheet_safe(hrsg), *cells])
    return text.getvalue()
