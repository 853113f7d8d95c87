"""The verdict on fouling: the exchanger against its clean baseline, at equal load and weather."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.fouling import noted, rules, wash
from hrsg_monitor.analysis.fouling.baseline import (
    CannotTellError,
    CleanExchanger,
    ColdWallExchanger,
    baseline_period,
    clean_exchanger,
    comparable,
)
from hrsg_monitor.analysis.fouling.bypasses import find_bypassed
from hrsg_monitor.analysis.fouling.equal_conditions import RECENT_DAYS, Period
from hrsg_monitor.analysis.fouling.meter_checks import (
    MeterCheck,
    check_meters,
    on_days_of_disagreement,
)
from hrsg_monitor.analysis.fouling.rules import Signs
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours, steady_hours
from hrsg_monitor.analysis.fouling.trend import Trend, follow
from hrsg_monitor.analysis.fouling.verdict import Fouling, Step, figures_in_words
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal import notes
from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.notes import Note
from hrsg_monitor.sentences import joined
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, PERCENT, Array
from hrsg_monitor.times import DAY, HOUR, YEAR

_SHORTEST_VIEW = 180 * DAY  # a shorter period is judged together with the time before it
_MAX_HOURS = 15_000  # a longer history is thinned, to keep the verdict quick
# A share of the metered heat. If the film model misses by more, the user is advised to set the
# fitted film ratio.
_FILM_MODEL_TOLERANCE = 0.05


def money_per_day(kilowatts: float, price_per_mwh: float | None) -> float | None:
    return None if price_per_mwh is None else kilowatts / KW_PER_MW * 24 * price_per_mwh


def assess(journal: Journal, unit: Unit, start: int, stop: int, prices: PricesSection) -> Fouling:
    """The state of the exchanger at the end of a period. Every page and file shows this verdict."""
    if not unit.model.has_exchanger:
        return _without_verdict("The unit has no condensing exchanger.")
    hours = steady_hours(journal, unit.model, times.EARLIEST, stop)
    if not hours.within(start, stop).any():
        return _without_verdict("The period has no hour of steady running with good data.")
    period = min(start, int(hours.starts[-1]) + HOUR - _SHORTEST_VIEW), stop
    assessment = _Assessment(unit, hours, period, prices, notes.between(journal, unit.name))
    found, meters = assessment.verdict(), assessment.meters
    in_words = figures_in_words(found, journal.calendar.zone, prices.currency)
    return replace(
        found,
        text=joined([found.summary, *in_words, found.action, *assessment.notes]),
        steady_hours=int(hours.within(*period).sum()),
        baseline=assessment.baseline,
        warnings=[joined([fault.evidence, fault.action]) for fault in meters.faults],
        meter_faults=list(meters.faults),
        heat_balance_drift_pp=meters.heat_balance_drift_pp,
        excess_condensate_kg_s=meters.excess_condensate_kg_s,
    )


def _without_verdict(reason: str) -> Fouling:
    return Fouling("cannot tell", reason, text=reason)


class _Assessment:
    """Sets aside what is no evidence of fouling, and notes that. The rules judge the rest."""

    def __init__(
        self, unit: Unit, hours: Hours, period: Period, prices: PricesSection, written: list[Note]
    ) -> None:
        self.unit, self.period, self.prices, self.written = unit, period, prices, written
        self.notes: list[str] = []
        self.meters = MeterCheck()
        self.baseline = baseline_period(unit, hours)
        bypassed = find_bypassed(hours, self.baseline)
        self.open_bypass = bypassed.signs()
        self.hours = hours.where(~bypassed.at_all)
        self._note_left_out("The bypass was open", hours.starts[bypassed.by_signal])
        self._note_left_out(
            "The pressure drop was as low as with an open gas bypass",
            hours.starts[bypassed.by_pressure_drop],
        )

    def verdict(self) -> Fouling:
        if self.open_bypass:
            return self._concluded(self.open_bypass)
        try:
            trend = self._trend()
        except CannotTellError as reason:
            return _without_verdict(str(reason))
        drift = self.meters.heat_balance_drift_pp
        return self._concluded(trend.signs(math.nan if drift is None else drift), trend)

    def _trend(self) -> Trend:
        clean, hours = self._clean_exchanger()
        if self.meters.doubts_outlet:
            raise CannotTellError("The verdict rests on t₂, which is in doubt.")
        if isinstance(clean, ColdWallExchanger):
            self._note_film_ratio(clean, hours.where(hours.within(*self.baseline)))
        elif not hours.mostly_have("coolant_flow"):
            self.notes.append("The coolant's flow is not recorded, and is taken as constant.")
        hours = self._where_meters_agree(clean, hours.at_most(_MAX_HOURS))
        trend = follow(clean, hours, self.baseline, self.period, self.written)
        self._note_left_out(
            "UA was low in a way that fits a bypass better than a deposit",
            trend.passing_loss.days * DAY,
        )
        return trend

    def _clean_exchanger(self) -> tuple[CleanExchanger, Hours]:
        """It comes with the hours that can be compared with it. This also checks the meters."""
        period = self.hours.where(self.hours.within(*self.period))
        try:
            hours = comparable(self.hours)
            self.baseline = baseline_period(self.unit, hours or self.hours)
            # Each meter has its own error, so adding or losing one would look like a step in UA.
            # A meter is used only if both the baseline and the last days have it.
            ends = hours.where(hours.within(*self.baseline)), period.last(RECENT_DAYS)
            hours = hours.without([m for m in METERS if not all(e.mostly_have(m) for e in ends)])
            in_baseline = hours.where(hours.within(*self.baseline))
            clean = clean_exchanger(in_baseline)
        except CannotTellError:
            in_baseline = self.hours.where(self.hours.within(*self.baseline))
            self.meters = check_meters(None, in_baseline, period)
            raise
        self.meters = check_meters(clean, in_baseline, period)
        return clean, hours

    def _where_meters_agree(self, clean: CleanExchanger, hours: Hours) -> Hours:
        """A leak or a faulty meter, present or past, must not pass for a wash or for fouling."""
        if not isinstance(clean, ColdWallExchanger):
            return hours
        hours = hours.with_film_ratio(float(clean.exchanger.film_ratio))
        hours = hours.without(self.meters.doubted_meters)
        excluded = on_days_of_disagreement(clean, hours, hours.within(*self.baseline))
        self._note_left_out("The meters and the temperatures disagreed", hours.starts[excluded])
        return hours.where(~excluded)

    def _note_left_out(self, reason: str, moments: Array | Times) -> None:
        days = np.unique(moments[moments >= self.period[0]] // DAY)
        if days.size:
            last = np.datetime64(int(days[-1]), "D")
            self.notes.append(
                f"{reason} on {days.size} of the days, last on {last}. That time is left out."
            )

    def _note_film_ratio(self, clean: ColdWallExchanger, baseline: Hours) -> None:
        by_film = baseline.without(METERS).results().recovered_heat_kw
        miss = by_film / baseline.operation().metered_heat - 1
        if np.isfinite(miss).any() and abs(np.nanmean(miss)) > _FILM_MODEL_TOLERANCE:
            self.notes.append(
                f"The meters show a film ratio of {clean.exchanger.film_ratio:.2f}. Set film_ratio "
                "to that, so that the figures stay right when a meter fails."
            )

    def _concluded(self, signs: Signs, trend: Trend | None = None) -> Fouling:
        rule = rules.rule_for(signs)
        found = Fouling(
            rules.RULES[rule].verdict,
            summary="",
            cause=rule,
            pressure_drop_rise_pct=_known(signs.pressure_rise),
            gas_bypass_pct=_known(signs.gas_bypass),
        )
        advice = None
        if trend:
            _add_trend(found, trend)
            if found.verdict != "cannot tell":
                _add_deposit(found, trend)
                advice = self._add_money(found)
        _, found.summary, found.action = rules.conclusion(
            rule,
            **asdict(signs),
            pressure_fall=-signs.pressure_rise,
            wash=wash.in_words(advice, self.prices.currency),
        )
        found.action = found.action[:1].upper() + found.action[1:]
        return found

    def _add_money(self, found: Fouling) -> wash.WashAdvice | None:
        heat_price = money.net_heat_price(self.prices, self.unit.model.settings.heat_pump_cop)
        found.loss_per_day = money_per_day(found.loss_kw or 0.0, heat_price)
        power = max(found.backpressure_loss_kw or 0.0, 0.0)
        loss = (found.loss_per_day or 0.0) + (
            money_per_day(power, self.prices.power_per_mwh) or 0.0
        )
        cost, has_prices = self.unit.wash_cost, heat_price is not None or loss > 0
        if found.verdict != "fouling" or not (cost and has_prices and found.loss_pct):
            return None
        growth = loss * (found.rate_pct_per_year or 0.0) / found.loss_pct * DAY / YEAR
        advice = wash.advise(cost, loss, growth)
        found.wash_payback_days = _known(advice.payback_days)
        found.wash_due_in_days = advice.due_in_days
        return advice


def _add_trend(found: Fouling, trend: Trend) -> None:
    ua, decline, drop = trend.ua, trend.decline, trend.pressure_drop
    found.loss_pct, found.rate_pct_per_year = PERCENT * (1 - trend.share_now), trend.rate
    found.rate_low, found.rate_high = trend.rate - trend.rate_error, trend.rate + trend.rate_error
    found.steps = sorted(_steps(trend), key=lambda step: step.time)
    found.days, found.ua_pct = ua.noons, (PERCENT * ua.shares).tolist()
    found.fitted_pct = (PERCENT * decline.fitted).tolist()
    found.pressure_drop_days, found.pressure_drop_pct = drop.noons, (PERCENT * drop.shares).tolist()
    if isinstance(trend.clean, ColdWallExchanger) and any(map(trend.hours.mostly_have, METERS)):
        found.film_ratio = float(trend.clean.exchanger.film_ratio)


def _steps(trend: Trend) -> Iterator[Step]:
    for first, size in trend.decline.steps.items():
        cause = noted.cause_of(trend.notes, trend.ua.days, first)
        size, gain_kw = trend.gain(first) if cause == "wash" else (size, math.nan)
        yield Step(int(trend.ua.days[first]) * DAY, PERCENT * size, cause, _known(gain_kw))
    for day, size in zip(*trend.instrument_steps, strict=True):
        yield Step(int(day) * DAY, PERCENT * float(size), "instrument")


def _add_deposit(found: Fouling, trend: Trend) -> None:
    clean, recent, now = trend.clean, trend.recent, trend.share_now
    results = recent.results()
    found.loss_kw = float(np.nanmean(clean.lost_heat(recent, now)))
    found.expected_heat_kw = float(results.recovered_heat_kw.mean()) + found.loss_kw
    resistance = float(clean.resistance(recent, now).mean())
    found.resistance_k_per_mw = KW_PER_MW * resistance * (1 / now - 1)
    lost, heat_share = trend.daily_heat()
    found.daily_loss_kw, found.heat_pct = lost.tolist(), (PERCENT * heat_share).tolist()
    rise = found.pressure_drop_rise_pct
    if rise is not None and np.isfinite(results.backpressure_loss_kw).any():
        whole = float(np.nanmean(results.backpressure_loss_kw))
        found.backpressure_loss_kw = whole * rise / (PERCENT + rise)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
