"""Follows the exchanger's UA from day to day, and collects the signs of what has changed it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrsg_monitor.analysis.fouling import noted, regression
from hrsg_monitor.analysis.fouling.baseline import CannotTellError, CleanExchanger
from hrsg_monitor.analysis.fouling.bypasses import passing_losses
from hrsg_monitor.analysis.fouling.equal_conditions import (
    RECENT_DAYS,
    Daily,
    EqualConditions,
    Period,
)
from hrsg_monitor.analysis.fouling.rules import MIN_LOSS, Signs
from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.journal.notes import Note
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array
from hrsg_monitor.times import DAY, EARLIEST, YEAR

_MIN_DAYS = 30
_MIN_SPAN_DAYS = 60
_MIN_RATE = 2.0  # % a year; drifting sensors alone could give this
_MAX_RATE_ERROR = 5.0  # % a year; with a wider interval, nothing shows that the exchanger is clean
_MAX_RATED_HOURS = 2000  # more are thinned, to keep the verdict quick


@dataclass(frozen=True)
class Trend:
    clean: CleanExchanger
    hours: Hours  # those of the period
    baseline: Hours
    ua: Daily
    pressure_drop: Daily
    coolant_heat: Daily
    passing_loss: Daily  # the days that are left out of `ua`, as no deposit explains them
    instrument_steps: Daily  # those that are taken out of `ua`, each with its size
    notes: Sequence[Note]

    @cached_property
    def decline(self) -> regression.Decline:
        return regression.fit_decline(*self.ua, noted.days_of(self.notes, "wash"))

    @cached_property
    def recent_days(self) -> Array:
        """The last days, but none from before the last step."""
        days = self.ua.days[max(self.decline.steps, default=0) :]
        return np.asarray(days[days > days[-1] - RECENT_DAYS])

    @cached_property
    def recent(self) -> Hours:
        return self.hours.last(RECENT_DAYS)

    @cached_property
    def share_now(self) -> float:
        """The present share of the clean UA: the fitted line, shifted to match the last days.

        The shift is needed because the decline may not be a straight line over years.
        """
        residuals = (self.ua.shares - self.decline.fitted)[-self.recent_days.size :]
        return float(self.decline.fitted[-1] + residuals.mean())

    @property
    def rate(self) -> float:
        """Of the loss, in % a year."""
        return -PERCENT * YEAR / DAY * self.decline.slope

    @property
    def rate_error(self) -> float:
        return PERCENT * YEAR / DAY * self.decline.slope_error

    def daily_heat(self) -> tuple[Array, Array]:
        """Each day's lost kW, and its heat as a share of what the clean exchanger would give."""
        hours = self.hours.at_most(_MAX_RATED_HOURS)
        heat = hours.results().recovered_heat_kw
        lost = self.clean.lost_heat(hours, np.interp(hours.starts // DAY, *self.ua))
        known = np.isfinite(heat + lost)
        days, day_of_hour = np.unique(hours.starts[known] // DAY, return_inverse=True)
        if not days.size:
            return np.zeros(self.ua.days.size), np.ones(self.ua.days.size)
        heat, lost = (
            np.interp(self.ua.days, days, regression.group_means(kilowatts[known], day_of_hour))
            for kilowatts in (heat, lost)
        )
        return lost, heat / (heat + lost)

    def gain(self, first: int) -> tuple[float, float]:
        """Of a step before the day with this index: in UA, and in kW over the days after it."""
        before, after = regression.levels_around(*self.ua, first, self.decline.slope)
        start = int(self.ua.days[first]) * DAY
        hours = self.hours.where(self.hours.within(start, start + RECENT_DAYS * DAY))
        won = self.clean.lost_heat(hours, before) - self.clean.lost_heat(hours, after)
        return after - before, float(np.nanmean(won))

    def signs(self, unexplained_heat: float) -> Signs:
        return Signs(
            ua_loss=PERCENT * (1 - self.share_now),
            is_losing=self._is_losing(),
            is_unsure=self.rate_error > _MAX_RATE_ERROR,
            sudden_loss=self._sudden_loss(),
            pressure_rise=self.pressure_drop.change_pct(self.recent_days),
            heat_rise=self.coolant_heat.change_pct(self.recent_days),
            coolant_loss=PERCENT * (1 - _capacity(self.recent) / _capacity(self.baseline)),
            unexplained_heat=unexplained_heat,
            bypass_is_shut=bool((self.recent.input("bypass_open") == 0).all()),
        )

    def _is_losing(self) -> bool:
        loss, days = PERCENT * (1 - self.share_now), self.ua.days
        scatter = PERCENT * float(np.std(self.ua.shares - self.decline.fitted))
        sensitivity = self._heat_sensitivity()
        min_loss, min_rate = MIN_LOSS / sensitivity, _MIN_RATE / sensitivity
        change = self.rate * (days[-1] - days[0]) * DAY / YEAR
        declines = self.rate > max(self.rate_error, min_rate) and change > min_loss / 2
        return declines or loss > max(min_loss, 2 * scatter)

    def _heat_sensitivity(self) -> float:
        """The % of heat lost for each % of UA lost, and at least 1.

        It can be above 1, because a deposit can warm a wet wall until it no longer condenses.
        """
        lost = self.clean.lost_heat(self.recent, 1 - MIN_LOSS / PERCENT)
        share = float(np.nanmean(lost / self.recent.results().recovered_heat_kw))
        return max(1.0, PERCENT * share / MIN_LOSS)

    def _sudden_loss(self) -> float:
        """The steps down since the last step up."""
        total = 0.0
        for size in self.decline.steps.values():
            total = total - size if size < 0 else 0.0
        return PERCENT * total


def follow(
    clean: CleanExchanger, hours: Hours, baseline: Period, period: Period, notes: Sequence[Note]
) -> Trend:
    """Hours before the period help to correct for the conditions."""
    _require_days(np.unique(hours.starts[hours.within(*period)] // DAY))
    equal = EqualConditions(hours, baseline)
    ua = equal.daily(clean.ua_share(hours), (EARLIEST, period[1]))
    if not ua.days.size:
        raise CannotTellError("The baseline has no hour with all the signals that the rest has.")
    found = noted.without_instrument_steps(ua, notes, baseline[0] / DAY)
    ua, instrument_steps = (daily.where(daily.days >= period[0] // DAY) for daily in found)
    pressure_drop = equal.daily(equal.flow_resistance, period)
    passing = passing_losses(ua, pressure_drop)
    _require_days(ua.days[~passing])
    return Trend(
        clean,
        hours.where(hours.within(*period) & np.isin(hours.starts // DAY, ua.days[~passing])),
        hours.where(hours.within(*baseline)),
        ua.where(~passing),
        pressure_drop,
        equal.daily(equal.coolant_heat, period),
        ua.where(passing),
        instrument_steps,
        notes,
    )


def _require_days(days: Array) -> None:
    if days.size < _MIN_DAYS:
        raise CannotTellError(
            f"A verdict needs {_MIN_DAYS} days of steady running, and there are {days.size}."
        )
    if (span := days[-1] - days[0]) < _MIN_SPAN_DAYS:
        raise CannotTellError(
            f"A verdict needs {_MIN_SPAN_DAYS} days from the first day of steady running to the "
            f"last, and there are {span:.0f}."
        )


def _capacity(hours: Hours) -> float:
    """The coolant's usual flow times its heat capacity, in kW/K."""
    hours = hours.at_most(_MAX_RATED_HOURS)
    rise = hours.input("coolant_outlet_temperature") - hours.input("coolant_inlet_temperature")
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.median(hours.results().recovered_heat_kw / rise))
