"""A period's totals and averages, each with its coverage. Nothing is integrated across a gap."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model, money
from hrsg_monitor.analysis.trends import Trend, trend
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.aggregates.derived import QUALITY_SHARES, SPELL_UNTIL
from hrsg_monitor.journal.aggregates.summary import ENERGY, ENERGY_INTEGRAL, INTEGRAL, SECONDS
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.textfiles import spreadsheet_safe
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import RESULTS, WITH_INTERVAL

_SECONDS_PER_HOUR = 3600
# How much of a rate's integral over seconds makes one of each unit.
_INTEGRAL_PER_UNIT = {"MWh": 3.6e6, "t": 1000, "h": 3600, "K h": 3600, "": 1}


class Total(NamedTuple):
    label: str
    unit: str
    rate: str  # the field of a summary that is integrated
    needs: str = ""  # the result or signal that a unit must have, if that is not the rate itself
    # False if the rate has its own zeros for a stop. Older rollups lack them, and stay uncovered.
    zero_when_offline: bool = True


def _at_the_tubes(label: str, unit: str, rate: str) -> Total:
    return Total(label, unit, rate, needs="tube_margin_k", zero_when_offline=False)


TOTALS = {
    "recovered_heat_mwh": Total("Recovered heat", "MWh", "recovered_heat_kw"),
    "fuel_mwh": Total("Fuel burnt (LHV)", "MWh", "fuel_power_kw"),
    "fuel_t": Total("First fuel burnt", "t", "fuel_kg_s"),
    "second_fuel_t": Total("Second fuel burnt", "t", "second_fuel_kg_s"),
    "water_t": Total("Water condensed", "t", "condensate_kg_s"),
    "co2_t": Total("CO₂ emitted", "t", "co2_kg_s"),
    "fossil_co2_t": Total("Fossil CO₂ emitted", "t", "fossil_co2_kg_s"),
    "co2_substituted_t": Total(
        "CO₂ that rests on a fallback or a held analysis", "t", "co2_substituted_kg_s"
    ),
    "co2_avoided_t": Total("Fossil CO₂ avoided", "t", "co2_avoided_kg_s"),
    "backpressure_loss_mwh": Total("Power lost to back pressure", "MWh", "backpressure_loss_kw"),
    "auxiliary_power_mwh": Total("Power of pumps and fans", "MWh", "auxiliary_power"),
    "condensing_h": Total("Time condensing", "h", "share_condensing", "outlet_margin_k"),
    "below_dew_point_h": Total(
        "Time with the gas below its dew point", "h", "share_wet", "dew_point_margin_k"
    ),
    "tube_wet_h": _at_the_tubes("Time with wet tubes", "h", "share_tube_wet"),
    "tube_wet_events": _at_the_tubes("Spells of wet tubes", "", "tube_spells_per_s"),
    "tube_wet_kelvin_h": _at_the_tubes("Exposure of the wet tubes", "K h", "tube_wet_depth_k"),
    "tube_below_acid_dew_point_h": _at_the_tubes(
        "Time with the tubes below the acid dew point", "h", "share_tube_acid"
    ),
    "below_safe_feedwater_h": _at_the_tubes(
        "Time below the safe feedwater temperature", "h", "share_below_safe_feedwater"
    ),
    "above_safe_feedwater_h": _at_the_tubes(
        "Time above the safe feedwater temperature", "h", "share_above_safe_feedwater"
    ),
}
AVERAGES = (
    "efficiency_gain_pp",
    "fuel_gain_lhv_pct",
    "net_fuel_gain_lhv_pct",
    "delta_d_g_kg",
    "dew_point_c",
    "co2_factor_lhv_g_kwh",
)
# The mean distance from the safe feedwater temperature: its label, its field, and the total that
# is the time for which it holds.
_FEEDWATER_GAPS = {
    "below_safe_feedwater_k": (
        "Feedwater below the safe temperature, mean",
        "feedwater_shortfall_k",
        "below_safe_feedwater_h",
    ),
    "above_safe_feedwater_k": (
        "Feedwater above the safe temperature, mean",
        "feedwater_surplus_k",
        "above_safe_feedwater_h",
    ),
}
# The parts of `value`: each one's label, and the totals that it is for.
_VALUES = {
    "value_heat": ("Value of the heat", ["recovered_heat_mwh"]),
    "value_water": ("Value of the water", ["water_t"]),
    "value_co2_avoided": ("Value of the CO₂ avoided", ["co2_avoided_t"]),
    "value_backpressure": ("Cost of back pressure", ["backpressure_loss_mwh"]),
    "value_auxiliary_power": (
        "Cost of pumps, fans and any heat pump",
        ["auxiliary_power_mwh", "heat_pump_power_mwh"],
    ),
}
_FROM_FLAME_ON = ("share_wet", "dew_point_c")
# These count all the metered fuel, also while the unit is not running.
_OF_THE_FUEL = (
    "fuel_power_kw",
    "fuel_kg_s",
    "second_fuel_kg_s",
    "co2_kg_s",
    "fossil_co2_kg_s",
    "co2_substituted_kg_s",
)
_COOLANT_OUTLET = "coolant_outlet_temperature"
_FIELDS = (
    *(total.rate for total in TOTALS.values()),
    *AVERAGES,
    *(f"{name}_{end}" for name in WITH_INTERVAL for end in ("low", "high")),
    *(field for _, field, _ in _FEEDWATER_GAPS.values()),
    *QUALITY_SHARES,
    *earlier_model.FOSSIL_FIELDS,
    "share_firing_off_load",
    "share_fuel_off_load",
    "fuel_is_partial",
    "share_tube_wet_off_load",
    SPELL_UNTIL,
    _COOLANT_OUTLET,
)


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
    applies: bool = True  # false if the unit lacks the signals for it


@dataclass(frozen=True)
class Totals:
    trend: Trend
    figures: dict[str, Figure]
    qualities: dict[str, Array]  # each quality's share of the time; the rest has no data

    def first(self, name: str) -> float:
        """This figure of the first period, or NaN if the unit lacks it."""
        return float(self.figures[name].values[0]) if name in self.figures else np.nan

    def columns(self) -> dict[str, Array]:
        """Each figure, its coverage and any interval, by the names that files and JSON use."""
        columns: dict[str, Array] = {}
        for name, figure in self.figures.items():
            columns |= {name: figure.values, f"{name}_coverage_pct": 100 * figure.coverage}
            if figure.low is not None and figure.high is not None:
                columns |= {f"{name}_low": figure.low, f"{name}_high": figure.high}
        return columns

    def hours_with(self, field: str) -> float:
        return float(self.trend.summary.statistic(SECONDS, field)[0]) / _SECONDS_PER_HOUR


def totals(journal: Journal, unit: Unit, edges: Sequence[int], prices: PricesSection) -> Totals:
    """The figures of each period between the edges. Their names depend only on the prices."""
    found = _Periods(unit, trend(journal, unit.name, edges, _FIELDS))
    figures = {name: found.total(total) for name, total in TOTALS.items()}
    avoided, spells = figures["co2_avoided_t"], figures["tube_wet_events"]
    fossil_part = earlier_model.fossil_part_of_avoided_co2(found.trend.summary)
    figures["co2_avoided_t"] = replace(avoided, values=avoided.values * fossil_part)
    figures["tube_wet_events"] = replace(spells, values=spells.values.round(), decimals=0)
    figures["heat_pump_power_mwh"] = _heat_pump_power(figures["recovered_heat_mwh"], unit)
    for name, (label, field, time) in _FEEDWATER_GAPS.items():
        gap = found.trend.summary.mean(field)
        figures[name] = replace(figures[time], label=label, unit="K", values=gap)
    figures |= {name: found.average(name) for name in AVERAGES}
    figures["heat_temperature_c"] = found.heat_temperature()
    figures["running_h"] = found.running_time()
    return Totals(found.trend, figures | _values(figures, unit, prices), found.qualities)


@dataclass(frozen=True)
class _Periods:
    """Turns a unit's summaries into figures."""

    unit: Unit
    trend: Trend

    @cached_property
    def seconds(self) -> Array:
        return np.diff(self.trend.edges) / times.SECOND

    @cached_property
    def offline(self) -> Array:
        return self.integral("share_offline")

    @cached_property
    def qualities(self) -> dict[str, Array]:
        return {q.label: self.share(self.integral(f"share_{q.label}")) for q in Quality}

    def integral(self, field: str) -> Array:
        return self.trend.summary.statistic(INTEGRAL, field)

    def known(self, field: str) -> Array:
        return self.trend.summary.statistic(SECONDS, field)

    def stopped(self, field: str) -> Array:
        """The offline seconds in which this field has no value of its own."""
        if field in _FROM_FLAME_ON:
            return self.offline - self.integral("share_firing_off_load")
        if field in _OF_THE_FUEL:
            return self.offline - self.integral("share_fuel_off_load")
        return self.offline

    def share(self, seconds: Array) -> Array:
        return np.minimum(seconds / self.seconds, 1.0)

    def has(self, name: str) -> bool:
        """Whether the unit has this result or signal today, or had it in these periods."""
        model = self.unit.model
        return name in (*model.names, *model.result_names) or bool(self.known(name).any())

    def total(self, total: Total) -> Figure:
        applies = self.has(total.needs or total.rate) or self.has(total.rate)
        stopped = self.stopped(total.rate) if applies and total.zero_when_offline else 0.0
        # A unit that stood still throughout has made nothing, which is not the same as no data.
        is_known = (self.known(total.rate) > 0) | (stopped >= self.seconds)

        def amount(field: str) -> Array:
            return self.integral(field) / _INTEGRAL_PER_UNIT[total.unit]

        values = np.where(is_known, amount(total.rate), np.nan)
        partial = (
            self.integral("fuel_is_partial") if applies and total.rate in _OF_THE_FUEL else 0.0
        )
        coverage = self.share(np.maximum(self.known(total.rate) + stopped - partial, 0))
        low, high = self.interval(total.rate, amount)
        return Figure(total.label, total.unit, 1, values, coverage, low, high, applies)

    def average(self, name: str) -> Figure:
        result, mean, applies = RESULTS[name], self.trend.summary.mean, self.has(name)
        coverage = self.share(self.known(name) + (self.stopped(name) if applies else 0.0))
        low, high = self.interval(name, mean)
        label = f"{result.label}, mean"
        return Figure(label, result.unit, result.decimals, mean(name), coverage, low, high, applies)

    def interval(
        self, field: str, figure: Callable[[str], Array]
    ) -> tuple[Array, Array] | tuple[None, None]:
        """It is given only where it is known for as much of the time as the value itself."""
        if not self.has(f"{field}_low"):
            return None, None
        is_whole = self.known(f"{field}_low") >= 0.999 * self.known(field)
        is_whole &= self.known(field) > 0
        low, high = (figure(f"{field}_{end}") for end in ("low", "high"))
        return np.where(is_whole, low, np.nan), np.where(is_whole, high, np.nan)

    def heat_temperature(self) -> Figure:
        """The coolant's outlet, weighted by the fuel's energy, so that stops do not count."""
        statistic = self.trend.summary.statistic
        with np.errstate(invalid="ignore"):
            mean = statistic(ENERGY_INTEGRAL, _COOLANT_OUTLET) / statistic(ENERGY, _COOLANT_OUTLET)
        coverage = self.share(self.known(_COOLANT_OUTLET))
        label = "Temperature of the recovered heat, mean"
        return Figure(label, "°C", 1, mean, coverage, applies=self.has(_COOLANT_OUTLET))

    def running_time(self) -> Figure:
        recorded = self.known("share_offline")
        hours = np.where(recorded > 0, recorded - self.offline, np.nan) / _SECONDS_PER_HOUR
        return Figure("Time running", "h", 1, hours, self.share(recorded))


def _heat_pump_power(heat: Figure, unit: Unit) -> Figure:
    cop = unit.model.settings.heat_pump_cop
    power = money.heat_pump_power(heat.values, cop)
    coverage = heat.coverage if cop else np.zeros(power.size)
    return Figure("Power of the heat pump", "MWh", 1, power, coverage, applies=bool(cop))


def _values(figures: dict[str, Figure], unit: Unit, prices: PricesSection) -> dict[str, Figure]:
    """`value`, and those of its parts that have a price."""
    worth = money.worth(
        prices,
        figures["recovered_heat_mwh"].values,
        figures["water_t"].values,
        figures["co2_avoided_t"].values,
        backpressure_mwh=figures["backpressure_loss_mwh"].values,
        auxiliary_mwh=figures["auxiliary_power_mwh"].values,
        heat_pump_cop=unit.model.settings.heat_pump_cop,
    )
    if worth.net is None:
        return {}

    def priced(label: str, values: Array, amounts: Sequence[Figure]) -> Figure:
        coverages = [amount.coverage for amount in amounts if amount.applies]
        least = np.min(coverages, axis=0) if coverages else np.zeros(values.size)
        return Figure(label, prices.currency, 0, values, least, applies=bool(coverages))

    parts = {
        name: priced(label, values, [figures[total] for total in amounts])
        for name, (label, amounts) in _VALUES.items()
        if (values := getattr(worth, name.removeprefix("value_"))) is not None
    }
    net = priced("Net value at the configured prices", worth.net, list(parts.values()))
    return {"value": net, **parts}


def totals_csv(hrsg: str, found: Totals, zone: tzinfo) -> str:
    """One row per period, with each figure followed by its coverage."""
    text = io.StringIO()
    writer = csv.writer(text)
    names = [column for name in found.figures for column in (name, f"{name}_coverage_pct")]
    writer.writerow(["time", "hrsg", *names, "end", "currency"])
    columns = [
        column
        for figure in found.figures.values()
        for column in (figure.values, 100 * figure.coverage)
    ]
    edges = [times.iso(edge, zone) for edge in found.trend.edges.tolist()]
    currency = found.figures["value"].unit if "value" in found.figures else ""
    for start, end, *numbers in zip(edges, edges[1:], *columns, strict=False):
        cells = [f"{number:.8g}" if np.isfinite(number) else "" for number in numbers]
        writer.writerow([start, spreadsheet_safe(hrsg), *cells, end, spreadsheet_safe(currency)])
    return text.getvalue()
