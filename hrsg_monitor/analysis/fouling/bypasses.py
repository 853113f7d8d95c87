"""Finds the times at which something other than a deposit has taken the exchanger's heat."""

from dataclasses import dataclass

import numpy as np

from hrsg_monitor.analysis.fouling.equal_conditions import (
    PRESSURE_DROP_EXPONENT,
    RECENT_DAYS,
    Daily,
    EqualConditions,
    Period,
)
from hrsg_monitor.analysis.fouling.rules import MIN_LOSS, Signs, pressure_drop_stayed
from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, Mask

# A share of the pressure drop with the bypass shut. This fall is that of a bypass of about 6 %.
_FALLEN = 0.9
# The baseline's own bypass may be open at times, so this quantile of it stands for a shut one.
_SHUT_QUANTILE = 0.8
# After a wash the pressure drop falls too, but the coolant then takes at least this much heat.
_HEAT_AFTER_A_WASH = 1.02
# The present state can be judged if this share of the last days' hours had the bypass shut.
_MIN_SHUT_SHARE = 0.2
_LAST_DAYS_OF_A_SPELL = 3


@dataclass(frozen=True)
class Bypassed:
    """The steady hours in which an unknown share went round the exchanger."""

    hours: Hours
    by_signal: Mask
    by_pressure_drop: Mask
    pressure_drop: Array  # at equal conditions, as a share of that with the bypass shut

    @property
    def at_all(self) -> Mask:
        return self.by_signal | self.by_pressure_drop

    def signs(self) -> Signs | None:
        """What shows that the bypass is open now, if it is."""
        recent = self.hours.are_last(RECENT_DAYS)
        if (~self.at_all)[recent].mean() >= _MIN_SHUT_SHARE:
            return None
        if self.by_signal[recent].sum() >= self.by_pressure_drop[recent].sum():
            return Signs(bypass_is_open=True)
        share = float(np.median(self.pressure_drop[recent & self.by_pressure_drop]))
        return Signs(
            pressure_rise=PERCENT * (share - 1),
            gas_bypass=PERCENT * (1 - share ** (1 / PRESSURE_DROP_EXPONENT)),
        )


def find_bypassed(hours: Hours, baseline: Period) -> Bypassed:
    by_signal, drop = np.isnan(hours.gas_share()), np.full(len(hours), np.nan)
    fallen = np.zeros(len(hours), bool)
    if "che_pressure_drop" in hours.inputs and not by_signal.all():
        equal = EqualConditions(hours.where(~by_signal), baseline)
        resistance, heat = equal.hourly(equal.flow_resistance), equal.hourly(equal.coolant_heat)
        in_baseline = equal.hours.within(*baseline) & np.isfinite(resistance)
        if in_baseline.any():
            resistance /= np.quantile(resistance[in_baseline], _SHUT_QUANTILE)
            drop[~by_signal] = resistance
            fallen[~by_signal] = (resistance < _FALLEN) & ~(heat > _HEAT_AFTER_A_WASH)
    return Bypassed(hours, by_signal, fallen, drop)


def passing_losses(ua: Daily, pressure_drop: Daily) -> Mask:
    """The days of past spells of low UA that were unlike a deposit on the gas side.

    Such a deposit raises the pressure drop. Where that is not measured, its shape must do: it grows
    slowly, and ends at once, with a wash.
    """
    loss, rise = PERCENT * (1 - ua.shares), PERCENT * (pressure_drop.on(ua.days) - 1)
    is_low = loss - np.fmax(rise, 0) > MIN_LOSS / 2
    found = np.zeros(loss.size, bool)
    # The last run of days has not ended, and is the verdict's own business.
    for spell in np.split(np.arange(loss.size), 1 + np.flatnonzero(np.diff(is_low)))[:-1]:
        worst = spell[loss[spell].argmax()]
        if not is_low[worst] or loss[worst] < 2 * MIN_LOSS:
            continue
        if np.isfinite(rise[worst]):
            found[spell] = pressure_drop_stayed(rise[worst], loss[worst])
        else:
            first, last = loss[spell[: spell.size // 5 + 1]], loss[spell[-_LAST_DAYS_OF_A_SPELL:]]
            found[spell] = not first.mean() < 0.6 * loss[worst] < last.max()
    return found
