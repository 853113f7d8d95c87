"""Signals against each other, and the alarms while an instrument lies."""

import numpy as np
import pytest

from tests.support import cantera_balance
from tests.support.plant import PAPER_GAS, PAPER_SIGNALS
from tests.support.rig import GOOD, states, tag

T1 = "che_inlet_temperature"
REFERENCE = cantera_balance.balance(PAPER_GAS, **PAPER_SIGNALS | {"air_moisture": 0.008})
DRY = 1 - REFERENCE["flue_h2o_pct"] / 100


@pytest.fixture
def analysed(rig):
    """A steady plant with three ways to α, and an H₂O analyser."""
    rig.healthy(swing=0)
    exact = {
        "o2_dry": REFERENCE["flue_o2_pct"] / DRY,
        "co2_dry": REFERENCE["flue_co2_pct"] / DRY,
        "h2o_wet": REFERENCE["flue_h2o_pct"],
        # The dry gas carries the moisture; Δd and the condensate give its flow.
        "exhaust_flow": (7.5 / 12 * REFERENCE["condensate_kg_s"] / REFERENCE["delta_d_g_kg"])
        * (1000 + REFERENCE["moisture_in_g_kg"]),
    }
    for name, value in exact.items():
        rig[name], rig.signals[name] = value * (1 + rig.noise(0.001)), tag(name)
    rig.signals["gas_pressure"] = PAPER_SIGNALS["gas_pressure"]
    return rig


@pytest.mark.parametrize("factor", [60, 0.2])
def test_fuel_that_cannot_make_this_power_names_both(rig, factor):
    rig.spoil("fuel_flow", rig.during(60), factor * rig["fuel_flow"])
    found, late = rig.backfill(), rig.during(75)
    assert states(found, late) == {("bad", "fuel_flow,power")}
    assert np.isnan(found["recovered_heat_kw"][late]).all()
    assert np.isfinite(found["dew_point_c"]).all()


def test_a_step_of_the_fuel_alone_is_doubted(rig):
    rig.spoil("fuel_flow", rig.during(60), 1.25 * rig["fuel_flow"])
    assert states(rig.backfill(), rig.during(60)) == {("estimated", "fuel_flow,power")}


def test_sound_analysers_agree(analysed):
    assert states(analysed.backfill()) == GOOD


@pytest.mark.parametrize(
    ("left_out", "named"),
    [
        (("co2_dry",), "fuel_flow o2_dry exhaust_flow"),
        (("exhaust_flow",), "o2_dry co2_dry"),
        ((), "o2_dry"),
    ],
)
def test_a_slow_drift_of_the_o2_is_reported(analysed, left_out, named):
    analysed["o2_dry"] += np.linspace(0, 2, analysed.seconds.size)
    found = analysed.backfill(h2o_wet=None, **dict.fromkeys(left_out))
    assert set(found["faults"][-1].split(",")) == set(named.split())
    passed = found["dew_point_c"][found["quality"] == "good"]
    assert passed == pytest.approx(REFERENCE["dew_point_c"], abs=1.5)
    assert found["dew_point_c"][-1] == pytest.approx(REFERENCE["dew_point_c"], abs=0.1)
    assert [event for event, _ in analysed.alarms("data_bad")] == ["raised"]


def test_the_dew_point_follows_a_steam_leak(analysed):
    analysed.spoil("h2o_wet", analysed.during(60), 10.5)
    found = analysed.backfill()
    wetter = cantera_balance.dew_point(0.105 * 101_000) - 273.15
    assert found["dew_point_c"][analysed.during(60)] == pytest.approx(wetter, abs=0.05)
    assert analysed.alarms("steam_leak") == [("raised", 65)]


def test_an_h2o_analyser_that_reads_low_lowers_no_dew_point(analysed):
    analysed["h2o_wet"] -= 2
    found = analysed.backfill()
    assert found["dew_point_c"] == pytest.approx(REFERENCE["dew_point_c"], abs=0.2)
    assert set(found["quality"]) == {"estimated"} and "h2o_wet" in found["faults"][0]


@pytest.mark.parametrize("every", [1, 10, 60])
def test_a_sudden_crossing_alarms_after_its_delay_alone(rig, every):
    rig.healthy(hours=1, every=every).spoil(T1, rig.during(30), 38 + rig.noise(0.2))
    rig.backfill()
    assert rig.alarms("dew_point_crossed") == [("raised", pytest.approx(30 + 10 / 60))]


@pytest.mark.parametrize(
    ("name", "value"), [("running", 0), (T1, 95), ("o2_dry", 20.9), ("o2_dry", 18)]
)
@pytest.mark.parametrize("alone", [False, True], ids=["with power", "no power or fuel"])
def test_one_false_reading_ends_no_alarm(rig, name, value, alone):
    rig.healthy(hours=1, every=60)
    rig[T1] = 39 + rig.noise(0.2)
    rig.spoil(name, rig.during(30, 31), value)
    rig.backfill(**dict.fromkeys(("power", "fuel_flow") if alone else ()))
    assert [event for event, _ in rig.alarms("dew_point_crossed")] == ["raised"]


def test_running_stuck_false_blinds_nothing(rig):
    rig.spoil("running", rig.during(60), 0)
    rig.spoil(T1, rig.during(120), 38 + rig.noise(0.2))
    found = rig.backfill()
    assert states(found, rig.during(60, 120)) == {("estimated", "running")}
    assert [len(rig.alarms(name)) for name in ("data_bad", "dew_point_crossed")] == [1, 1]


def test_a_real_trip_and_start_are_no_fault(rig):
    load = np.interp(rig.seconds / 60, [60, 60.01, 120, 150], [1, 0, 0, 1])
    heat = np.interp(rig.seconds / 60, [60, 100, 120, 135], [1, 0, 0, 1])
    rig["running"] = ~rig.during(60.01, 120)
    rig["power"] *= load
    rig["fuel_flow"] *= rig["running"] * (0.25 + 0.75 * load)
    rig["o2_dry"] = 20.9 - (20.9 - rig["o2_dry"]) * rig["running"] * (0.4 + 0.6 * load)
    for name, cold in {"hrsg_inlet_temperature": 60, T1: 30, "che_outlet_temperature": 25}.items():
        rig[name] = cold + (rig[name] - cold) * heat + rig.noise(0.05)
    assert states(rig.backfill()) == GOOD | {("offline", "")}
    assert rig.alarms("data_bad") == rig.alarms("dew_point_crossed") == []


def test_a_duct_burner_given_as_a_second_fuel_is_pointed_out(rig):
    rig["burner"], rig["lit"] = 1.0 * rig.during(60), rig.during(60)
    found = rig.backfill(
        "[hrsg.unit1.second_fuel]\nCH4 = 100\n",
        second_fuel_flow=tag("burner"),
        on_second_fuel=tag("lit"),
    )
    assert "good" not in found["quality"][rig.during(60)]
    assert "duct_burner_fuel_flow" in rig.outcome.out


def test_a_dead_power_tag_that_running_rests_on_blinds_nothing(rig):
    rig[T1] = 38 + rig.noise(0.1)
    rig.spoil("power", rig.during(30), 0)
    rig.backfill(running=tag("power", "above = 15"))
    assert [event for event, _ in rig.alarms("dew_point_crossed")] == ["raised"]
    assert rig.alarms("data_bad") == [("raised", pytest.approx(30, abs=1))]


def test_a_past_fault_of_the_fuel_meter_switches_off_no_check(rig):
    rig.spoil("fuel_flow", rig.during(30, 35), 450)
    rig.spoil("running", rig.during(120), 0)
    assert states(rig.backfill(), rig.during(120)) == {("estimated", "running")}


def test_an_hrsg_on_its_bypass_is_offline(rig):
    rig.spoil("running", rig.during(60), 0)
    for name in ("hrsg_inlet_temperature", T1, "che_outlet_temperature"):
        rig[name] = 25 + (rig[name] - 25) * np.exp(-np.maximum(rig.seconds - 3540, 0) / 240)
    assert states(rig.backfill(), rig.during(60)) == {("offline", "")}
    assert rig.alarms("data_bad") == rig.alarms("dew_point_crossed") == []


def test_impossible_fuel_is_found_during_a_start_too(rig):
    rig.spoil("running", rig.during(0, 10), 0)
    rig["power"] *= rig["running"]
    rig["fuel_flow"] = 450 * rig["running"]
    assert states(rig.backfill(), rig.during(10)) == {("bad", "fuel_flow,power")}


def test_fuel_that_drifts_to_double_is_found(rig):
    rig["fuel_flow"] *= np.interp(rig.seconds / 60, [30, 90], [1, 2.2])
    assert states(rig.backfill(), rig.during(90)) == {("bad", "fuel_flow,power")}


def test_a_doubt_about_the_fuel_ends_when_it_is_back(rig):
    rig.spoil("fuel_flow", rig.during(60, 90), 1.3 * rig["fuel_flow"])
    assert states(rig.backfill(), rig.during(90)) == GOOD


def test_a_doubted_reading_ends_no_alarm_before_data_bad_says_so(analysed):
    analysed[T1] = REFERENCE["dew_point_c"] - 0.3 + analysed.noise(0.02)
    analysed.spoil("o2_dry", analysed.during(30), analysed["o2_dry"] + 0.8)
    found = analysed.backfill(h2o_wet=None, co2_dry=None)
    assert (found["dew_point_margin_k"][analysed.during(30)] > 1).all()
    ((_, said),), (_, (_, ended)) = map(analysed.alarms, ("data_bad", "dew_point_crossed"))
    assert 60 < said < ended


@pytest.mark.parametrize("gas", [2, 8, 18])
def test_an_analyser_that_is_left_on_test_gas_never_turns_good(rig, gas):
    rig.healthy(swing=0)
    rig.spoil("o2_dry", rig.during(20), gas + rig.noise(0.02))
    assert "good" not in rig.backfill()["quality"][rig.during(20)]
    assert rig.alarms("data_bad") == [("raised", pytest.approx(50, abs=1))]


def test_each_calibration_ends_when_the_analyser_is_back(rig):
    rig.healthy(swing=0)
    calibrating = rig.during(20, 23) | rig.during(30, 33)
    rig.spoil("o2_dry", calibrating, 2)
    rig["burner"] = 2.0 * rig.during(36)
    rig["o2_dry"] -= 1.8 * rig.during(36)
    found = rig.backfill(duct_burner_fuel_flow=tag("burner"))
    assert states(found, calibrating) == {("estimated", "o2_dry")}
    assert states(found, ~calibrating) == GOOD


def test_an_analyser_that_lags_a_runback_is_in_no_calibration(rig):
    for name, share in {"power": 0.4, "fuel_flow": 0.55}.items():
        rig.spoil(name, rig.during(60), share * rig[name])
    rig.spoil("o2_dry", rig.during(61.5), rig["o2_dry"] + 3)
    assert states(rig.backfill()) == GOOD


def test_the_co2_of_a_coal_is_no_test_gas(rig):
    rig.fuel = {"ultimate": "{ C = 75, H = 5, O = 8, N = 1, S = 1, moisture = 5, ash = 5 }"}
    rig["co2"] = 13.5 + rig.noise(0.05)
    assert states(rig.backfill(o2_dry=None, power=None, co2_dry=tag("co2"))) == GOOD
