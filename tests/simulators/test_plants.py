"""The simulated plants against CoolProp, published figures, and the laws of conservation."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from CoolProp.HumidAirProp import HAPropsSI

from hrsg_simulators import fluids, plant, scenarios, turbine
from hrsg_simulators.conditions import Conditions
from hrsg_simulators.seasons import PLANTS, Season


def exact(season):
    state = plant.simulate(season.conditions)
    return {name: values[0] for name, values in (state.signals | state.truth).items()}


@pytest.mark.parametrize("scenario", scenarios.SCENARIOS)
@pytest.mark.parametrize("month", [0, 6])
def test_no_gas_leaves_the_hrsg_colder_than_its_feedwater(scenario, month):
    elapsed = np.arange(180.0)
    conditions = scenarios.ordinary(1.8e9 + month * 2.6e6 + elapsed, 1)
    scenarios.SCENARIOS[scenario](conditions, elapsed)
    read = plant.operate(conditions, None)
    assert (read["che_inlet_temperature"] >= read["feedwater_temperature"]).all()


@pytest.mark.parametrize("month", range(0, 12, 2))
def test_in_the_crossing_the_tubes_get_wet_first_and_dry_last(month):
    elapsed = np.arange(180.0)
    conditions = scenarios.ordinary(1.8e9 + month * 2.6e6 + elapsed, 1)
    scenarios.SCENARIOS["crossing"](conditions, elapsed)
    truth = plant.simulate(conditions).truth
    tubes, gas = (elapsed[truth[name][0] < -1] for name in ("tube_margin_k", "dew_point_margin_k"))
    assert tubes[0] + 5 < gas[0] < gas[-1] - 10 < tubes[-1] - 10


def test_a_daily_start_wets_the_tubes_once_and_before_the_generator_has_load():
    read = exact(Season("daily-starts", days=3, every=60))
    wet = read["tube_margin_k"] < 0
    assert np.count_nonzero(np.diff(wet.astype(int), prepend=0) == 1) == 3
    assert (read["fuel_flow"][wet] > 1).all()
    assert 0 < read["running"][wet].mean() < 1
    assert (read["che_inlet_temperature"] >= read["feedwater_temperature"]).all()


@pytest.mark.parametrize("name", ["plain", "gas-bypass", "water-bypass", "glycol", "contact"])
def test_the_coolant_takes_the_heat_that_the_whole_gas_gives(name):
    season = Season(name, days=2)
    read, exhaust = exact(season), turbine.burn(season.conditions)
    t1, mixed = read["che_inlet_temperature"], read["mixed_gas_temperature"]
    capacity = exhaust.dry_flow * exhaust.dry_heat_capacity + exhaust.vapour * 33.8
    of_gas = capacity[0] * (t1 - mixed) + read["condensate_kg_s"] * 2440
    inlet, outlet = read["coolant_inlet_temperature"], read["coolant_outlet_temperature"]
    coolant = "INCOMP::MEG[0.4]" if name == "glycol" else "Water"
    heat_capacity = PropsSI("C", "T", (inlet + outlet) / 2 + 273.15, "P", 3e5, coolant) / 1000
    of_coolant = read["coolant_flow"] * heat_capacity * (outlet - inlet)
    assert of_coolant == pytest.approx(read["recovered_heat_kw"], rel=0.005)
    assert of_gas == pytest.approx(read["recovered_heat_kw"], rel=0.02)


def test_a_gas_bypass_lowers_the_pressure_drop_and_a_water_bypass_does_not():
    plain, gas, water = (
        exact(Season(name, days=1))["che_pressure_drop"][-1]
        for name in ("plain", "gas-bypass", "water-bypass")
    )
    assert gas < 0.6 * plain < 0.6 * water


@pytest.mark.parametrize(("glycol", "fluid"), [(0, "Water"), (40, "INCOMP::MEG[0.4]")])
def test_the_coolants_density_against_coolprop(glycol, fluid):
    celsius = np.linspace(5, 55, 6)
    expected = PropsSI("D", "T", celsius + 273.15, "P", 3e5, fluid)
    assert fluids.density(celsius, glycol) == pytest.approx(expected, rel=0.003)


def test_an_evaporative_cooler_keeps_the_wet_bulb_of_coolprop():
    air = {"ambient_temperature": 35, "ambient_humidity": 25, "ambient_pressure": 101.325}
    dry, cooled = (
        turbine.burn(Conditions.of((1, 1), power=150, air_cooler=share, **air)) for share in (0, 1)
    )
    state = ("T", 308.15, "R", 0.25, "P", 101_325)
    wet_bulb = HAPropsSI("B", *state)
    added = HAPropsSI("W", "T", wet_bulb, "R", 1, "P", 101_325) - HAPropsSI("W", *state)
    dry_air = dry.dry["N2"] / 0.7808 * 28.96
    assert cooled.compressor_inlet_temperature == pytest.approx(wet_bulb - 273.15, abs=0.1)
    assert (cooled.vapour - dry.vapour) * 18.015 / dry_air == pytest.approx(added, rel=0.02)


def test_the_acid_dew_point_against_the_correlations_other_form():
    """In mmHg, 93.44 of water and 0.0024917 of SO₃ give 402 K."""
    one = np.ones(1)
    dry = {"N2": (760 - 93.44) * one, "SO2": 0.0024917 / 0.05 * one}
    exhaust = turbine.Exhaust(one, dry, 93.44 * one, 101.325 * one, one)
    assert exhaust.acid_dew_point == pytest.approx(402 - 273.15, abs=0.6)


def test_every_meter_of_the_condensate_shows_the_same_water():
    season = Season("sump-pump", days=2, every=60)
    read = season.readings
    tonnes = read["condensate_flow"].sum() * 0.06
    assert read["condensate_pumped"].sum() * 0.06 == pytest.approx(tonnes, rel=0.015)
    assert read["condensate_total_t"][-1] == pytest.approx(tonnes, rel=0.002)
    assert read["condensate_m3_h"].sum() / 60 == pytest.approx(tonnes, rel=0.01)
    assert (read["condensate_pumped"] > 0).mean() == pytest.approx(12 / 30, abs=0.01)


@pytest.mark.parametrize("name", PLANTS)
def test_each_plant_has_a_reading_in_every_row(name):
    readings = Season(name, days=1).readings
    assert (readings.height, sum(readings.null_count().row(0))) == (24, 0)
