"""Ordinary operation, and faults of the first unit, each of which repeats every 3 minutes."""

from collections.abc import Callable, Sequence

import numpy as np

from hrsg_simulators import Array
from hrsg_simulators.conditions import PIPELINE_GAS, Conditions

PERIOD = 180  # seconds
DAY = 86_400
_YEAR = 365.25 * DAY


def _smooth_noise(seconds: Array, period: float, units: int, seed: int) -> Array:
    """Smooth noise of about ±1, as a sum of sine waves. The same time gives the same value."""
    waves = np.random.default_rng(seed).uniform(size=(units, 2, 4, 1))
    angle = 2 * np.pi * (seconds / (period * (0.35 + 1.6 * waves[:, 0])) + waves[:, 1])
    return np.asarray(np.sin(angle).sum(axis=1) / 2.4)


def ordinary(seconds: Array, units: int, seed: int = 0) -> Conditions:
    """Seasons, days, weather, load changes and a wandering gas, at these Unix times."""
    sun = -np.cos(2 * np.pi * (seconds / DAY - 0.12))
    season = -np.cos(2 * np.pi * (seconds / _YEAR - 0.05))
    weather = _smooth_noise(seconds, 6 * DAY, 1, seed)
    # Ramps of a few minutes between long plateaus, as a dispatcher would order them.
    dispatch = np.tanh(40 * _smooth_noise(seconds, 0.4 * DAY, units, seed + 1))
    power = 132 + 24 * dispatch + 6 * _smooth_noise(seconds, 3 * DAY, units, seed + 2)
    power += 0.8 * _smooth_noise(seconds, 300, units, seed + 3)
    # The chromatograph finishes an analysis every four minutes.
    richness = _smooth_noise(seconds // 240 * 240, 4 * DAY, 1, seed + 4)
    gas = PIPELINE_GAS | {
        "CH4": PIPELINE_GAS["CH4"] - richness,
        "C2H6": PIPELINE_GAS["C2H6"] + richness,
    }
    return Conditions.of(
        (units, seconds.size),
        gas,
        power=power,
        exhaust_temperature=575 - 0.2 * power,
        ambient_temperature=14 + 9 * season + 4 * sun + 4 * weather,
        ambient_humidity=np.clip(
            72 - 13 * sun + 14 * _smooth_noise(seconds, 3 * DAY, 1, seed + 5), 15, 100
        ),
        ambient_pressure=101.3 - 0.9 * weather,
    )


def start_daily(conditions: Conditions, seconds: Array, unit: int = 0) -> None:
    """The flame is lit at 06:00 UTC, with cold water in the HRSG, and goes out at 22:00.

    The generator takes load 15 minutes after the flame, and gives it up 5 minutes before the end.
    """
    minutes = (seconds - 6 * 3600) % DAY / 60
    end = 16 * 60
    loaded = np.interp(minutes, (15, 40, end - 25, end - 5), (0, 1, 1, 0))
    conditions.power[unit] *= loaded
    conditions.idling[unit] = (minutes < end) & (loaded == 0)
    conditions.exhaust_temperature[unit] -= 200 * (1 - loaded)
    conditions.residual_heat[unit] = np.exp(-np.maximum(minutes - end, 0) / 150)
    # The pump has nothing hot to return until the HRSG has warmed up.
    warm = np.interp(minutes, (10, 55), (0, 1))
    conditions.recirculation[unit] *= warm
    conditions.supply_temperature[unit] -= 12 * (1 - warm)


def cool_the_air(conditions: Conditions, unit: int = 0) -> None:
    """An evaporative cooler, which is not run in cold weather for fear of ice."""
    conditions.air_cooler[unit] = np.interp(
        conditions.ambient_temperature[unit], (14, 16), (0, 0.9)
    )


def hold_coolant(conditions: Conditions, temperature: Array | float) -> None:
    conditions.coolant_warming[:] = temperature - conditions.natural_coolant_temperature


def trip_recirculation(conditions: Conditions, hours: Array, unit: int = 0) -> None:
    """The pump stands for six hours from hour 0. For three of them, cold make-up water comes in."""
    conditions.recirculation[unit, (hours >= 0) & (hours < 6)] = 0
    conditions.make_up[unit, (hours >= 3) & (hours < 6)] = 1


def _trapezoid(elapsed: Array, corners: Sequence[float]) -> Array:
    """0, rising to 1, holding, and falling back, at these four seconds of each period."""
    return np.interp(elapsed % PERIOD, corners, [0, 1, 1, 0])


def _crossing(conditions: Conditions, elapsed: Array) -> None:
    """The recirculation pump trips, which wets the tubes. Cold make-up water then wets the gas."""
    conditions.recirculation[0] = 1 - _trapezoid(elapsed, (3, 10, 46, 56))
    conditions.make_up[0] = _trapezoid(elapsed, (12, 24, 38, 46))


def _lost_condensation(conditions: Conditions, elapsed: Array) -> None:
    conditions.coolant_warming[0] = 36 * _trapezoid(elapsed, (5, 15, 95, 105))


def _hydrogen(conditions: Conditions, elapsed: Array) -> None:
    share = 0.3 * _trapezoid(elapsed, (5, 45, 120, 160))
    for name, percent in conditions.gas.items():
        percent[0] *= 1 - share
        if name == "H2":
            percent[0] += 100 * share


def _trip(conditions: Conditions, elapsed: Array) -> None:
    conditions.power[0] *= 1 - _trapezoid(elapsed, (15, 15.01, 60, 100))


def _fouling(conditions: Conditions, elapsed: Array) -> None:
    conditions.deposit[0] = 10 * _trapezoid(elapsed, (0, 170, 175, 176))


def _sensor_faults(conditions: Conditions, elapsed: Array) -> None:
    def during(start: float, stop: float) -> Array:
        where = np.zeros_like(conditions.power)
        where[0] = (elapsed % PERIOD >= start) & (elapsed % PERIOD < stop)
        return where

    conditions.failed = {"hrsg_inlet_temperature": during(5, 40), "o2_dry": during(120, 150)}
    burnt_out = np.where(during(60, 100), 1372.0, np.nan)
    conditions.misread = {"che_outlet_temperature": burnt_out}


SCENARIOS: dict[str, Callable[[Conditions, Array], None]] = {
    "normal": lambda conditions, elapsed: None,
    "crossing": _crossing,
    "lost-condensation": _lost_condensation,
    "hydrogen": _hydrogen,
    "trip": _trip,
    "fouling": _fouling,
    "sensor-faults": _sensor_faults,
}
