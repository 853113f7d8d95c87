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
