"""Volume meters, totalisers and sump pumps on simulated days with noise, through `backfill`."""

import numpy as np
import polars as pl
import pytest

from hrsg_simulators import instruments
from hrsg_simulators.seasons import Season
from tests.support.seasons import stored, with_readings

COUNTER = '{ column = "condensate_pumped", counter = true, unit = "t" }'


def assert_right_and_quiet(season, report, heat=0.02, water=0.03):
    found = [report[name] / season.totals[name] - 1 for name in ("recovered_heat_mwh", "water_t")]
    print(f"heat {found[0]:+.1%}, water {found[1]:+.1%}")
    assert abs(found[0]) < heat and abs(found[1]) < water
    assert (report["alarms_raised"], report["fouling_warnings"]) == (0, "")
    assert report["instrument_condensate_flow_good_pct"] > 95
    assert not any(word in report["next_steps"] for word in ("repair", "leak", "check"))


def on_a_timer(season, minutes, period):
    """A pump whose runs are locked to the clock, and so to the times of the readings."""
    is_on = (season.seconds / 60 + 7) % period < minutes
    inflow = season.readings["condensate_flow"].to_numpy()
    return with_readings(season, condensate_pumped=np.where(is_on, inflow * period / minutes, 0))


@pytest.mark.parametrize("glycol", [0, 40])
def test_volume_meters(cli, tmp_path, glycol):
    season = Season("volume-meters", days=5, is_calibrated=True)
    season.conditions.glycol[:] = glycol
    coolant = f"coolant = {{ ethylene_glycol = {glycol} }}"
    report = stored(cli, tmp_path, season, settings=coolant).report
    assert_right_and_quiet(season, report)


@pytest.mark.parametrize(("unit", "reading"), [("m3/h", 2347), ("gpm", 10_333), ("L/s", 651.9)])
def test_650_kg_s_of_water_at_25_degrees(rig, unit, reading):
    rig.healthy(hours=0.1)
    meter = f'{{ column = "flow", unit = "{unit}" }}'
    rig["flow"] = reading
    rig.backfill(coolant_flow=meter, coolant_inlet_temperature=25)
    found = rig.stored("--with-readings")
    assert found["coolant_flow"] == pytest.approx(650, rel=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(("every", "days"), [(60, 1.5), (900, 8), (3600, 20)])
def test_totalisers_that_roll_over(cli, tmp_path, every, days):
    season = Season("totalisers", days, every, is_calibrated=True)
    assert days < 20 or (season.readings["coolant_total_m3"].diff() < 0).any()
    assert_right_and_quiet(season, stored(cli, tmp_path, season).report)


@pytest.mark.slow
def test_a_coarse_totaliser_that_is_reset_each_midnight_and_has_a_gap(cli, tmp_path):
    season = Season("totalisers", days=3, every=180, design="compact", is_calibrated=True)
    count = instruments.totaliser(season.seconds, season.readings["condensate_flow"] / 1000, 1)
    count = count - count[(season.day // 1 * 480).astype(int)]
    with_readings(season, condensate_total_t=count)
    season.readings = season.readings.filter(abs(season.day - 1.5) > 0.01)
    assert_right_and_quiet(season, stored(cli, tmp_path, season).report)


def test_a_totaliser_that_runs_backwards_is_named_and_gives_no_negative_flow(cli, tmp_path):
    season = Season("totalisers", days=1, every=300)
    goes_back = abs(season.day - 0.5) < 0.1
    count = 5000 + np.cumsum(np.where(goes_back, -1, 0.3) * season.readings["condensate_flow"])
    found = stored(cli, tmp_path, with_readings(season, condensate_total_t=count))
    assert "its counter has run backwards" in found.report["instruments_at_fault"]
    assert found.rows["condensate_flow"].filter(goes_back).is_null().all()
    assert found.rows["condensate_kg_s"].min() > 0


@pytest.mark.slow
@pytest.mark.parametrize("without", [(), ["coolant_flow"]], ids=["two meters", "one meter"])
@pytest.mark.parametrize("pump", ["level switch", "timer", "totaliser"])
def test_a_meter_behind_a_sump_pump(cli, tmp_path, pump, without):
    season = Season("sump-pump", days=2, every=120, design="compact", is_calibrated=True)
    season.conditions.deposit[:] = 2  # so that the temperatures alone give too much water
    signals = {}
    if pump == "timer":
        on_a_timer(season, 12, 30)
    elif pump == "totaliser":
        tonnes = season.readings["condensate_pumped"].to_numpy() / 1000
        with_readings(season, condensate_pumped=instruments.totaliser(season.seconds, tonnes, 0.1))
        signals = {"condensate_flow": COUNTER}
    assert_right_and_quiet(season, stored(cli, tmp_path, season, without, **signals).report)


@pytest.mark.slow
@pytest.mark.parametrize(("every", "period"), [(300, 30), (600, 30), (900, 37), (3600, 37)])
def test_readings_that_are_too_far_apart_to_time_the_pump_do_no_harm(cli, tmp_path, every, period):
    season = on_a_timer(Season("sump-pump", every / 100, every, is_calibrated=True), 12, period)
    assert_right_and_quiet(season, stored(cli, tmp_path, season).report)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "suspect"), [("leak", "suspect_tube_leak"), ("dead pump", "suspect_condensate_meter")]
)
def test_a_sump_pump_hides_no_fault(cli, tmp_path, fault, suspect):
    season = Season("sump-pump", days=1.5, every=120)
    is_faulty = season.day > 0.75
    season.conditions.leak[:] = 8 * is_faulty * (fault == "leak")
    pumped = on_a_timer(season, 12, 30).readings["condensate_pumped"]
    if fault == "dead pump":
        with_readings(season, condensate_pumped=pumped * ~is_faulty)
    found = stored(cli, tmp_path, season)
    assert found.rows[suspect].filter(season.day > 0.9).mean() > 0.9
    assert found.rows[suspect].filter((season.day > 0.1) & ~is_faulty).max() == 0
    assert found.report["alarms_raised"] == 1


def test_water_that_stops_with_warm_coolant_is_not_taken_for_a_pump(cli, tmp_path):
    season = Season("plain", days=1, every=300)
    season.conditions.coolant_warming[:] = 40 * (np.sin(2 * np.pi * 6 * season.day) > 0)
    found = stored(cli, tmp_path, season).rows
    as_read = season.readings["condensate_flow"]
    assert (as_read < 1e-9).mean() > 0.4
    assert (found["condensate_flow"] - as_read).abs().fill_null(pl.lit(np.inf)).max() < 1e-3
