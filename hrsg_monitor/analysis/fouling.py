"""Fouling or weather? The exchanger against its clean baseline, at equal conditions."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import regression, wash
from hrsg_monitor.analysis.baseline import (
    CannotTellError,
    CleanExchanger,
    ColdWallExchanger,
    baseline_period,
    clean_exchanger,
    comparable,
)
from hrsg_monitor.analysis.meter_checks import check_meters
from hrsg_monitor.analysis.regression import Decline, group_means
from hrsg_monitor.analysis.steady_hours import METERS, Hours, steady_hours
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.arrays import KW_PER_MW, PERCENT, Array, Mask
from hrsg_monitor.times import DAY, YEAR

_RECENT_DAYS, _LEAST_DAYS, _LEAST_SPAN_DAYS = 14, 30, 60
_MOST_HOURS = 15_000  # a longer history is thinned, to keep the verdict quick
# In % of the clean UA, or of its heat. Less than this is within what sensors drift.
_LEAST_LOSS, _LEAST_RATE, _WIDEST_RATE_ERROR = 3.0, 2.0, 5.0
_LEAST_PRESSURE_RISE = 5.0  # %
_FILM_MODEL_MISS = 0.05  # of the metered heat; beyond it the learnt film ratio is worth setting


@dataclass(frozen=True)
class Step:
    time: int
    change_pct: float


@dataclass
class Fouling:
    """Figures of the present state are means over the period's last 14 days."""

    verdict: Literal["fouling", "clean", "cannot tell"]
    text: str
    warnings: list[str] = field(default_factory=list)
    steady_hours: int = 0
    baseline: tuple[int, int] | None = None
    loss_pct: float | None = None  # of the clean UA
    resistance_k_per_mw: float | None = None  # of the deposit, over the whole surface
    expected_heat_kw: float | None = None  # of the clean exchanger
    loss_kw: float | None = None
    loss_per_day: float | None = None  # money, for a day of running
    rate_pct_per_year: float | None = None
    rate_low: float | None = None
    rate_high: float | None = None
    steps: list[Step] = field(default_factory=list)
    film_ratio: float | None = None  # of the clean exchanger, where meters have shown it
    pressure_drop_rise_pct: float | None = None  # against the baseline, at equal conditions
    backpressure_loss_kw: float | None = None  # the turbine's power that this rise costs
    wash_payback_days: float | None = None
    wash_due_in_days: float | None = None
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None
    days: list[int] = field(default_factory=list)
    ua_pct: list[float] = field(default_factory=list)  # each day's, against the baseline
    fitted_pct: list[float] = field(default_factory=list)
    pressure_drop_days: list[int] = field(default_factory=list)
    pressure_drop_pct: list[float] = field(default_factory=list)


class _Daily(NamedTuple):
    """A figure at equal conditions, as a share of the baseline's."""

    days: Array  # counted from 1970
    shares: Array

    @property
    def noons(self) -> list[int]:
        return [int(day) * DAY + DAY // 2 for day in self.days]

    @property
    def recent(self) -> Mask:
        return np.asarray(self.days > self.days[-1] - _RECENT_DAYS)


def money_per_day(kilowatts: float, price_per_mwh: float | None) -> float | None:
    return None if price_per_mwh is None else kilowatts / KW_PER_MW * 24 * price_per_mwh


def assess(journal: Journal, unit: Unit, start: int, stop: int, prices: PricesSection) -> Fouling:
    """The verdict for a period. Earlier data too helps to correct for conditions."""
    hours = steady_hours(journal, unit.model, times.EARLIEST, stop)
    period = hours.where(hours.within(start, stop))
    if not period:
        return Fouling("cannot tell", "The period has no hour of steady running with good data.")
    baseline, meters = baseline_period(journal, unit), None
    try:
        hours = comparable(hours)
        clean = clean_exchanger(hours.where(hours.within(*baseline)))
        meters = check_meters(clean, hours.where(hours.within(*baseline)), period)
        if meters.doubted_meters and isinstance(clean, ColdWallExchanger):
            # A leak or a drifting meter must not pass for a wash or for fouling.
            hours = hours.without(meters.doubted_meters)
        found = _judge(clean, hours, baseline, (start, stop))
        _price(found, unit, prices)
        found.text = _wording(found, unit, journal.calendar.zone, prices.currency) + found.text
    except CannotTellError as reason:
        found = Fouling("cannot tell", str(reason))
    meters = meters or check_meters(None, hours.where(hours.within(*baseline)), period)
    found.steady_hours, found.baseline = len(period), baseline
    found.warnings = list(meters.warnings.values())
    found.heat_balance_drift_pp = meters.heat_balance_drift_pp
    found.excess_condensate_kg_s = meters.excess_condensate_kg_s
    return found


def _judge(
    clean: CleanExchanger, every_hour: Hours, baseline: tuple[int, int], period: tuple[int, int]
) -> Fouling:
    hours = every_hour.at_most(_MOST_HOURS)
    if isinstance(clean, ColdWallExchanger):
        hours = hours.with_film_ratio(float(clean.exchanger.film_ratio))
    days = np.unique(hours.starts[hours.within(*period)] // DAY)
    if days.size < _LEAST_DAYS or days[-1] - days[0] < _LEAST_SPAN_DAYS:
        raise CannotTellError(
            f"A verdict needs {_LEAST_DAYS} days of steady running spread over "
            f"{_LEAST_SPAN_DAYS}. The period has {days.size}."
        )
    ua = _at_equal_conditions(clean.ua_share(hours), hours, baseline, period)
    if ua is None:
        raise CannotTellError("The baseline has no hour with all the signals that the rest has.")
    decline = regression.fit_decline(ua.days, ua.shares)
    now = _present_share(ua, decline)
    rate, error = (PERCENT * YEAR / DAY * slope for slope in (-decline.slope, decline.slope_error))
    recent = hours.where(hours.within(*period)).last(_RECENT_DAYS)
    lost = float(np.nanmean(clean.lost_heat(recent, now)))
    found = Fouling(
        _verdict(ua, decline, now, rate, error, _leverage(clean, recent)),
        "",
        loss_pct=PERCENT * (1 - now),
        resistance_k_per_mw=KW_PER_MW * float(clean.resistance(recent, now).mean()) * (1 / now - 1),
        expected_heat_kw=float(recent.results().recovered_heat_kw.mean()) + lost,
        loss_kw=lost,
        rate_pct_per_year=rate,
        rate_low=rate - error,
        rate_high=rate + error,
        steps=[Step(int(ua.days[i]) * DAY, PERCENT * size) for i, size in decline.steps.items()],
        days=ua.noons,
        ua_pct=(PERCENT * ua.shares).tolist(),
        fitted_pct=(PERCENT * decline.fitted).tolist(),
    )
    if isinstance(clean, ColdWallExchanger):
        in_baseline = every_hour.where(every_hour.within(*baseline))
        by_film = in_baseline.without(METERS).results().recovered_heat_kw
        if np.isfinite(miss := by_film / in_baseline.operation().metered_heat - 1).any():
            found.film_ratio = float(clean.exchanger.film_ratio)
            if abs(np.nanmean(miss)) > _FILM_MODEL_MISS:
                found.text = (
                    f" The meters show a film ratio of {found.film_ratio:.2f}. Set film_ratio to "
                    "that, so that the figures stay right when a meter fails."
                )
    elif "coolant_flow" not in _conditions(hours):
        found.text = " The coolant's flow is not recorded throughout, and is taken as constant."
    _add_pressure_drop(found, hours, baseline, period)
    return found


def _conditions(hours: Hours) -> dict[str, Array]:
    """Those that most hours have. The gas's moisture enters as its dew point."""
    results = hours.results()
    every = {"flue_gas_kg_s": results.flue_gas_kg_s, "dew_point_c": results.dew_point_c}
    for name in ("coolant_inlet_temperature", "coolant_flow"):
        every[name] = hours.inputs.get(name, np.array(np.nan))
    return {name: values for name, values in every.items() if np.isfinite(values).mean() >= 0.8}


def _at_equal_conditions(
    values: Array, hours: Hours, baseline: tuple[int, int], period: tuple[int, int]
) -> _Daily | None:
    conditions = np.array(list(_conditions(hours).values()))
    known = (values > 0) & np.isfinite(conditions).all(axis=0)
    hours = hours.where(known)
    if not (hours.within(*baseline).any() and hours.within(*period).any()):
        return None
    index = regression.corrected(np.log(values[known]), conditions[:, known], hours.starts)
    days, day_of_hour = np.unique(hours.starts // DAY, return_inverse=True)
    shown = np.unique(day_of_hour[hours.within(*period)])
    daily = group_means(index, day_of_hour)[shown] - index[hours.within(*baseline)].mean()
    return _Daily(days[shown].astype(float), np.exp(daily))


def _present_share(ua: _Daily, decline: Decline) -> float:
    """The fitted line, moved to meet the last days: it need not be straight over years."""
    recent = ua.recent & (np.arange(ua.days.size) >= max(decline.steps, default=0))
    return float(decline.fitted[-1] + (ua.shares - decline.fitted)[recent].mean())


def _leverage(clean: CleanExchanger, hours: Hours) -> float:
    """The % of heat lost for each % of UA, and at least 1. A deposit can dry a wet wall."""
    lost = clean.lost_heat(hours, 1 - _LEAST_LOSS / PERCENT) / hours.results().recovered_heat_kw
    return max(1.0, PERCENT * float(np.nanmean(lost)) / _LEAST_LOSS)


def _verdict(
    ua: _Daily, decline: Decline, now: float, rate: float, error: float, leverage: float
) -> Literal["fouling", "clean", "cannot tell"]:
    scatter = PERCENT * float(np.std(ua.shares - decline.fitted))
    change = rate * (ua.days[-1] - ua.days[0]) * DAY / YEAR
    least_loss, least_rate = _LEAST_LOSS / leverage, _LEAST_RATE / leverage
    declining = rate > max(error, least_rate) and change > least_loss / 2
    if declining or PERCENT * (1 - now) > max(least_loss, 2 * scatter):
        return "fouling"
    return "cannot tell" if error > _WIDEST_RATE_ERROR else "clean"


def _add_pressure_drop(
    found: Fouling, hours: Hours, baseline: tuple[int, int], period: tuple[int, int]
) -> None:
    """A deposit on the gas side also narrows the gas's way, and so is seen a second time."""
    if "che_pressure_drop" not in hours.inputs:
        return
    drop = _at_equal_conditions(hours.inputs["che_pressure_drop"], hours, baseline, period)
    if drop is None:
        return
    share = float(drop.shares[drop.recent].mean())
    found.pressure_drop_rise_pct = PERCENT * (share - 1)
    found.pressure_drop_days, found.pressure_drop_pct = drop.noons, (PERCENT * drop.shares).tolist()
    whole_loss = (
        hours.where(hours.within(*period)).last(_RECENT_DAYS).results().backpressure_loss_kw
    )
    if np.isfinite(whole_loss).any():
        found.backpressure_loss_kw = float(np.nanmean(whole_loss)) * (1 - 1 / share)


def _price(found: Fouling, unit: Unit, prices: PricesSection) -> None:
    found.loss_per_day = money_per_day(found.loss_kw or 0.0, prices.heat_per_mwh)
    of_power = money_per_day(max(found.backpressure_loss_kw or 0.0, 0.0), prices.power_per_mwh)
    daily_loss = (found.loss_per_day or 0.0) + (of_power or 0.0)
    if found.verdict == "fouling" and unit.wash_cost and daily_loss > 0 and found.loss_pct:
        growth = daily_loss * (found.rate_pct_per_year or 0.0) / found.loss_pct * DAY / YEAR
        advice = wash.advise(unit.wash_cost, daily_loss, growth)
        found.wash_payback_days, found.wash_due_in_days = advice.payback_days, advice.due_in_days


def _wording(found: Fouling, unit: Unit, zone: tzinfo, currency: str) -> str:
    loss, rate = found.loss_pct or 0.0, found.rate_pct_per_year or 0.0
    side = "below" if loss > 0 else "above"
    sentences = [f"At equal load and weather, UA is {abs(loss):.1f} % {side} the baseline."]
    if found.verdict == "fouling" and loss > 0:
        per_day = found.loss_per_day
        money = "" if per_day is None else f", or {per_day:,.0f} {currency} a day"
        sentences.append(
            f"That is a deposit of {found.resistance_k_per_mw:.3g} K/MW. Of the "
            f"{found.expected_heat_kw:,.0f} kW that a clean exchanger would give, it costs "
            f"{found.loss_kw:,.0f} kW{money}."
        )
    sentences.append(
        f"The rate of loss is {rate:z.1f} % a year (95 % interval {found.rate_low:z.1f} to "
        f"{found.rate_high:z.1f})."
    )
    if found.verdict == "cannot tell":
        sentences.append("That interval is too wide for a verdict.")
    for step in found.steps:
        day = times.to_datetime(step.time + DAY // 2, zone).date()
        kind = "rose, as after a wash," if step.change_pct > 0 else "fell"
        sentences.append(f"Around {day} it {kind} by {abs(step.change_pct):.1f} points.")
    sentences += _pressure_drop_wording(found)
    if found.wash_payback_days is not None and unit.wash_cost:
        advice = wash.WashAdvice(found.wash_payback_days, found.wash_due_in_days)
        sentences.append(advice.text(unit.wash_cost, currency))
    return " ".join(sentences)


def _pressure_drop_wording(found: Fouling) -> list[str]:
    rise, power = found.pressure_drop_rise_pct, found.backpressure_loss_kw
    if rise is not None and rise > _LEAST_PRESSURE_RISE:
        cost = "" if power is None else f" and costs the turbine {power:,.0f} kW"
        meaning = (
            "That too points to a deposit on the gas side."
            if found.verdict == "fouling"
            else "Check the droplet separator, the dampers and the pressure taps."
        )
        return [f"The pressure drop has risen by {rise:.0f} %{cost}.", meaning]
    if rise is not None and found.verdict == "fouling":
        return [
            "The pressure drop has not clearly risen, so the deposit may be on the coolant side."
        ]
    return []
