"""The checks on a plant that stops, starts and swings, with rows of any pace and any fuel."""

import numpy as np
import pytest

from tests.alarms.watching import announced, story
from tests.support.plant import PAPER_GAS
from tests.support.rig import HEALTHY

T1, T2 = "che_inlet_temperature", "che_outlet_temperature"
MINUTE, HOUR = 60, 3600
AIR = {"air_moisture": 0.008}
# Each with the % of CO₂ in its dry flue gas at no excess air, from a count of atoms.
FUELS = {
    "methane": ({"CH4": 100}, 11.7),
    "biogas": ({"CH4": 55, "CO2": 45}, 19.4),
    "hydrogen blend": ({"CH4": 40, "H2": 60}, 8.8),
    "oil": ({"density": 0.84}, 15.4),
}
LEVELS = HEALTHY | {
    "feedwater_temperature": (62, 2, 0.1),
    "coolant_inlet_temperature": (25, 1, 0.03),
    "ambient_temperature": (12, 5, 0.1),
    "ambient_humidity": (60, -15, 0.5),
}


class Operation(dict):
    """The columns of a healthy unit whose load swings. It may stop for five hours each night."""

    def __init__(self, days, every, *more, stops=False):
        self.every, self.hours = every, np.arange(0, 24 * days, every / HOUR)
        self.random = np.random.default_rng(0)
        self.runs = (self.hours % 24 < 19) | (not stops)
        load = np.sin(2 * np.pi * self.hours / 7)
        for name in (T1, "o2_dry", "fuel_flow", *more):
            mean, swing, noise = LEVELS[name]
            self[name] = mean + swing * load + self.noise(noise)
        self["fuel_flow"] *= self.runs
        self["o2_dry"][~self.runs] = 20.9
        self["running"] = self.runs

    def noise(self, size):
        return self.random.normal(0, size, self.hours.size)

    def during(self, start, stop=np.inf):
        return (self.hours >= start) & (self.hours < stop)

    def add_co2(self, fuel, error=1.0):
        self["co2_dry"] = error * FUELS[fuel][1] * (1 - self["o2_dry"] / 20.95)

    def replay(self, watch, fuel=PAPER_GAS, more=""):
        constants = {} if "ambient_humidity" in self else AIR
        return watch.plant(self.every, more, fuel, constants, **self).replayed(pages=3)


def blamed(watch):
    """The instruments that were at some time neither good nor excused."""
    excused = ("good", "not in use", "starting")
    return {name for name, states in watch.states.items() if not np.isin(states, excused).all()}


@pytest.mark.parametrize("name", [T1, T2, "o2_dry"])
@pytest.mark.parametrize(("every", "decimals"), [(HOUR, 1), (10 * MINUTE, 1), (2 * MINUTE, 0)])
def test_a_stop_only_pauses_the_clock_of_a_frozen_reading(watch, name, every, decimals):
    unit = Operation(9, every, T2, "hrsg_inlet_temperature", stops=True)
    unit[name] = np.where(unit.during(96), LEVELS[name][0], unit[name].round(decimals))
    assert announced(unit.replay(watch)) == ["data_bad"]
    assert set(watch.states[name][unit.during(96 + 60) & unit.runs]) == {"frozen"}
    assert blamed(watch) == {name}


@pytest.mark.parametrize("name", [T1, "o2_dry", "fuel_flow"])
@pytest.mark.parametrize("every", [HOUR, 5 * MINUTE])
def test_a_twitch_of_a_frozen_reading_teaches_no_patience(watch, name, every):
    unit = Operation(14, every, T2)
    unit[name][unit.during(72)] = LEVELS[name][0]
    unit[name][unit.hours.searchsorted(240)] *= 1.004
    unit.replay(watch)
    assert set(watch.states[name][unit.during(240 + 36)]) == {"frozen"}


@pytest.mark.parametrize("name", ["ambient_temperature", "ambient_humidity", T1, "o2_dry"])
@pytest.mark.parametrize("stops", [False, True])
def test_a_reading_that_has_never_moved_is_named_and_still_used(watch, name, stops):
    unit = Operation(8, HOUR, T2, "ambient_temperature", "ambient_humidity", stops=stops)
    unit[name][:] = LEVELS[name][0]
    assert announced(unit.replay(watch)) == ["data_bad"]
    assert set(watch.states[name][unit.during(120) & unit.runs]) == {"unchanging"}
    assert np.isfinite(watch.values["dew_point_margin_k"][unit.runs]).all()


@pytest.mark.parametrize("every", [HOUR, 15 * MINUTE, MINUTE])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        (T1, 0),
        (T1, 8),
        (T2, 160),
        (T2, 5),
        ("hrsg_inlet_temperature", 25),
        ("coolant_inlet_temperature", 90),
    ],
)
def test_the_thermometer_that_jumped_is_blamed_and_not_its_neighbour(watch, name, value, every):
    unit = Operation(2, every, T2, "hrsg_inlet_temperature", "coolant_inlet_temperature")
    failed = unit.during(10, 40)
    unit[name][failed] = value + unit.noise(0.1)[failed]
    found = announced(unit.replay(watch))
    assert blamed(watch) == {name}
    assert "good" not in watch.states[name][failed]
    assert set(watch.states[name][unit.during(41)]) == {"good"}
    assert found == ["data_bad"]
    assert not (watch.values["dew_point_margin_k"] < 0).any()


@pytest.mark.parametrize("every", [HOUR, 5 * MINUTE, MINUTE])
@pytest.mark.parametrize(
    ("name", "value"), [("o2_dry", 0), ("o2_dry", 20.9), ("o2_dry", np.nan), (T1, 0), (T2, 999)]
)
def test_a_dead_instrument_is_one_alarm_through_the_stops(watch, name, value, every):
    unit = Operation(5, every, T2, stops=True)
    unit[name][unit.during(30)] = value
    events = story(unit.replay(watch))
    assert [event[:2] for event in events] == [("data_bad", "raised")]


def boiler(days, every):
    unit = Operation(days, every)
    unit["o2_dry"] = 2.3 + unit.noise(0.05)
    unit[T1] += 40
    return unit


@pytest.mark.parametrize("every", [HOUR, 15 * MINUTE, MINUTE])
@pytest.mark.parametrize("odd", [7.5, 12, 20.9])
@pytest.mark.parametrize("analyser", ["o2_dry", "co2_dry"])
def test_one_odd_row_locks_out_no_sound_one(watch, analyser, odd, every):
    unit = boiler(2, every)
    row = unit.hours.searchsorted(10)
    unit["o2_dry"][row] = odd
    if analyser == "co2_dry":
        unit.add_co2("methane")
        del unit["o2_dry"]
    unit.replay(watch, {"CH4": 100})
    assert set(np.delete(watch.states[analyser], row)) == {"good"}


@pytest.mark.parametrize("every", [10, MINUTE, 15 * MINUTE])
@pytest.mark.parametrize("fuel", FUELS)
def test_a_swing_that_o2_and_co2_make_together_is_the_flame(watch, fuel, every):
    unit = boiler(0.3, every)
    unit["o2_dry"] += 6 * (unit.hours % 2 > 1)
    unit.add_co2(fuel)
    assert unit.replay(watch, FUELS[fuel][0]) == []
    assert blamed(watch) == set()


@pytest.mark.parametrize(("every", "stops"), [(HOUR, False), (HOUR, True), (5 * MINUTE, True)])
@pytest.mark.parametrize(("fuel", "error"), [("methane", 1.07), ("oil", 0.93), ("biogas", 1.08)])
def test_a_standing_offset_is_one_notice(watch, fuel, error, every, stops):
    unit = Operation(10, every, stops=stops)
    unit.add_co2(fuel, error + 0.02 * np.sin(2 * np.pi * unit.hours / 24) + unit.noise(0.003))
    (notice,) = (event for event in unit.replay(watch, FUELS[fuel][0]) if event.event == "raised")
    assert (notice.name, notice.priority) == ("instruments_differ", "low")
    assert np.isfinite(watch.values["dew_point_margin_k"][unit.runs]).all()


@pytest.mark.parametrize("every", [10, MINUTE, 5 * MINUTE])
@pytest.mark.parametrize("runs_from", ["power", "fuel_flow"])
@pytest.mark.parametrize("analyser_lag", [0, 3])
def test_starts_and_stops_raise_nothing(watch, runs_from, analyser_lag, every):
    unit = Operation(0.75, every, "power", "hrsg_inlet_temperature")
    minutes = 60 * (unit.hours % 6)

    def line(*points, lag=0):
        return np.interp(minutes - lag, *zip(*points, strict=True))

    # A purge, ignition at 60, full speed at 70, load from 75, and the flame goes out at 300.
    fuel = ((60, 0), (60.1, 0.08), (70, 0.3), (75, 0.3), (100, 1), (275, 1), (295, 0.3))
    unit["fuel_flow"] *= line(*fuel, (299.9, 0.25), (300, 0))
    unit["power"] *= line((75, 0), (100, 1), (275, 1), (295, 0))
    burnt = line((60, 0), (70, 0.45), (100, 1), (275, 1), (299, 0.4), (301, 0), lag=analyser_lag)
    unit["o2_dry"] = 20.9 - burnt * (20.9 - unit["o2_dry"])
    unit["hrsg_inlet_temperature"] *= line((60, 0.1), (70, 0.6), (100, 1), (275, 1), (360, 0.1))
    unit[T1] *= line((60, 0.7), (120, 1), (300, 1), (360, 0.7))
    unit["running"] = unit[runs_from] > (15 if runs_from == "power" else 0.1)
    assert announced(unit.replay(watch)) == []
    assert not {"test gas", "calibrating"} & set(watch.states["o2_dry"])
    assert np.isfinite(watch.values["dew_point_margin_k"][(minutes > 70) & (minutes < 299)]).all()


@pytest.mark.parametrize("every", [MINUTE, HOUR])
def test_held_readings_never_overrule_a_fresh_running(watch, every):
    unit = Operation(1, every, "power", "hrsg_inlet_temperature")
    stopped = unit.during(12)
    for values in unit.values():
        values[stopped] = values[~stopped][-1]
    unit["running"] = ~stopped
    assert unit.replay(watch) == []
    assert np.isnan(watch.values["dew_point_c"][stopped]).all()
