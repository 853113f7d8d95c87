"""Each instrument by its own past, and against its twins."""

import numpy as np
import pytest

from tests.support.rig import GOOD, states, tag

T1, T2 = "che_inlet_temperature", "che_outlet_temperature"


def twins(rig, way, count=3):
    for letter in "ABC"[:count]:
        rig[letter] = rig[T1] + rig.noise(0.1)
    return {T1: f"{{ {way} = [{', '.join(map(tag, 'ABC'[:count]))}] }}"}


def t1_of(results):
    return results["dew_point_margin_k"] + results["dew_point_c"]


@pytest.mark.parametrize("way", ["median", "mean", "first_good"])
@pytest.mark.parametrize("error", [np.nan, 12, -12], ids=["failed", "high", "low"])
def test_one_of_three_is_named_and_left_out(rig, way, error):
    signals, late = twins(rig, way), rig.during(60)
    rig.spoil("A", late, rig["A"] + error)
    found = rig.backfill(**signals)
    assert states(found, ~late) == GOOD
    assert states(found, late) == {("estimated", f"{T1}:A")}
    assert t1_of(found) == pytest.approx(rig[T1], abs=0.5)
    assert rig.alarms("data_bad") == [("raised", pytest.approx(60, abs=0.5))]


def test_two_that_part_are_both_named(rig):
    signals = twins(rig, "mean", 2)
    rig["B"] += np.linspace(0, 30, rig.seconds.size)
    found = rig.backfill(**signals)
    assert states(found, rig.during(0, 60)) == GOOD
    assert states(found, rig.during(120)) == {("estimated", f"{T1}:A,{T1}:B")}


@pytest.mark.parametrize("way", ["mean", "first_good"])
def test_an_alarm_stands_while_one_of_two_shows_a_crossing(rig, way):
    rig[T1] = 38
    signals = twins(rig, way, 2)
    rig["A"] += np.linspace(0, 14, rig.seconds.size)
    assert rig.backfill(**signals)["dew_point_margin_k"][-1] > 1.5
    assert [event for event, _ in rig.alarms("dew_point_crossed")] == ["raised"]


def test_a_sum_with_a_part_missing_is_bad(rig):
    whole = rig.backfill()
    rig["A"], rig["B"], late = 0.3 * rig["fuel_flow"], 0.7 * rig["fuel_flow"], rig.during(60)
    rig.spoil("B", late, np.nan)
    found = rig.backfill(fuel_flow=f"{{ sum = [{tag('A')}, {tag('B')}] }}")
    assert found["recovered_heat_kw"][~late] == pytest.approx(whole["recovered_heat_kw"][~late])
    assert states(found, late) == {("bad", "fuel_flow:B")}
    assert np.isnan(found["recovered_heat_kw"][late]).all()


def test_there_is_no_limit_of_64_instruments(rig):
    rig.healthy(hours=0.1)
    signals = {}
    for name in (T1, T2, "power"):
        columns = [f"{name}{number}" for number in range(30)]
        rig.columns |= dict.fromkeys(columns, rig[name])
        signals[name] = f"{{ median = [{', '.join(map(tag, columns))}] }}"
    rig["power29"] = np.nan
    assert states(rig.backfill(**signals)) == {("estimated", "power:power29")}


@pytest.mark.parametrize("name", [T1, T2, "o2_dry", "hrsg_inlet_temperature"])
@pytest.mark.parametrize(("every", "within"), [(10, 40), (60, 60), (3600, 32 * 60)])
def test_a_frozen_reading_is_found(rig, name, every, within):
    rig.healthy(hours=every / 30 + 4, every=every + every // 100)
    start = rig.seconds[rig.seconds.size // 2] / 60
    late = rig.during(start)
    rig.spoil(name, late, rig[name][late][0])
    found = rig.backfill()
    assert states(found, ~late) == GOOD
    assert states(found, rig.during(start + within)) == {("bad", name)}


def coarse(rig):
    rig[T2], rig["o2_dry"] = rig[T2].round(), (rig["o2_dry"] * 2).round() / 2


def compressed(rig):
    for name in (T1, "o2_dry"):
        rig[name] = rig[name][np.arange(rig.seconds.size) // 100 * 100]


def controlled(rig):
    rig["coolant"] = np.where(rig.during(0, 600), 20 + np.round(rig.noise(0.05), 1), 20)
    rig.signals["coolant_inlet_temperature"] = tag("coolant")


def slow_chromatograph(rig):
    rig["CH4"] = 98.9 - 0.1 * (rig.seconds // (8 * 3600) % 3)
    rig.fuel["CH4"] = tag("CH4")


def steady(rig):
    for name in list(rig.columns):
        rig.spoil(name, rig.during(600), rig[name][600])


@pytest.mark.parametrize("habit", [coarse, compressed, controlled, slow_chromatograph, steady])
def test_these_are_not_frozen(rig, habit):
    habit(rig.healthy(hours=96, every=60))
    assert states(rig.backfill()) == GOOD


def test_frozen_after_replaces_the_rule(rig):
    rig[T2] = 38
    found = rig.backfill(**{T2: tag(T2, 'frozen_after = "2h"')})
    assert states(found, rig.during(0, 120)) == GOOD
    assert states(found, rig.during(121)) == {("bad", T2)}
    rig.spoil(T1, rig.during(60), 95)
    assert states(rig.backfill(**{T1: tag(T1, 'frozen_after = "never"')})) == GOOD


@pytest.mark.parametrize(("name", "value"), [(T1, 250), (T2, 5), ("fuel_flow", 3)])
def test_a_spike_is_bridged(rig, name, value):
    healthy, spike = rig.backfill(), rig.during(60, 60.1)
    rig.spoil(name, spike, value)
    found = rig.backfill()
    assert (states(found, spike), states(found, ~spike)) == ({("estimated", name)}, GOOD)
    assert found["recovered_heat_kw"] == pytest.approx(healthy["recovered_heat_kw"], rel=0.03)
    assert rig.alarms("data_bad") == []


def test_an_impossible_step_is_a_fault(rig):
    rig.spoil(T1, rig.during(60), rig[T1] + 150)
    found = rig.backfill()
    assert states(found, rig.during(61, 70)) == {("bad", T1)}
    assert states(found, rig.during(70)) == {("estimated", T1)}
    assert [event for event, _ in rig.alarms("data_bad")] == ["raised"]


def test_the_noise_of_an_idle_meter_hides_no_spike(rig):
    rig["idle"], spikes = 0.002 + rig.noise(0.002), rig.seconds % 600 == 300
    rig.spoil(T1, spikes, rig[T1] + 100)
    found = rig.backfill(
        "[hrsg.unit1.second_fuel]\ndensity = 0.84\n", on_second_fuel=0, second_fuel_flow=tag("idle")
    )
    assert states(found, spikes) == {("estimated", T1)}


def test_a_step_of_the_whole_plant_is_believed(rig):
    for name, share in {"power": 0.5, "fuel_flow": 0.6, T1: 0.75}.items():
        rig.spoil(name, rig.during(60), share * rig[name])
    assert states(rig.backfill()) == GOOD


def test_a_fault_code_is_known_before_its_scale(rig):
    rig["raw"] = np.where(rig.during(60), 32767, (rig[T1] * 100).round())
    found = rig.backfill(**{T1: tag("raw", "scale = 0.01, invalid = [32767]")})
    assert states(found, rig.during(60)) == {("bad", T1)}
    assert "fault code" in rig.outcome.out


def test_valid_while(rig):
    rig["ok"] = ~rig.during(60, 70)
    found = rig.backfill(**{T1: tag(T1, f"valid_while = {tag('ok')}")})
    assert states(found, rig["ok"] == 0) == {("bad", T1)}
    assert states(found, rig["ok"] == 1) == GOOD


def test_hold_while_keeps_the_last_good_value_for_a_bounded_time(rig):
    healthy = rig.backfill()
    rig["calibrating"] = rig.during(60, 120)
    rig.spoil("o2_dry", rig.during(60, 120), 8)
    found = rig.backfill(o2_dry=tag("o2_dry", f"hold_while = {tag('calibrating')}"))
    held = rig.during(60, 89)
    assert states(found, held) == {("estimated", "o2_dry")}
    assert found["dew_point_c"][held] == pytest.approx(healthy["dew_point_c"][359])
    assert states(found, rig.during(91, 120)) == {("bad", "o2_dry")}
    assert states(found, rig.during(121)) == GOOD


@pytest.mark.parametrize("lag", [1, 20], ids=["at once", "through a sample line"])
def test_a_calibration_with_no_tag_raises_no_alarm(rig, lag):
    rig[T1] -= 40  # 13 K above the dew point, which zero gas would raise by 17 K
    healthy = rig.backfill()
    target = np.select([rig.during(60, 65), rig.during(65, 70)], [0.1, 20.9], rig["o2_dry"])
    for row in range(1, target.size):
        rig["o2_dry"][row] = target[row] + (rig["o2_dry"][row - 1] - target[row]) * np.exp(
            -10 / lag
        )
    found = rig.backfill()
    assert found["dew_point_c"] == pytest.approx(healthy["dew_point_c"], abs=2.5)
    assert "good" not in found["quality"][rig.during(60, 65) | rig.during(66, 70)]
    assert rig.alarms("dew_point_crossed") == rig.alarms("data_bad") == []


def live_gas(rig):
    for name, share in {"CH4": 92, "C2H6": 5, "N2": 3}.items():
        rig[name] = share
    rig.fuel = {name: tag(name) for name in ("CH4", "C2H6", "N2")}


def test_a_half_written_analysis_leaves_the_last_whole_one(rig):
    live_gas(rig)
    rig.spoil("CH4", rig.during(60), 86)
    rig.spoil("N2", rig.during(60.5), 9)
    found, half = rig.backfill(), rig.during(60, 60.5)
    assert set(found["quality"][half]) == {"estimated"}
    assert states(found, ~half) == GOOD
    assert found["lhv_mj_kg"][half] == pytest.approx(found["lhv_mj_kg"][0])
    assert found["lhv_mj_kg"][-1] < 0.92 * found["lhv_mj_kg"][0]


def test_a_chromatograph_on_nitrogen_is_held_and_then_bad(rig):
    live_gas(rig)
    for name, share in {"CH4": 0.3, "C2H6": 0, "N2": 99.7}.items():
        rig.spoil(name, rig.during(60), share)
    found = rig.backfill()
    assert set(found["quality"][rig.during(60, 74)]) == {"estimated"}
    assert set(found["quality"][rig.during(76)]) == {"bad"}


def test_a_heating_value_that_comes_before_its_density_leaves_the_last_pair(rig):
    rig["CV"] = np.where(rig.during(60), 45, 55.5)
    rig["SG"] = np.where(rig.during(60.5), 0.7, 0.555)
    rig.fuel = {"hhv": tag("CV"), "relative_density": tag("SG")}
    found = rig.backfill()
    assert set(found["quality"][rig.during(60, 60.5)]) == {"estimated"}
    assert rig.alarms("data_bad") == []
