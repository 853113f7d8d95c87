"""Fouling or weather? The exchanger's UA against a clean baseline, at equal conditions."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import regression
from hrsg_monitor.analysis.regression import group_means
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal import cycles, rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.summary import GREATEST, INTEGRAL, LEAST, Times
from hrsg_monitor.thermo.arrays import Array, Mask
from hrsg_monitor.thermo.rating import rate_exchanger
from hrsg_monitor.times import DAY, HOUR, YEAR

# The gas's moisture enters as its dew point, which is what drives condensation.
_CONDITIONS = ("flue_gas_kg_s", "coolant_inlet_temperature", "dew_point_c", "coolant_flow")
_RESULTS = ("ua_kw_k", "recovered_heat_kw", "heat_balance_error_pct", "condensate_kg_s")
_BASELINE_DAYS, _RECENT_DAYS = 30, 14
_LEAST_BASELINE_DAYS, _LEAST_DAYS, _LEAST_SPAN_DAYS = 7, 30, 60
# A steady hour: good for half of it, and no greater swing than this in flow and coolant.
_FLOW_SWING, _COOLANT_SWING = 0.15, 3.0
# In % of the clean UA. Less than this is within what sensors drift.
_LEAST_LOSS, _LEAST_RATE, _WIDEST_RATE_ERROR = 3.0, 2.0, 5.0
_BALANCE_DRIFT = 3.0  # points
_LEAK_SHARE, _LEAK_PER_GAS = 0.25, 0.003  # of the predicted condensate; kg per kg of gas


@dataclass(frozen=True)
class Step:
    time: int
    change_pct: float


@dataclass
class Fouling:
    verdict: Literal["fouling", "clean", "cannot tell"]
    text: str
    warnings: list[str] = field(default_factory=list)
    steady_hours: int = 0
    baseline: tuple[int, int] | None = None
    loss_pct: float | None = None  # of the clean UA, at the end of the period
    loss_kw: float | None = None
    loss_per_day: float | None = None  # money, for a day of running
    rate_pct_per_year: float | None = None
    rate_low: float | None = None
    rate_high: float | None = None
    steps: list[Step] = field(default_factory=list)
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None
    days: list[int] = field(default_factory=list)
    ua_pct: list[float] = field(default_factory=list)  # each day's, against the baseline
    fitted_pct: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class _Hours:
    starts: Times
    means: dict[str, Array]

    def where(self, chosen: Mask) -> "_Hours":
        return _Hours(self.starts[chosen], {name: v[chosen] for name, v in self.means.items()})

    def within(self, start: int, stop: int) -> Mask:
        return (self.starts >= start) & (self.starts < stop)

    def last(self, days: int) -> "_Hours":
        return self.where(self.starts > self.starts[-1] - days * DAY)


def assess(journal: Journal, unit: Unit, start: int, stop: int, prices: PricesSection) -> Fouling:
    """The verdict for a period. Earlier data too helps to correct for conditions."""
    hours = _steady_hours(journal, unit, stop)
    period = hours.where(hours.within(start, stop))
    if not period.starts.size:
        return Fouling("cannot tell", "The period has no hour of steady running with good data.")
    first = int(hours.starts[0])
    baseline = unit.baseline or (first, first + _BASELINE_DAYS * DAY)
    found = _judge_conductance(journal, unit, hours, baseline, (start, stop), prices)
    found.steady_hours, found.baseline = period.starts.size, baseline
    _check_heat_balance(found, hours.where(hours.within(*baseline)), period.last(_RECENT_DAYS))
    _check_condensate(found, period.last(3))
    return found


def _steady_hours(journal: Journal, unit: Unit, stop: int) -> _Hours:
    first, last = cycles.span(journal, unit.name) or (stop, stop)
    names = list(
        dict.fromkeys([*_CONDITIONS, *_RESULTS, *unit.model.names, "condensate_flow", "share_good"])
    )
    if first >= stop:
        return _Hours(np.empty(0, np.int64), {})
    edges = range(journal.calendar.floor("hour", first), min(stop, last) + HOUR, HOUR)
    summary = rollups.summarise(journal, unit.name, edges, names)

    def swing(name: str) -> Array:
        return summary.statistic(GREATEST, name) - summary.statistic(LEAST, name)

    unsteady = (swing("flue_gas_kg_s") > _FLOW_SWING * summary.mean("flue_gas_kg_s")) | (
        swing("coolant_inlet_temperature") > _COOLANT_SWING
    )
    good = (summary.statistic(INTEGRAL, "share_good") >= 1800) & (summary.mean("share_good") >= 0.9)
    return _Hours(summary.starts, {name: summary.mean(name) for name in names}).where(
        good & ~unsteady
    )


def _judge_conductance(
    journal: Journal,
    unit: Unit,
    hours: _Hours,
    baseline: tuple[int, int],
    period: tuple[int, int],
    prices: PricesSection,
) -> Fouling:
    if "ua_kw_k" not in unit.model.result_names:
        return Fouling(
            "cannot tell",
            "UA needs the fuel flow, and the gas and coolant temperatures on both sides.",
        )
    hours = hours.where(hours.means["ua_kw_k"] > 0)
    known = {name: np.isfinite(hours.means[name]) for name in _CONDITIONS}
    corrected_for = [name for name, has in known.items() if has.sum() >= 0.8 * has.size]
    hours = hours.where(np.logical_and.reduce([known[name] for name in corrected_for]))
    day_numbers, day_of_hour = np.unique(hours.starts // DAY, return_inverse=True)
    in_baseline = hours.within(*baseline)
    shown = np.unique(day_of_hour[hours.within(*period)])
    days = day_numbers[shown].astype(float)
    if (count := np.unique(day_of_hour[in_baseline]).size) < _LEAST_BASELINE_DAYS:
        return Fouling(
            "cannot tell",
            f"The baseline has {count} days with a UA, and needs {_LEAST_BASELINE_DAYS}.",
        )
    if days.size < _LEAST_DAYS or days[-1] - days[0] < _LEAST_SPAN_DAYS:
        return Fouling(
            "cannot tell",
            f"A verdict needs {_LEAST_DAYS} days of steady running spread over "
            f"{_LEAST_SPAN_DAYS}. The period has {days.size}.",
        )
    conditions = np.array([hours.means[name] for name in corrected_for])
    index = regression.corrected(np.log(hours.means["ua_kw_k"]), conditions, hours.starts)
    daily = np.exp(group_means(index, day_of_hour)[shown] - index[in_baseline].mean())
    decline = regression.fit_decline(days, daily)
    recent = days > days[-1] - _RECENT_DAYS
    # The line, moved to meet the last days: it need not be straight over years.
    recent &= np.arange(days.size) >= max(decline.steps, default=0)
    now = float(decline.fitted[-1] + (daily - decline.fitted)[recent].mean())
    rate, error = (100 * YEAR / DAY * slope for slope in (-decline.slope, decline.slope_error))
    found = Fouling(
        "clean",
        "",
        loss_pct=100 * (1 - now),
        loss_kw=_lost_heat(unit, hours.where(hours.within(*period)).last(_RECENT_DAYS), now),
        rate_pct_per_year=rate,
        rate_low=rate - error,
        rate_high=rate + error,
        steps=[Step(int(days[i]) * DAY, 100 * size) for i, size in decline.steps.items()],
        days=(days * DAY + DAY // 2).astype(np.int64).tolist(),
        ua_pct=(100 * daily).tolist(),
        fitted_pct=(100 * decline.fitted).tolist(),
    )
    if found.loss_kw is not None and prices.heat_per_mwh is not None:
        found.loss_per_day = found.loss_kw * 24 / 1000 * prices.heat_per_mwh
    scatter = 100 * float(np.std(daily - decline.fitted))
    change = rate * (days[-1] - days[0]) * DAY / YEAR
    declining = rate > max(error, _LEAST_RATE) and change > _LEAST_LOSS / 2
    if declining or 100 * (1 - now) > max(_LEAST_LOSS, 2 * scatter):
        found.verdict = "fouling"
    elif error > _WIDEST_RATE_ERROR:
        found.verdict = "cannot tell"
    found.text = _wording(found, journal, prices.currency)
    if "coolant_flow" not in corrected_for:
        found.text += " The coolant's flow is not recorded throughout, and is taken as constant."
    return found


def _lost_heat(unit: Unit, recent: _Hours, share_of_clean: float) -> float | None:
    """The mean kW that a clean exchanger would have added, with the same gas and coolant."""
    means = recent.means
    inputs = {name: means[name] for name in unit.model.names}
    second = bool(np.nanmean(means["on_second_fuel"]) > 0.5) if unit.model.second_fuel else False
    with np.errstate(all="ignore"):
        warming = means["coolant_outlet_temperature"] - means["coolant_inlet_temperature"]
        capacity = means["recovered_heat_kw"] / warming

    def heat_with(ua: Array) -> Array:
        state = rate_exchanger(
            lambda some: unit.model.calculate(some, second=second), inputs, ua, capacity
        )
        return unit.model.calculate(state, second=second).recovered_heat_kw

    gains = heat_with(means["ua_kw_k"] / share_of_clean) - heat_with(means["ua_kw_k"])
    return float(np.nanmean(gains)) if np.isfinite(gains).any() else None


def _wording(found: Fouling, journal: Journal, currency: str) -> str:
    loss, rate = found.loss_pct or 0.0, found.rate_pct_per_year or 0.0
    text = (
        f"At equal load and weather, UA is {abs(loss):.1f} % {'below' if loss > 0 else 'above'} "
        "the baseline"
    )
    if found.verdict == "fouling" and found.loss_kw is not None and loss > 0:
        money = (
            "" if found.loss_per_day is None else f", or {found.loss_per_day:,.0f} {currency} a day"
        )
        text += f", which costs {found.loss_kw:,.0f} kW{money}"
    text += (
        f". Its rate of loss is {rate:.1f} % a year (95 % interval {found.rate_low:.1f} to "
        f"{found.rate_high:.1f})."
    )
    for step in found.steps:
        day = times.to_datetime(step.time + DAY // 2, journal.calendar.zone).date()
        kind = "rose, as after a wash," if step.change_pct > 0 else "fell"
        text += f" Around {day} it {kind} by {abs(step.change_pct):.1f} points."
    if found.verdict == "cannot tell":
        text += " That interval is too wide for a verdict."
    return text


def _mean(hours: _Hours, name: str) -> float:
    """NaN unless a day's worth of hours have it."""
    known = hours.means[name][np.isfinite(hours.means[name])]
    return float(known.mean()) if known.size >= 24 else np.nan


def _check_heat_balance(found: Fouling, baseline: _Hours, recent: _Hours) -> None:
    drift = _mean(recent, "heat_balance_error_pct") - _mean(baseline, "heat_balance_error_pct")
    if np.isfinite(drift):
        found.heat_balance_drift_pp = drift
    if abs(drift) > _BALANCE_DRIFT:
        found.warnings.append(
            f"The water-side heat has drifted {drift:+.1f} % against the gas-side heat since "
            "the baseline. "
            "Check the flow meters and thermometers before trusting the UA."
        )


def _check_condensate(found: Fouling, recent: _Hours) -> None:
    measured, predicted = _mean(recent, "condensate_flow"), _mean(recent, "condensate_kg_s")
    if np.isfinite(measured - predicted):
        found.excess_condensate_kg_s = measured - predicted
    if measured - predicted > max(
        _LEAK_SHARE * predicted, _LEAK_PER_GAS * _mean(recent, "flue_gas_kg_s")
    ):
        found.warnings.append(
            f"The measured condensate, {measured:.1f} kg/s, is well above the predicted "
            f"{predicted:.1f} kg/s. "
            "Check for a tube leak."
        )
