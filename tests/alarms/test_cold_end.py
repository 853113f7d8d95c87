"""Wet tubes and acid: from the first flame, for any HRSG, and one alarm for one cause."""

import numpy as np
import polars as pl
import pytest

from hrsg_monitor.readings.quality import Quality
from hrsg_simulators.seasons import Season
from tests.alarms.watching import DEW_POINT, announced, story

MINUTES = np.arange(0, 60, 0.25)  # a row every 15 s
OIL = {"density": 0.84, "sulphur": 0.1}
ODORISED_GAS = {"CH4": 99.9995, "H2S": 0.0005}
EXCHANGER = {"che_inlet_temperature": 95, "che_outlet_temperature": 35}


def line(*points):
    return np.interp(MINUTES, *zip(*points, strict=True))


def test_a_start_has_its_margins_from_the_first_flame_and_raises_nothing(cli, tmp_path):
    season = Season("daily-starts", days=3, every=60)
    config, export = season.write(tmp_path)
    out = cli("backfill", config, export).out
    cli("recalculate", config)
    cli("export", config, "--output", tmp_path / "stored.parquet")
    stored = pl.read_parquet(tmp_path / "stored.parquet")
    offline = (stored["quality"] == "offline").to_numpy()
    true, found = (table["tube_margin_k"].to_numpy() for table in (season.truth, stored))
    starting = offline & np.isfinite(true)
    assert starting.sum() > 30
    assert np.isfinite(found[starting]).mean() > 0.8
    assert np.nanmedian(abs(found - true)[starting]) < 1
    assert np.isnan(found[np.isnan(true)]).all()
    assert np.isnan(stored["recovered_heat_kw"].to_numpy()[offline]).all()
    assert np.isfinite(stored["co2_kg_s"].to_numpy()[starting]).mean() > 0.8  # its fuel counts
    assert "data_bad" not in out


def test_a_slide_of_the_tubes_is_one_warning_and_then_one_alarm(watch):
    feedwater = DEW_POINT + line((5, 20), (30, -5), (35, -5), (50, 20))
    events = watch.plant(15, feedwater_temperature=feedwater, **EXCHANGER).live()
    told = [(event.name, event.event) for event in events if event.notify]
    assert announced(events) == ["dew_point_approach", "tube_wet"]
    assert told[2] == ("dew_point_approach", "suppressed")
    assert {("tube_wet", "cleared"), ("dew_point_approach", "cleared")} < {*told}
    warning = events[0]
    assert story([warning])[0][2] == pytest.approx(15 * 60, abs=30)  # the crossing is at 25 min
    assert warning.message.startswith("The last dry economiser is losing its margin")
    assert warning.value == pytest.approx(10, abs=0.6)


def test_feedwater_at_its_safe_temperature_raises_no_warning_and_a_slow_drift_does(watch):
    noise = np.random.default_rng(0).normal(0, 0.3, MINUTES.size)
    steady = watch.plant(15, feedwater_temperature=DEW_POINT + 5 + noise, **EXCHANGER)
    assert steady.replayed() == []
    drift = DEW_POINT + line((0, 4), (60, 1)) + noise
    drifting = watch.plant(15, feedwater_temperature=drift, **EXCHANGER)
    assert announced(drifting.replayed()) == ["dew_point_approach"]


@pytest.mark.parametrize("feedwater", [line((0, -5)), line((0, 8), (10, -5))])
def test_wet_tubes_do_not_hide_the_warning_for_the_gas(watch, feedwater):
    gas = DEW_POINT + line((30, 40), (60, 8))
    events = watch.plant(
        15, feedwater_temperature=DEW_POINT + feedwater, che_inlet_temperature=gas
    ).live()
    assert announced(events)[-2:] == ["tube_wet", "dew_point_approach"]
    assert "Flue gas is losing its margin" in events[-1].message + events[-2].message


def test_minutes_to_crossing_is_that_of_the_surface_that_crosses_first(watch):
    gas, feedwater = DEW_POINT + 60 - MINUTES, DEW_POINT + 20 - MINUTES / 2
    watch.plant(15, che_inlet_temperature=gas, feedwater_temperature=feedwater).replayed()
    assert watch.values["minutes_to_crossing"][[40, 200]] == pytest.approx([30, 10], abs=0.1)


@pytest.mark.parametrize(
    ("fuel", "gas", "alarms"),
    [
        (OIL, 150, ["tube_acid"]),
        (OIL, 90, ["acid_dew_point"]),  # the tubes have the same cause
        (ODORISED_GAS, 150, []),
        (ODORISED_GAS, 70, []),
    ],
)
def test_acid_alarms_on_oil_and_not_on_the_odorant_of_pipeline_gas(watch, fuel, gas, alarms):
    watch.plant(15, fuel=fuel, stack_temperature=gas, feedwater_temperature=line((0, 60)))
    assert announced(watch.replayed()) == alarms
    assert (watch.values["tube_acid_margin_k"] < -5).all()


def test_a_unit_with_only_a_stack_thermometer_has_one_warning_and_one_alarm(watch):
    events = watch.plant(15, stack_temperature=DEW_POINT + line((5, 40), (50, -5))).replayed()
    assert announced(events) == ["dew_point_approach", "dew_point_crossed"]
    said = " ".join(f"{part.headline} {part.advice}" for r in watch.unit.rules for part in r.parts)
    assert [word for word in ("exchanger", "coolant", "reheat") if word in said] == []


def test_a_failed_compressor_inlet_thermometer_gives_an_estimate_on_the_wet_side(watch):
    weather = {"o2_dry": 14.24, "ambient_temperature": 35, "ambient_humidity": 25}
    cooled = [21.7, 21.7, np.nan]
    watch.plant(15, constants=weather, stack_temperature=95, compressor_inlet_temperature=cooled)
    watch.replayed()
    measured, _, estimated = watch.values["dew_point_c"]
    assert watch.quality.tolist() == [Quality.GOOD, Quality.GOOD, Quality.ESTIMATED]
    assert measured == pytest.approx(44.0, abs=0.3)  # from CoolProp's humid air
    assert 0 < estimated - measured < 0.5


def test_a_contradicted_thermometer_gives_no_margin_and_still_raises_its_alarm(watch):
    gas = np.where(MINUTES < 30, 95, 30) + np.random.default_rng(0).normal(0, 0.1, MINUTES.size)
    events = watch.plant(15, che_inlet_temperature=gas, che_outlet_temperature=58).replayed()
    (crossed,) = (event for event in events if event.name == "dew_point_crossed")
    assert story([crossed]) == [("dew_point_crossed", "raised", 30 * 60 + 10)]
    assert "Other readings contradict its thermometer" in crossed.message
    assert np.isnan(watch.values["dew_point_margin_k"][MINUTES >= 30]).all()
    assert np.isfinite(watch.values["dew_point_c"]).all()
