"""What an exchanger's heat, water and avoided CO₂ are worth, net of the power that it takes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.numerics.arrays import Array

# °C. District heating returns at about 42 to 55 °C, so colder water cannot even warm its return.
_WARM_ENOUGH_FOR_HEATING = 50.0


class Worth(NamedTuple):
    """In the prices' currency. A cost is negative, and a part that has no price is None."""

    heat: Array | None
    water: Array | None
    co2_avoided: Array | None
    backpressure: Array | None
    auxiliary_power: Array | None

    @property
    def net(self) -> Array | None:
        """The sum. A cost that is not measured counts as zero, so that the rest has a value."""
        gains = [part for part in (self.heat, self.water, self.co2_avoided) if part is not None]
        costs = [part for part in (self.backpressure, self.auxiliary_power) if part is not None]
        if gains:
            return np.asarray(sum(gains) + sum(map(np.nan_to_num, costs)))
        return _sum_of_known(*costs) if costs else None


def heat_pump_power(heat: ArrayLike, cop: float | None) -> Array:
    """W = Q / (COP − 1): what a heat pump takes to lift this heat. It then delivers Q + W.

    >>> float(heat_pump_power(70, cop=4.5))
    20.0
    """
    return np.asarray(np.asarray(heat, float) / (np.nan if cop is None else cop - 1))


def worth(
    prices: PricesSection,
    heat_mwh: ArrayLike,
    water_t: ArrayLike,
    co2_avoided_t: ArrayLike,
    *,
    backpressure_mwh: ArrayLike = np.nan,
    auxiliary_mwh: ArrayLike = np.nan,
    heat_pump_cop: float | None = None,
) -> Worth:
    """The money for these amounts. `heat_mwh` is the exchanger's own, before any heat pump.

    A heat pump's power becomes heat too. That heat counts only if the power has a price, so that a
    missing price cannot make a heat pump look free.

    >>> prices = PricesSection(heat_per_mwh=30, power_per_mwh=80)
    >>> found = worth(prices, 70, 0, 0, auxiliary_mwh=1, heat_pump_cop=4.5)
    >>> float(found.heat), float(found.auxiliary_power), float(found.net)
    (2700.0, -1680.0, 1020.0)
    """
    heat, lift = np.asarray(heat_mwh, float), heat_pump_power(heat_mwh, heat_pump_cop)
    delivered = heat if prices.power_per_mwh is None else heat + np.nan_to_num(lift)
    cost_of_power = None if prices.power_per_mwh is None else -prices.power_per_mwh
    return Worth(
        heat=_priced(delivered, prices.heat_per_mwh),
        water=_priced(water_t, prices.water_per_tonne),
        co2_avoided=_priced(co2_avoided_t, prices.co2_per_tonne),
        backpressure=_priced(backpressure_mwh, cost_of_power),
        auxiliary_power=_priced(_sum_of_known(auxiliary_mwh, lift), cost_of_power),
    )


def net_heat_price(prices: PricesSection, heat_pump_cop: float | None) -> float | None:
    """What one more MWh from the exchanger is worth, after any heat pump's power.

    >>> net_heat_price(PricesSection(heat_per_mwh=30, power_per_mwh=80), heat_pump_cop=5)
    17.5
    """
    net = worth(prices, 1, 0, 0, heat_pump_cop=heat_pump_cop).net
    return None if prices.heat_per_mwh is None or net is None else float(net)


def is_too_cold(temperature: float, heat_pump_cop: float | None) -> bool:
    """Whether heat that leaves the exchanger at this temperature (°C) may well have no use."""
    return heat_pump_cop is None and temperature < _WARM_ENOUGH_FOR_HEATING


def heat_delivery(temperature: float, heat_pump_cop: float | None) -> Sentence:
    """At what temperature (°C, or NaN) the heat is delivered, and what that means for its value.

    >>> heat_delivery(65, heat_pump_cop=None)
    'The heat leaves the exchanger at about 65 °C.'
    """
    if np.isfinite(temperature):
        said = Sentence(
            "The heat leaves the exchanger at about {at}.", at=Figure(temperature, "°C", ".0f")
        )
    else:
        said = Sentence("The temperature of the heat is not measured.")
    if heat_pump_cop is not None:
        return said + f" A heat pump with a COP of {heat_pump_cop:g} lifts it for its use."
    if is_too_cold(temperature, heat_pump_cop):
        return said + (
            " That is too cold for most heating without a heat pump, so its value holds only if"
            " the heat has a use."
        )
    return said if np.isfinite(temperature) else said + " Its value holds only if it has a use."


def _priced(amount: ArrayLike, price: float | None) -> Array | None:
    # Adding zero turns the −0 of a cost into 0.
    return None if price is None else np.asarray(amount, float) * price + 0.0


def _sum_of_known(*amounts: ArrayLike) -> Array:
    """NaN only where all the amounts are."""
    rows = np.array(np.broadcast_arrays(*amounts), float)
    return np.where(np.isnan(rows).all(axis=0), np.nan, np.nansum(rows, axis=0))
