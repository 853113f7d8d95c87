"""The condensing exchanger as it is piped: its bypasses, its pump and its heat pump."""

from typing import NamedTuple

import numpy as np

from hrsg_simulators import Array, fluids
from hrsg_simulators.conditions import Conditions
from hrsg_simulators.exchanger import RATED_COOLANT_FLOW, RATED_GAS_FLOW, Feed, Outflow, exchange
from hrsg_simulators.turbine import Exhaust

_RATED_PRESSURE_DROP = 0.6
_RATED_GAS_TEMPERATURE = 335.0  # K, the mean of inlet and outlet
_FRICTION_SHARE = 0.2  # of that drop; the rest grows with the square of the flow
_NARROWING = 0.06  # the rise of the drop for each m² K/kW of deposit
_RATED_PUMP_POWER = 220.0  # kW
_DISTRICT_SUPPLY_TEMPERATURE = 70.0
_SHARE_OF_CARNOT = 0.6


class Recovery(NamedTuple):
    """All are NaN for a unit with no exchanger. The coolant's figures are those of the main."""

    heat: Array  # kW
    condensate: Array  # kg/s
    outlet_temperature: Array  # of the gas that went through
    mixed_temperature: Array  # after the rest has rejoined it
    mixed_dew_point: Array
    coolant_inlet_temperature: Array
    coolant_outlet_temperature: Array
    pressure_drop: Array
    pump_power: Array  # kW

    @property
    def heat_pump_power(self) -> Array:
        """The kW that a heat pump would need to lift this heat to a district heating's supply."""
        source = (self.coolant_inlet_temperature + self.coolant_outlet_temperature) / 2
        supply = _DISTRICT_SUPPLY_TEMPERATURE
        cop = _SHARE_OF_CARNOT * (supply + 273.15) / np.maximum(supply - source, 10)
        return np.asarray(self.heat / (cop - 1))


def recover(conditions: Conditions, exhaust: Exhaust, gas_temperature: Array) -> Recovery:
    coolant = conditions.natural_coolant_temperature + conditions.coolant_warming
    arriving = Feed(
        exhaust.dry_flow,
        exhaust.dry_heat_capacity,
        exhaust.vapour,
        gas_temperature,
        exhaust.pressure,
        conditions.coolant_flow,
        coolant,
        conditions.deposit + conditions.scale,
        conditions.glycol,
    )
    if conditions.share_one_exchanger:
        arriving = _joined(arriving, conditions)
    gas_share, water_share = 1 - conditions.gas_bypass, 1 - conditions.water_bypass
    feed = arriving._replace(
        dry_gas=gas_share * arriving.dry_gas,
        vapour=gas_share * arriving.vapour,
        coolant_flow=water_share * arriving.coolant_flow,
    )
    out = _through_exchangers(conditions, feed)

    condensed = out.condensate / fluids.WATER_MOLAR_MASS
    left = arriving.vapour - condensed
    cooled = _capacity(feed, feed.vapour - condensed) / _capacity(arriving, left)
    absent = 0 * out.heat
    return Recovery(
        out.heat,
        out.condensate,
        out.temperature,
        arriving.temperature + cooled * (out.temperature - arriving.temperature),
        fluids.dew_point(arriving.pressure * left / (arriving.dry_gas + left)),
        coolant + absent,
        coolant + water_share * (out.coolant_temperature - coolant),
        _pressure_drop(feed, out) * (1 + _NARROWING * conditions.deposit),
        _RATED_PUMP_POWER * (conditions.coolant_flow / RATED_COOLANT_FLOW) ** 3 + absent,
    )


def _joined(feed: Feed, conditions: Conditions) -> Feed:
    """The gas of all the units that burn, in one duct. Each unit is then given that whole."""
    # While all of them stand still, any gas will do.
    burning = conditions.is_burning | ~conditions.is_burning.any(axis=0)

    def total(values: Array) -> Array:
        return np.broadcast_to(values.sum(axis=0, where=burning), values.shape)

    dry_gas = total(feed.dry_gas)
    return feed._replace(
        dry_gas=dry_gas,
        vapour=total(feed.vapour),
        temperature=total(feed.dry_gas * feed.temperature) / dry_gas,
        pressure=total(feed.dry_gas * feed.pressure) / dry_gas,
    )


def _through_exchangers(conditions: Conditions, feed: Feed) -> Outflow:
    outflow = np.full((len(Outflow._fields), *feed.dry_gas.shape), np.nan)
    for first, design in enumerate(conditions.designs[: len(feed.dry_gas)]):
        if design:
            units = slice(first, None, len(conditions.designs))
            outflow[:, units] = exchange(design, Feed(*(values[units] for values in feed)))
    return Outflow(*outflow)


def _capacity(feed: Feed, vapour: Array) -> Array:
    return feed.dry_gas * feed.dry_heat_capacity + vapour * fluids.VAPOUR_HEAT_CAPACITY


def _pressure_drop(feed: Feed, out: Outflow) -> Array:
    flow = (feed.dry_gas + feed.vapour) / RATED_GAS_FLOW
    expansion = ((feed.temperature + out.temperature) / 2 + 273.15) / _RATED_GAS_TEMPERATURE
    by_flow = _FRICTION_SHARE * flow + (1 - _FRICTION_SHARE) * flow**2
    return _RATED_PRESSURE_DROP * by_flow * expansion
