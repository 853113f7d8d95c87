"""Readings just inside and just outside what the screening lets pass."""

import numpy as np
import pytest

from hrsg_monitor.readings.checks.state import TotalSince
from hrsg_monitor.readings.explain.health import Health
from hrsg_monitor.readings.quality import Status
from tests.support.rig import GOOD, states, tag

T1, T2 = "che_inlet_temperature", "che_outlet_temperature"


def test_a_unit_under_the_threshold_that_running_rests_on_is_offline_and_no_fault(rig):
    rig.healthy(hours=1.5, swing=0)
    load = np.interp(rig.seconds / 60, [30, 60], [1, 0.4])  # from 130 down to 52 MW
    rig["power"] *= load
    rig["fuel_flow"] *= 0.15 + 0.85 * load
    found = rig.backfill(running=tag("power", "above = 60"))
    assert states(found, rig.during(60)) == {("offline", "")}


@pytest.mark.parametrize(
    ("efficiency", "expected"), [(0.21, GOOD), (0.19, {("bad", "fuel_flow,power")})]
)
def test_a_large_loaded_turbine_is_believed_down_to_20_percent(rig, efficiency, expected):
    rig.healthy(hours=1.5, swing=0)
    fuel_at_last = 130 / efficiency / 49.97  # MW over MJ/kg
    rig["fuel_flow"] *= np.interp(rig.seconds / 60, [20, 80], [1, fuel_at_last / 7.5])
    assert states(rig.backfill(), rig.during(80)) == expected


@pytest.mark.parametrize("name", ["fuel_flow", "ambient_temperature"])
def test_a_flow_above_zero_and_a_temperature_under_it_can_be_frozen(rig, name):
    rig["ambient_temperature"] = -5 + rig.noise(0.1)
    rig.spoil(name, rig.during(60), rig[name][360])
    found = rig.backfill(
        air_moisture=None, ambient_humidity=70, ambient_temperature=tag("ambient_temperature")
    )
    assert states(found, rig.during(0, 60)) == GOOD
    assert states(found, rig.during(120)) == {("bad", name)}


@pytest.mark.parametrize(("second_piece", "since"), [("xx", 1000), (".x", 3000)])
def test_a_fault_dates_from_its_start_unless_the_instrument_was_good_between(second_piece, since):
    health = Health()
    for times, piece in (([0, 1000], ".x"), ([2000, 3000], second_piece)):
        status = [[Status.BAD if mark == "x" else Status.GOOD for mark in piece]]
        health.add(["power"], np.array(times), np.full(2, 1000), np.array(status, np.uint8))
    (power,) = health.of_instruments()
    assert (power.status, power.since) == (Status.BAD, since)


def test_a_spike_straight_after_a_lost_reading_is_bridged(rig):
    rig.healthy(hours=1)
    lost, spike = rig.seconds == 1800, rig.seconds == 1810
    rig.spoil(T1, lost, np.nan)
    rig.spoil(T1, spike, 250)
    found = rig.backfill()
    assert states(found, spike) == {("estimated", T1)}
    assert states(found, ~lost & ~spike) == GOOD


@pytest.mark.parametrize(("turns", "expected"), [(2, GOOD), (3, {("bad", T2)})])
def test_a_reading_counts_as_noisy_once_it_has_turned_back_three_times(rig, turns, expected):
    leg = np.minimum(rig.seconds // 600, turns)
    rig[T2] = 38 + np.cumsum(np.where(leg % 2, -0.004, 0.002) * rig.during(0, 60))
    assert states(rig.backfill(), rig.during(120)) == expected


def test_a_count_starts_at_zero_and_goes_on_from_piece_to_piece():
    count, never = TotalSince(), np.zeros((1, 3), bool)
    pieces = np.array([[[False, True, True]], [[True, False, True]]])
    counts = [count(piece, never).tolist() for piece in pieces]
    assert counts == [[[0, 1, 2]], [[3, 3, 4]]]
