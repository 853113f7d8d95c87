"""A counterflow tube bundle or packed tower, marched cell by cell over its area.

It is built another way than the product's film model, so that each can test the other. It works
in kmol, with Colburn and Hougen's logarithmic flux and a Lewis number of 0.85. It has its own
vapour pressure and heat capacities, and its condensate drains at the temperature of the tube.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrsg_simulators import Array
from hrsg_simulators.fluids import (
    VAPOUR_HEAT_CAPACITY,
    WATER_HEAT_CAPACITY,
    WATER_MOLAR_MASS,
    heat_capacity,
    log_pressure_slope,
    vaporisation,
    vapour_pressure,
)

__all__ = ["CONTACT_TOWER", "DESIGNS", "WATER_HEAT_CAPACITY", "Design", "Feed", "exchange"]

RATED_GAS_FLOW = 16.8  # kmol/s
RATED_COOLANT_FLOW = 650.0  # kg/s
_LEWIS = 0.85
_USUAL_HALF_RISE = 7.0  # K; the coolant's heat capacity is taken this far above its inlet
_FILM_LOSS_PER_GLYCOL = 0.011  # glycol is viscous: 40 % of it nearly halves the coolant's film
_CELLS = 20
_BISECTION_STEPS = 7
_SECANT_STEPS = 3
_BATCH_SIZE = 8000  # samples; a batch of this size fits in the processor's cache


@dataclass(frozen=True)
class Design:
    """Coefficients are per m² of the gas side, at the rated flows."""

    area: float  # m²
    gas_film: float = 0.06  # kW/(m² K)
    coolant_film: float = 0.45
    wall_resistance: float = 0.8  # m² K/kW
    is_contact: bool = False  # the gas meets the water itself, which can evaporate too


DESIGNS = {
    "compact": Design(area=10_000),
    "medium": Design(area=22_000, coolant_film=0.3),
    "very large": Design(area=60_000, coolant_film=0.6),
}
CONTACT_TOWER = Design(area=36_000, coolant_film=3.0, wall_resistance=0.0, is_contact=True)


class Feed(NamedTuple):
    """What enters the exchanger, and the state of its tubes."""

    dry_gas: Array  # kmol/s
    dry_heat_capacity: Array  # kJ/(kmol K)
    vapour: Array  # kmol/s
    temperature: Array
    pressure: Array
    coolant_flow: Array  # kg/s
    coolant_temperature: Array
    deposit: Array  # m² K/kW
    glycol: Array = np.zeros(())  # mass % of the coolant


class Outflow(NamedTuple):
    temperature: Array
    condensate: Array  # kg/s
    coolant_temperature: Array
    heat: Array  # kW


def exchange(design: Design, feed: Feed) -> Outflow:
    """The arrays of the feed must broadcast together."""
    table = np.array(np.broadcast_arrays(*feed))
    rows = table.reshape(len(feed), -1)
    parts = [
        _shoot(design, Feed(*rows[:, start : start + _BATCH_SIZE]))
        for start in range(0, rows.shape[1], _BATCH_SIZE)
    ]
    return Outflow(*np.hstack(parts).reshape(-1, *table.shape[1:]))


def _shoot(design: Design, feed: Feed) -> Outflow:
    """Shooting method: finds the coolant outlet temperature that gives the known inlet one."""
    bundle = _Bundle(design, feed)
    low = np.minimum(feed.coolant_temperature, feed.temperature) - 0.01
    high = np.maximum(feed.coolant_temperature, feed.temperature) + 0.01
    miss_low, miss_high = low - high, high - low
    for attempt in range(_BISECTION_STEPS + _SECANT_STEPS):
        share = 0.5 if attempt < _BISECTION_STEPS else miss_low / (miss_low - miss_high)
        guess = low + share * (high - low)
        found = bundle.march(guess)
        miss = guess - found.heat / bundle.coolant_capacity - feed.coolant_temperature
        cold = miss < 0
        low, miss_low = np.where(cold, guess, low), np.where(cold, miss, miss_low)
        high, miss_high = np.where(cold, high, guess), np.where(cold, miss_high, miss)
    warmed = feed.coolant_temperature + found.heat / bundle.coolant_capacity
    return found._replace(coolant_temperature=warmed)


class _Bundle:
    def __init__(self, design: Design, feed: Feed) -> None:
        self.feed, area = feed, design.area / _CELLS
        gas_film = design.gas_film * ((feed.dry_gas + feed.vapour) / RATED_GAS_FLOW) ** 0.6
        coolant_film = design.coolant_film * (feed.coolant_flow / RATED_COOLANT_FLOW) ** 0.8
        coolant_film = coolant_film * (1 - _FILM_LOSS_PER_GLYCOL * feed.glycol)
        self.is_contact = design.is_contact
        # Of one cell: kW/K, kW/K and kmol/s.
        self.convection = gas_film * area
        self.conduction = area / (feed.deposit + design.wall_resistance + 1 / coolant_film)
        self.diffusion = self.convection / feed.dry_heat_capacity / _LEWIS ** (2 / 3)
        self.coolant_capacity = feed.coolant_flow * heat_capacity(
            feed.coolant_temperature + _USUAL_HALF_RISE, feed.glycol
        )

    def march(self, coolant_outlet: Array) -> Outflow:
        """From the gas's inlet to its outlet, by the midpoint rule."""
        t, vapour, coolant = self.feed.temperature, self.feed.vapour, coolant_outlet
        total, surface = np.zeros_like(t), coolant + 10
        for _ in range(_CELLS):
            cooling, condensing, heat, surface = self._cell(t, vapour, coolant, surface)
            cooling, condensing, heat, surface = self._cell(
                t - cooling / 2,
                vapour - condensing / 2,
                coolant - heat / self.coolant_capacity / 2,
                surface,
            )
            t, vapour = self._without_fog(t - cooling, vapour - condensing)
            # A guess that is far off must not run out of the range of the equations.
            coolant = np.clip(coolant - heat / self.coolant_capacity, -20, 150)
            total = total + heat
        return Outflow(t, (self.feed.vapour - vapour) * WATER_MOLAR_MASS, coolant_outlet, total)

    def _capacity(self, vapour: Array) -> Array:
        return self.feed.dry_gas * self.feed.dry_heat_capacity + vapour * VAPOUR_HEAT_CAPACITY

    def _cell(
        self, t: Array, vapour: Array, coolant: Array, surface: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The gas's fall in temperature, the kmol/s condensed, the kW, and the tube's surface."""
        pressure, both = self.feed.pressure, self.convection + self.conduction
        dry_pressure = pressure * self.feed.dry_gas / (self.feed.dry_gas + vapour)
        dry_surface = (self.convection * t + self.conduction * coolant) / both
        for _ in range(2):
            surface = np.minimum(surface, 80)
            at_wall, latent = vapour_pressure(surface), vaporisation(t, surface)
            flux = self.diffusion * np.log((pressure - at_wall) / dry_pressure)
            falloff = self.diffusion * at_wall * log_pressure_slope(surface) / (pressure - at_wall)
            surplus = both * (dry_surface - surface) + flux * latent
            surface = surface + surplus / (both + falloff * latent)
        if not self.is_contact:  # a dry tube has no water to evaporate
            surface = np.maximum(surface, dry_surface)
        sensible, heat = self.convection * (t - surface), self.conduction * (surface - coolant)
        return sensible / self._capacity(vapour), (heat - sensible) / latent, heat, surface

    def _without_fog(self, t: Array, vapour: Array) -> tuple[Array, Array]:
        """Vapour beyond saturation turns to fog, and its heat warms the gas."""
        pressure, saturation = self.feed.pressure, vapour_pressure(np.minimum(t, 85))
        most = self.feed.dry_gas * saturation / (pressure - saturation)
        warming = vaporisation(t, t) / self._capacity(vapour)
        growth = most * log_pressure_slope(t) * pressure / (pressure - saturation)
        fog = np.maximum(vapour - most, 0) / (1 + growth * warming)
        return t + fog * warming, vapour - fog
