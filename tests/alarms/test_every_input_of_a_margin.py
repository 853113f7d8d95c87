"""A step of any input that wets a surface raises its alarm after the on-delay, and no later.

Which inputs do that is not listed here, nor taken from the signals' records: every signal of each
plant is stepped both ways, and the calculation says which steps lower a margin.
"""

import numpy as np
import pytest

from hrsg_monitor import Fuel, calculate
from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_monitor.thermo.results import MARGINS
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS
from tests.alarms.watching import story
from tests.support.plant import PAPER_GAS

EVERY, ROWS, STEP_ROW, ON_DELAY = 5, 10, 6, 10
ALARM_OF = {r.watch: r.name for r in BUILT_IN.values() if r.watch in MARGINS and not r.horizon}
WEATHER = {"ambient_temperature": 15, "ambient_humidity": 30}
GAS = {"che_inlet_temperature": 110, "feedwater_temperature": 100, "fuel_flow": 8}
PLANTS = {
    "o2_dry": GAS | WEATHER | {"o2_dry": 14.5, "gas_pressure": 101, "ambient_pressure": 100},
    "o2_wet": GAS | WEATHER | {"o2_wet": 13.5, "ambient_pressure": 90},
    "co2_dry": GAS | {"co2_dry": 3.6, "air_moisture": 0.008, "injected_water": 8},
    "excess_air": GAS | {"excess_air": 3, "air_moisture": 0.008, "h2o_wet": 7.9},
    "flows": GAS | {"exhaust_flow": 450, "air_moisture": 0.008, "duct_burner_fuel_flow": 1},
    "cooler": GAS
    | {"o2_dry": 14.5, "ambient_temperature": 38, "ambient_humidity": 15}
    | {"compressor_inlet_temperature": 37},
    "stack": {"o2_dry": 14.5, "air_moisture": 0.008, "stack_temperature": 120},
    "exchanger": GAS
    | {"o2_dry": 14.5, "air_moisture": 0.008, "che_outlet_temperature": 26}
    | {"mixed_gas_temperature": 45, "stack_temperature": 70},
}


def steps_of(name, value):
    """One that looks like a spike and one that looks impossible, both up and down."""
    signal = CALCULATION_SIGNALS[name]
    limit = signal.jump.absolute + signal.jump.share * value
    sizes = (1.5 * limit, 4.5 * limit) if np.isfinite(limit) else (0.25 * value, 0.5 * value)
    found = (value + sign * size for size in sizes for sign in (1, -1))
    return [new for new in found if signal.low < new < signal.high]


def wetting_steps(signals):
    """Each with the margin that it lowers most, and a limit between the old and the new one."""
    before = calculate(Fuel.gas(PAPER_GAS), **signals).as_dict()
    for name, value in signals.items():
        for new in steps_of(name, value):
            after = calculate(Fuel.gas(PAPER_GAS), **signals | {name: new}).as_dict()
            falls = {m: float(before[m] - after[m]) for m in MARGINS if m in before}
            margin = max(falls, key=falls.get)
            if falls[margin] > 0.2:
                yield name, new, margin, float(before[margin]) - falls[margin] / 2


def test_these_plants_step_every_signal_that_is_declared_to_wet_a_surface():
    stepped = {step[0] for signals in PLANTS.values() for step in wetting_steps(signals)}
    declared = {
        name
        for signals in PLANTS.values()
        for name, signal in CALCULATION_SIGNALS.items()
        if signal.towards_wet([*signals, name])
    }
    assert stepped == declared


@pytest.mark.parametrize("route", ["live", "replayed"])
@pytest.mark.parametrize("plant_name", PLANTS)
def test_a_step_towards_wet_alarms_after_the_on_delay_alone(watch, plant_name, route):
    signals, late = PLANTS[plant_name], []
    for name, new, margin, limit in wetting_steps(signals):
        columns = signals | {name: np.where(np.arange(ROWS) < STEP_ROW, signals[name], new)}
        alarm = ALARM_OF[margin]
        watch.plant(EVERY, f"[alarms.{alarm}]\nlimit = {limit}", constants={}, **columns)
        found = [entry for entry in story(getattr(watch, route)()) if entry[0] == alarm]
        if found != [(alarm, "raised", EVERY * STEP_ROW + ON_DELAY)]:
            late.append((name, new, found))
    assert late == []


@pytest.mark.parametrize("name", ["ambient_temperature", "ambient_humidity", "gas_pressure"])
def test_the_same_through_backfill(rig, name):
    signals = PLANTS["o2_dry"]
    *_, (_, new, margin, limit) = (step for step in wetting_steps(signals) if step[0] == name)
    rig.healthy(hours=0.1, every=EVERY)
    rig.columns, rig.signals = {}, {key: f'{{ column = "{key}" }}' for key in signals}
    for key, value in signals.items():
        rig[key] = value
    rig.spoil(name, rig.during(2), new)
    rig.backfill(f"[alarms.{ALARM_OF[margin]}]\nlimit = {limit}")
    assert rig.alarms(ALARM_OF[margin]) == [("raised", pytest.approx(2 + ON_DELAY / 60))]
