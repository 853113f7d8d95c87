"""The air that the turbine gets, and the tubes' margins, against CoolProp and the simulator."""

import numpy as np
import pytest
from CoolProp.HumidAirProp import HAPropsSI

from hrsg_monitor import Fuel, calculate
from hrsg_simulators.seasons import Season
from tests.support.rig import tag
from tests.support.seasons import calculated, stored

METHANE = {"CH4": 100}
TURBINE = {"o2_dry": 14.24, "che_inlet_temperature": 95}
DESERT = TURBINE | {"ambient_temperature": 35, "ambient_humidity": 25}


def dew_point(**signals):
    return calculate(METHANE, **signals).dew_point_c.item()


def with_air_of_coolprop(celsius, humidity):
    moisture = HAPropsSI("W", "T", celsius + 273.15, "R", humidity, "P", 101_325)
    return dew_point(**TURBINE, air_moisture=moisture)


def test_with_no_gauge_the_duct_is_at_the_barometer():
    air = {"ambient_pressure": 85.6, "ambient_temperature": 15, "ambient_humidity": 40}
    assert dew_point(**TURBINE, **air) == pytest.approx(37.9, abs=0.1)


def test_an_evaporative_cooler_adds_its_water():
    assert dew_point(**DESERT, compressor_inlet_temperature=21.7) == pytest.approx(44.0, abs=0.1)


@pytest.mark.parametrize("cooled", [5, 10, 18])
def test_air_under_its_wet_bulb_comes_from_a_chiller_and_is_saturated(cooled):
    found = dew_point(**DESERT, compressor_inlet_temperature=cooled)
    assert found == pytest.approx(with_air_of_coolprop(cooled, 1), abs=0.05)


def test_air_that_is_warmed_against_icing_gains_no_water():
    found = dew_point(**DESERT, compressor_inlet_temperature=41)
    assert found == pytest.approx(with_air_of_coolprop(35, 0.25), abs=0.05)


def test_a_failed_thermometer_behind_the_cooler_gives_an_estimate_on_the_wet_side(rig):
    rig["cooled"] = 21.7 + rig.noise(0.05)
    rig.spoil("cooled", failed := rig.during(60, 120), np.nan)
    air = {"air_moisture": None, "ambient_temperature": 35, "ambient_humidity": 25}
    found = rig.backfill(**air, compressor_inlet_temperature=tag("cooled"))
    assert set(found["quality"][failed]) == {"estimated"}
    wet_bulb = HAPropsSI("B", "T", 308.15, "R", 0.25, "P", 101_325) - 273.15
    rig["cooled"] = wet_bulb + rig.noise(0.01)
    wettest = rig.backfill(**air, compressor_inlet_temperature=tag("cooled"))["dew_point_c"]
    assert found["dew_point_c"][failed] == pytest.approx(wettest[failed], abs=0.03)
    assert (found["dew_point_c"] < wettest - 0.1)[~failed].all()


@pytest.mark.parametrize(
    ("plant", "also", "without"),
    [("altitude", (), ["gas_pressure"]), ("air-cooler", ["compressor_inlet_temperature"], ())],
)
def test_the_dew_point_over_a_year(plant, also, without):
    season = Season(plant, days=365, every=7 * 3600, is_calibrated=True)
    miss = calculated(season, also, without).dew_point_c - season.truth["dew_point_c"].to_numpy()
    print(f"mean {miss.mean():+.2f} K, 95 % within {np.percentile(abs(miss), 95):.2f} K")
    assert np.percentile(abs(miss), 95) < 0.3


def test_the_tubes_are_far_below_the_acid_dew_point_while_the_gas_is_above_it():
    oil = Fuel.liquid(density=0.84, sulphur=0.1)
    signals = {"o2_dry": 14.8, "air_moisture": 0.008, "che_inlet_temperature": 135}
    found = calculate(oil, **signals, feedwater_temperature=60, fuel_flow=10)
    assert found.tube_acid_margin_k == pytest.approx(-47.7, abs=0.5)
    assert found.acid_margin_k == pytest.approx(27.3, abs=0.5)
    # 36 kg of sulphur an hour, of which 5 % becomes H₂SO₄.
    assert found.acid_kg_h == pytest.approx(36 * 0.05 * 98 / 32, rel=0.01)


def test_the_acid_margin_at_the_tubes_over_a_season(cli, tmp_path):
    season = Season("oil", days=20, seed=3)
    found = stored(cli, tmp_path, season)
    miss = abs(found.rows["tube_acid_margin_k"] - season.truth["tube_acid_margin_k"])
    print(f"worst {miss.max():.2f} K")
    assert miss.max() < 1
    assert "acid dew point" in found.report["next_steps"].partition(". ")[0]


@pytest.mark.parametrize("allowance", [None, 0, 8])
def test_the_safe_feedwater_is_the_dew_points_high_end_and_the_allowance(allowance):
    signals = TURBINE | {"air_moisture": 0.008}
    setting = {} if allowance is None else {"feedwater_allowance": allowance}
    found = calculate(METHANE, **signals, **setting, uncertainty={"o2_dry": 0.5})
    wettest = dew_point(**signals | {"o2_dry": 14.24 - 0.5})
    expected = wettest + (5 if allowance is None else allowance)
    assert found.safe_feedwater_c == pytest.approx(expected, abs=0.1)


def test_a_wet_oxygen_probe_is_warned_of_where_an_exchanger_could_be_before_it(rig, cli):
    config = rig.configure(o2_dry=None, o2_wet=tag("o2_dry"))
    rig.backfill(o2_dry=None, o2_wet=tag("o2_dry"))
    assert "o2_wet: is taken as measured before the exchanger" in rig.outcome.err
    assert config.name in rig.outcome.err
