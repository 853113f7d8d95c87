"""Figures of the exchanger at equal load and weather, as shares of those in the baseline."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis.fouling import regression
from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, Mask
from hrsg_monitor.times import DAY

Period = tuple[int, int]

RECENT_DAYS = 14  # the present state is the mean of this many days
_MIN_KNOWN_SHARE = 0.8  # a condition is used only if this share of the hours has it
# A bundle's pressure drop grows with about this power of the flow. The fit corrects the rest.
PRESSURE_DROP_EXPONENT = 1.8


class Daily(NamedTuple):
    days: Array  # counted from 1970
    shares: Array

    def where(self, chosen: Mask) -> "Daily":
        return Daily(self.days[chosen], self.shares[chosen])

    def on(self, days: Array) -> Array:
        """The shares on these days, and NaN on those that have none."""
        if not self.days.size:
            return np.full(days.size, np.nan)
        return np.where(np.isin(days, self.days), np.interp(days, self.days, self.shares), np.nan)

    @property
    def noons(self) -> list[int]:
        return [int(day) * DAY + DAY // 2 for day in self.days]

    def change_pct(self, recent_days: Array) -> float:
        """The mean change since the baseline over these days, or NaN if it has none of them."""
        shares = self.shares[np.isin(self.days, recent_days)]
        return PERCENT * (float(shares.mean()) - 1) if shares.size else np.nan


class EqualConditions:
    """Corrects figures of these hours for the gas flow, its moisture, and the coolant."""

    def __init__(self, hours: Hours, baseline: Period) -> None:
        self.hours, self._in_baseline = hours, hours.within(*baseline)
        results = hours.results()
        self._gas_flow = results.flue_gas_kg_s * hours.gas_share()
        every = {"gas_flow": self._gas_flow, "dew_point": results.dew_point_c}
        every |= {name: hours.input(name) for name in ("coolant_inlet_temperature", "coolant_flow")}
        self.conditions = {
            name: values
            for name, values in every.items()
            if np.isfinite(values).mean() >= _MIN_KNOWN_SHARE
        }

    def hourly(self, values: Array) -> Array:
        """NaN for an hour that lacks the value or a condition, and for all if the baseline does."""
        conditions = np.array(list(self.conditions.values()))
        known = (values > 0) & np.isfinite(conditions).all(axis=0)
        index = np.full(len(self.hours), np.nan)
        if (known & self._in_baseline).any():
            index[known] = regression.corrected(
                np.log(values[known]), conditions[:, known], self.hours.starts[known]
            )
            index -= index[known & self._in_baseline].mean()
        return np.asarray(np.exp(index))

    def daily(self, values: Array, period: Period) -> Daily:
        shares = self.hourly(values)
        shown = np.isfinite(shares) & self.hours.within(*period)
        days, day_of_hour = np.unique(self.hours.starts[shown] // DAY, return_inverse=True)
        means = regression.group_means(np.log(shares[shown]), day_of_hour)
        return Daily(days.astype(float), np.exp(means))

    @property
    def flow_resistance(self) -> Array:
        """Each hour's pressure drop, less most of the effect of the gas that goes through."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.hours.input("che_pressure_drop") / self._gas_flow**PRESSURE_DROP_EXPONENT

    @property
    def coolant_heat(self) -> Array:
        """In proportion to the heat that the coolant takes, if its flow is known or constant."""
        inlet, outlet = (
            self.hours.input(f"coolant_{end}_temperature") for end in ("inlet", "outlet")
        )
        return (outlet - inlet) * self.conditions.get("coolant_flow", 1.0)
