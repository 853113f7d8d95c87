"""Figures as a manager reads them: with no more digits than are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

from hrsg_monitor import times
from hrsg_monitor.analysis.money import net_heat_price
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.units.display import Display, ShownUnit

_PRICED = {  # what each price is for, its unit, and a result in that unit
    "heat_per_mwh": ("heat", "MWh", ""),
    "water_per_tonne": ("water", "t", ""),
    "co2_per_tonne": ("CO₂", "t", ""),
    "power_per_mwh": ("power", "MWh", "backpressure_loss_mwh"),
}
_ONE = {"MWh": "a MWh", "t": "a tonne", "MMBtu": "an MMBtu", "short tons": "a short ton"}


def about(value: float, digits: int = 2) -> str:
    """Rounds to two digits by default, because the heat is known only to a few per cent.

    >>> about(3_456_789), about(12_345), about(-0.0456), about(99.6), about(0)
    ('3.5 million', '12,000', '−0.046', '100', '0')
    """
    if not math.isfinite(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) >= 1e6:
        return f"{about(rounded / 1e6, digits)} million"
    decimals = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    return f"{rounded:z,.{min(decimals, 3)}f}".replace("-", "−")


def rounded_alike(values: Mapping[str, float]) -> dict[str, float]:
    """Rounds all the values at the second digit of the largest.

    >>> rounded_alike({"hours": -14_321.0, "load": 18.0})
    {'hours': -14000.0, 'load': 0.0}
    """
    largest = max(map(abs, values.values()), default=0) or 1
    return {name: round(x, 1 - math.floor(math.log10(largest))) for name, x in values.items()}


def hours(count: float) -> str:
    """
    >>> hours(0.2), hours(1), hours(8.56), hours(2000)
    ('12 minutes', '60 minutes', '8.6 hours', '2,000 hours')
    """
    if count < 2:
        return f"{60 * count:.0f} minutes" if count > 0.03 else "under two minutes"
    return f"{round(count, 1):g} hours" if count < 10 else f"{count:,.0f} hours"


def duration(count: float) -> str:
    """Like `hours`, but a long time is given in days.

    >>> duration(200)
    '8 days'
    """
    return hours(count) if count < 100 else f"{count / 24:,.0f} days"


@dataclass(frozen=True)
class Wording:
    """The site's units, currency and calendar."""

    display: Display
    prices: PricesSection
    zone: tzinfo
    heat_pump_cop: float | None = None

    def of_unit(self, unit: Unit) -> "Wording":
        """The wording that prices this unit's heat net of any heat pump's power."""
        return replace(self, heat_pump_cop=unit.model.settings.heat_pump_cop)

    @property
    def degree(self) -> ShownUnit:
        """The unit of a temperature difference in everyday speech: °C or °F, and not K."""
        return self.display.unit("K") if self.display.in_fahrenheit else ShownUnit("°C")

    @property
    def price_list(self) -> str:
        prices = self.prices.model_dump(exclude_none=True, exclude={"currency"})
        listed = ", ".join(self._price(price, *_PRICED[key]) for key, price in prices.items())
        kind = "Example prices" if self.prices.are_examples else "Prices"
        return listed and f"{kind}, in {self.prices.currency}: {listed}."

    def _price(self, price: float, what: str, unit: str, name: str) -> str:
        shown = self.display.unit(unit, name)
        figure = price if shown.scale == 1 else float(f"{price / shown.scale:.3g}")
        return f"{figure:g} for {_ONE[shown.symbol]} of {what}"

    def amount(self, value: float, unit: str, name: str = "", digits: int = 2) -> str:
        shown = self.display.unit(unit, name)
        return f"{about(shown(value), digits)} {shown.symbol}"

    def kelvins(self, difference: float) -> str:
        """The size of a difference of temperatures, without its sign."""
        decimals = 0 if abs(difference) >= 10 else 1
        return f"{self.degree(abs(difference)):.{decimals}f} {self.degree.symbol}"

    def temperature(self, celsius: float) -> str:
        shown = self.display.unit("°C")
        return f"{shown(celsius):z.0f} {shown.symbol}"

    def hours(self, count: float) -> str:
        return hours(count)

    def money(self, value: float) -> str:
        return f"{about(value)} {self.prices.currency}"

    def worth_of_heat(self, mwh: float, signed: bool = False) -> str:
        """The heat's net value in money, or the heat itself if it has no price."""
        price = net_heat_price(self.prices, self.heat_pump_cop)
        if price is None:
            return self.amount(mwh, "MWh")
        return ("+" if signed and mwh * price > 0 else "") + self.money(mwh * price)

    def heat_and_worth(self, mwh: float) -> str:
        heat = f"{self.amount(mwh, 'MWh')} of heat"
        return (
            heat if self.prices.heat_per_mwh is None else f"{heat}, worth {self.worth_of_heat(mwh)}"
        )

    def day(self, time: int) -> str:
        moment = times.to_datetime(time, self.zone)
        return f"{moment.day} {moment:%B %Y}"

    def period(self, start: int, stop: int) -> str:
        first, last = self.day(start), self.day(stop - 1)
        return first if first == last else f"{first} to {last}"
