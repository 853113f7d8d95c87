"""A fault that lasts, or keeps coming back, is one alarm. That must hide no other fault."""

import numpy as np
import pytest

from hrsg_simulators.seasons import Season
from tests.alarms.watching import announced, story

HOUR = 3600
WET = "[alarms]\ndew_point_approach.enabled = false\n"


def wobbling(level, size):
    return level + np.random.default_rng(0).normal(0, 0.3, size)


def nightly_stops(days, every=HOUR):
    """The hour of each row, and whether the unit runs."""
    hours = np.arange(0, 24 * days, every / HOUR)
    return hours, hours % 24 < 19


@pytest.mark.parametrize("route", ["live", "replayed"])
def test_a_dead_sensor_is_one_alarm_through_every_stop_and_ends_when_it_is_mended(watch, route):
    hours, running = nightly_stops(days=5)
    gas = np.where((hours >= 2) & (hours < 92), 999, wobbling(95, hours.size))  # mended in a stop
    events = getattr(watch.plant(HOUR, che_inlet_temperature=gas, running=running), route)()
    (_, _, raised), (name, event, cleared) = story(events)
    assert (name, event, raised // HOUR <= 3, cleared // HOUR in (96, 97)) == (
        "data_bad",
        "cleared",
        True,
        True,
    )
    if route == "live":
        own = [event for event in events if event.name == "data_bad"]
        assert [event.event for event in own].count("suppressed") == 4
        assert [event.event for event in own if event.notify] == ["raised", "cleared"]


def test_a_source_that_fails_during_a_stop_is_announced_beside_a_known_fault(watch):
    hours, running = nightly_stops(days=1, every=600)
    feedwater = np.where(hours > 21, np.nan, wobbling(60, hours.size))
    watch.plant(600, che_inlet_temperature=999, feedwater_temperature=feedwater, running=running)
    events = [event for event in watch.live() if event.notify]
    assert [(event.event, event.state) for event in events] == [
        ("raised", "unacknowledged"),
        ("worsened", "unacknowledged"),
    ]
    assert "feedwater_temperature" in events[-1].message


def loose_contact(watch, more="", **others):
    """It fails for one row in every hour of the first day, in a record of two days."""
    rows = np.arange(2 * 24 * 12)
    gas = np.where((rows % 12 == 5) & (rows < 288), np.nan, wobbling(95, rows.size))
    return watch.plant(300, more, **{"che_inlet_temperature": gas} | others)


def test_a_fault_that_keeps_coming_back_stands_from_its_third_time_until_it_stays_away(watch):
    found = story(loose_contact(watch).replayed(pages=5))
    assert [event for _, event, _ in found] == ["raised", "cleared"] * 3
    assert found[-1][2] / HOUR == pytest.approx(23.5 + 3 * 55 / 60, abs=0.1)


def test_an_off_delay_that_the_user_has_set_is_kept_to(watch):
    events = loose_contact(watch, '[alarms.data_bad]\noff_delay = "1m"').replayed()
    assert announced(events) == ["data_bad"] * 24


def test_a_loose_contact_hides_neither_another_fault_nor_its_own_final_break(watch):
    rows = np.arange(24 * 12)
    gas = np.where((rows % 12 < 2) | (rows >= 200), np.nan, wobbling(95, rows.size))
    feedwater = np.where((rows >= 100) & (rows < 104), np.nan, wobbling(60, rows.size))
    events = watch.plant(300, che_inlet_temperature=gas, feedwater_temperature=feedwater).live()
    rows_worsened = [second // 300 for _, _, second in story(events, ["worsened"])]
    assert rows_worsened == [101, 207]


def test_while_it_waits_the_alarm_says_why(watch):
    rows = np.arange(60)
    watch.plant(300, che_inlet_temperature=np.where(rows % 12 < 2, np.nan, wobbling(95, 60))).live()
    alarm = watch.monitor.panels["unit1"].alarms["data_bad"]
    assert (alarm.active, alarm.headline) == (True, "The readings are usable again")
    assert "The trouble with che_inlet_temperature keeps coming back" in alarm.message


def test_a_wet_surface_is_announced_after_each_start_because_the_operator_can_act_on_it(watch):
    hours, running = nightly_stops(days=3)
    watch.plant(HOUR, WET, feedwater_temperature=wobbling(32, hours.size), running=running)
    assert announced(watch.replayed()) == ["tube_wet"] * 3


def alarms_of(cli, season, folder, **signals):
    config, export = season.write(folder, **signals)
    out = " ".join(cli("backfill", config, export).out.split())
    return out.partition("raised")[2].partition("Cycles:")[0]


@pytest.mark.parametrize(("error", "raised"), [(0.0, 0), (0.25, 1)])
def test_a_meter_is_judged_over_hours_and_not_by_its_scatter(cli, tmp_path, error, raised):
    season = Season(days=10, every=900)
    scatter = np.random.default_rng(1).normal(1 + error, 0.05, season.seconds.size)
    season.readings = season.readings.with_columns(season.readings["coolant_flow"] * scatter)
    said = alarms_of(cli, season, tmp_path)
    assert ("meters_disagree" in said) == bool(raised)
    if raised:
        assert "meters_disagree 1 The alarm rate is 3.0 in 30 days." in said
        assert said.endswith("The tags that caused most of the alarms: coolant_flow 1 ")


def test_an_exchanger_that_is_bypassed_on_purpose_raises_no_alarm(cli, tmp_path):
    season = Season(days=4, every=900)
    season.conditions.water_bypass[:] = 0.97 * season.ramp(0.3, 0.4)
    (tmp_path / "told").mkdir()
    assert "condensation_lost" in alarms_of(cli, season, tmp_path, bypass_open=None)
    assert alarms_of(cli, season, tmp_path / "told", bypass_open="") == ". "
