"""Detects fouling: compares the exchanger with its clean baseline at equal load and weather."""

from typing import Literal, NamedTuple

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling import regression, wash
from hrsg_monitor.analysis.fouling.baseline import (
    CannotTellError,
    CleanExchanger,
    ColdWallExchanger,
    baseline_period,
    clean_exchanger,
    comparable,
)
from hrsg_monitor.analysis.fouling.meter_checks import check_meters, on_days_of_disagreement
from hrsg_monitor.analysis.fouling.regression import Decline, group_means
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours, steady_hours
from hrsg_monitor.analysis.fouling.verdict import MIN_LOSS, Fouling, Step, wording
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, PERCENT, Array, Mask
from hrsg_monitor.times import DAY, YEAR

_RECENT_DAYS, _MIN_DAYS, _MIN_SPAN_DAYS = 14, 30, 60
_MAX_HOURS = 15_000  # a longer history is thinned, to keep the verdict quick
_MAX_RATED_HOURS = 2000
# In % a year. Drifting sensors alone could give the first rate.
_MIN_RATE, _MAX_RATE_ERROR = 2.0, 5.0
# A share of the metered heat. If the film model misses by more, the user is advised to set the
# fitted film ratio.
_FILM_MODEL_TOLERANCE = 0.05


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
    """The verdict for a period. Earlier data is used too, to correct for the conditions."""
    hours = steady_hours(journal, unit.model, times.EARLIEST, stop)
    period = hours.where(hours.within(start, stop))
    if not period:
        return Fouling("cannot tell", "The period has no hour of steady running with good data.")
    baseline, meters = baseline_period(unit, hours), None
    try:
        usable = comparable(hours)
        baseline = baseline_period(unit, usable or hours)
        # Each meter has its own error, so adding or losing one would look like a step in UA. A
        # meter is used only if both the baseline and the last days have it.
        ends = usable.where(usable.within(*baseline)), period.last(_RECENT_DAYS)
        usable = usable.without([m for m in METERS if not all(e.mostly_have(m) for e in ends)])
        in_baseline = usable.where(usable.within(*baseline))
        clean = clean_exchanger(in_baseline)
        meters = check_meters(clean, in_baseline, period)
        if meters.doubts_outlet:
            raise CannotTellError(
                "The verdict rests on t₂, which is in doubt. A period that ends before its fault "
                "began can still be judged."
            )
        found = _judge(clean, usable, baseline, (start, stop), meters.doubted_meters)
        _price(found, unit, prices)
        found.text = wording(found, unit, journal.calendar.zone, prices.currency) + found.text
    except CannotTellError as reason:
        found = Fouling("cannot tell", str(reason))
    meters = meters or check_meters(None, hours.where(hours.within(*baseline)), period)
    found.steady_hours, found.baseline = len(period), baseline
    found.warnings = list(meters.warnings.values())
    found.heat_balance_drift_pp = meters.heat_balance_drift_pp
    found.excess_condensate_kg_s = meters.excess_condensate_kg_s
    return found


def _judge(
    clean: CleanExchanger,
    every_hour: Hours,
    baseline: tuple[int, int],
    period: tuple[int, int],
    doubted_meters: set[str],
) -> Fouling:
    hours, notes = every_hour.at_most(_MAX_HOURS), []
    if isinstance(clean, ColdWallExchanger):
        # A leak or a faulty meter, present or past, must not be mistaken for a wash or for fouling.
        hours = hours.with_film_ratio(float(clean.exchanger.film_ratio)).without(doubted_meters)
        excluded = on_days_of_disagreement(clean, hours, hours.within(*baseline))
        notes += _days_left_out(hours.where(excluded & hours.within(*period)))
        hours = hours.where(~excluded)
        notes += _film_ratio_advice(clean, every_hour.where(every_hour.within(*baseline)))
    elif "coolant_flow" not in _conditions(hours):
        notes.append("The coolant's flow is not recorded throughout, and is taken as constant.")
    days = np.unique(hours.starts[hours.within(*period)] // DAY)
    if days.size < _MIN_DAYS or days[-1] - days[0] < _MIN_SPAN_DAYS:
        raise CannotTellError(
            f"A verdict needs {_MIN_DAYS} days of steady running spread over "
            f"{_MIN_SPAN_DAYS}. The period has {days.size}."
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
        _verdict(ua, decline, now, rate, error, _heat_sensitivity(clean, recent)),
        "".join(f" {note}" for note in notes),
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
        daily_loss_kw=_daily_loss(clean, hours.where(hours.within(*period)), ua).tolist(),
    )
    if isinstance(clean, ColdWallExchanger) and any(map(every_hour.mostly_have, METERS)):
        found.film_ratio = float(clean.exchanger.film_ratio)
    _add_pressure_drop(found, hours, baseline, period)
    return found


def _daily_loss(clean: CleanExchanger, hours: Hours, ua: _Daily) -> Array:
    """For each day, the kW lost to the deposit."""
    hours = hours.at_most(_MAX_RATED_HOURS)
    lost = clean.lost_heat(hours, np.interp(hours.starts // DAY, ua.days, ua.shares))
    known = np.isfinite(lost)
    days, day_of_hour = np.unique(hours.starts[known] // DAY, return_inverse=True)
    return (
        np.interp(ua.days, days, group_means(lost[known], day_of_hour))
        if days.size
        else 0 * ua.days
    )


def _days_left_out(excluded: Hours) -> list[str]:
    if not excluded:
        return []
    count, last = (
        np.unique(excluded.starts // DAY).size,
        np.datetime64(int(excluded.starts[-1]), "ms"),
    )
    return [
        f"The meters and the temperatures disagreed on {count} of the days, last on "
        f"{last.astype('datetime64[D]')}. Those days are left out."
    ]


def _film_ratio_advice(clean: ColdWallExchanger, baseline: Hours) -> list[str]:
    by_film = baseline.without(METERS).results().recovered_heat_kw
    miss = by_film / baseline.operation().metered_heat - 1
    if not np.isfinite(miss).any() or abs(np.nanmean(miss)) <= _FILM_MODEL_TOLERANCE:
        return []
    return [
        f"The meters show a film ratio of {clean.exchanger.film_ratio:.2f}. Set film_ratio to "
        "that, so that the figures stay right when a meter fails."
    ]


def _conditions(hours: Hours) -> dict[str, Array]:
    """The operating conditions that most hours have. The dew point stands for the moisture."""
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
    """The present share of the clean UA: the fitted line, shifted to match the last days.

    The shift is needed because the decline may not be a straight line over years.
    """
    recent = ua.recent & (np.arange(ua.days.size) >= max(decline.steps, default=0))
    return float(decline.fitted[-1] + (ua.shares - decline.fitted)[recent].mean())


def _heat_sensitivity(clean: CleanExchanger, hours: Hours) -> float:
    """The % of heat lost for each % of UA lost, and at least 1.

    It can be above 1, because a deposit can warm a wet wall until it no longer condenses.
    """
    lost = clean.lost_heat(hours, 1 - MIN_LOSS / PERCENT) / hours.results().recovered_heat_kw
    return max(1.0, PERCENT * float(np.nanmean(lost)) / MIN_LOSS)


def _verdict(
    ua: _Daily, decline: Decline, now: float, rate: float, error: float, sensitivity: float
) -> Literal["fouling", "clean", "cannot tell"]:
    scatter = PERCENT * float(np.std(ua.shares - decline.fitted))
    change = rate * (ua.days[-1] - ua.days[0]) * DAY / YEAR
    min_loss, min_rate = MIN_LOSS / sensitivity, _MIN_RATE / sensitivity
    declining = rate > max(error, min_rate) and change > min_loss / 2
    if declining or PERCENT * (1 - now) > max(min_loss, 2 * scatter):
        return "fouling"
    return "cannot tell" if error > _MAX_RATE_ERROR else "clean"


def _add_pressure_drop(
    found: Fouling, hours: Hours, baseline: tuple[int, int], period: tuple[int, int]
) -> None:
    """A deposit on the gas side also raises the pressure drop, which is a second sign of it."""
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
