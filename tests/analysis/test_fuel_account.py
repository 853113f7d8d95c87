"""Fuel and CO₂ against a count of atoms. Every file has a row a minute."""

import numpy as np
import polars as pl
import pytest

from hrsg_monitor import calculate, fuel_properties, read_history
from tests.support.rig import tag

CARBON, HYDROGEN, OXYGEN = 12.011, 1.008, 15.999
CO2 = CARBON + 2 * OXYGEN
METHANE, ETHANE = CARBON + 4 * HYDROGEN, 2 * CARBON + 6 * HYDROGEN
CO2_OF_METHANE = CO2 / METHANE
OIL = "[hrsg.unit1.second_fuel]\nultimate = { C = 86.5, H = 13.4, S = 0.1 }\nlhv = 42.8\n"
CO2_OF_OIL = 0.865 * CO2 / CARBON


@pytest.fixture
def unit(rig):
    rig.healthy(hours=12, every=60).fuel = {"CH4": 100}
    return rig


def tonnes(flow):
    return flow.sum() * 60 / 1000


def report(rig, more="", **signals):
    rig.rows = rig.backfill(more, **signals)
    return rig.cli("report", rig.config, "--json").json()


@pytest.mark.parametrize("running", [tag("power", "above = 15"), tag("fuel_flow", "above = 0.1")])
def test_the_fuel_of_starts_and_stops_counts(unit, running):
    def line(*points):
        return np.interp(unit.seconds / 60 % 240, *zip(*points, strict=True))

    unit["fuel_flow"] *= line(
        (59, 0),
        (60, 0.08),
        (70, 0.3),
        (75, 0.3),
        (100, 1),
        (200, 1),
        (220, 0.3),
        (225, 0.25),
        (226, 0),
    )
    unit["power"] *= line((75, 0), (100, 1), (200, 1), (220, 0))
    burnt = line((59, 0), (70, 0.45), (100, 1), (200, 1), (224, 0.4), (227, 0))
    unit["o2_dry"] = 20.9 - burnt * (20.9 - unit["o2_dry"])
    found = report(unit, running=running)
    assert found["fuel_t"] == pytest.approx(tonnes(unit["fuel_flow"]), rel=0.002)
    assert found["co2_t"] == pytest.approx(CO2_OF_METHANE * tonnes(unit["fuel_flow"]), rel=0.002)
    assert (found["co2_t_coverage_pct"], unit.alarms("data_bad")) == (100, [])


def burn_oil(rig, share):
    """That share of the heat comes from oil."""
    rig["oil"] = rig["fuel_flow"] * share * 50.03 / 42.8
    rig["fuel_flow"] *= 1 - share
    return CO2_OF_METHANE * tonnes(rig["fuel_flow"]) + CO2_OF_OIL * tonnes(rig["oil"])


@pytest.mark.parametrize("most", [0.3, 1])
def test_two_fuels_burn_at_once_and_change_over(unit, most):
    co2 = burn_oil(unit, most * np.clip((unit.seconds / 60 - 360) / 12, 0, 1))
    found = report(unit, OIL, second_fuel_flow=tag("oil"))
    assert found["co2_t"] == pytest.approx(co2, rel=0.002)
    assert found["fuel_t"] == pytest.approx(tonnes(unit["fuel_flow"]), rel=0.002)
    assert found["second_fuel_t"] == pytest.approx(tonnes(unit["oil"]), rel=0.002)
    assert (found["co2_t_coverage_pct"], unit.alarms("data_bad")) == (100, [])
    acid = unit.rows["acid_dew_point_c"]
    assert (np.isnan(acid[:360]).all(), (acid[372:] > 90).all()) == (True, True)


def test_a_changeover_of_twelve_minutes_by_its_signal_raises_no_alarm(unit):
    share = np.clip((unit.seconds / 60 - 360) / 12, 0, 1)
    burn_oil(unit, share)
    unit["on_oil"] = share > 0.5
    found = report(unit, OIL, second_fuel_flow=tag("oil"), on_second_fuel=tag("on_oil"))
    assert unit.alarms("data_bad") == []
    assert found["second_fuel_t"] == pytest.approx(tonnes(unit["oil"][share > 0.5]))


def test_a_bad_meter_loses_its_own_fuel_and_lowers_the_coverage(unit):
    unit["burner"] = np.where(unit.during(0, 180), np.nan, 0.5 + unit.noise(0.002))
    found = report(unit, duct_burner_fuel_flow=tag("burner"))
    metered = tonnes(unit["fuel_flow"] + np.nan_to_num(unit["burner"]))
    assert found["co2_t"] == pytest.approx(CO2_OF_METHANE * metered, rel=0.002)
    assert found["co2_t_coverage_pct"] == pytest.approx(75)


@pytest.mark.parametrize("fallback", ["", "fallback = {}"])
@pytest.mark.parametrize("flow_unit", ["kg/s", "Nm3/h"])
def test_over_a_gap_the_last_good_analysis_serves_and_its_tonnes_are_stated(
    unit, flow_unit, fallback
):
    gap, molar_mass = unit.during(240, 480), 0.9 * METHANE + 0.1 * ETHANE
    for name, share in (("CH4", 90), ("C2H6", 10)):
        unit[name] = np.where(gap, np.nan, share + unit.noise(0.001))
        unit.fuel[name] = tag(name, fallback.format(share))
    # ISO 6976 gives this gas a Z of 0.9971 at 0 °C.
    unit["meter"] = unit["fuel_flow"] * (
        1 if flow_unit == "kg/s" else 3600 * 22.414 * 0.9971 / molar_mass
    )
    found = report(unit, fuel_flow=tag("meter", f'unit = "{flow_unit}"'))
    co2 = unit["fuel_flow"] * 1.1 * CO2 / molar_mass
    assert found["co2_t"] == pytest.approx(tonnes(co2), rel=0.002)
    assert found["co2_substituted_t"] == pytest.approx(tonnes(co2[gap]), rel=0.002)
    assert found["co2_t_coverage_pct"] == 100
    months = read_history(unit.config, every="month", totals=True)
    assert months["co2_t"].to_list() == [pytest.approx(found["co2_t"])]


def test_a_data_frames_columns_are_a_gas_analysis():
    gases = pl.DataFrame({"CH4": [100.0, 0.0], "C2H6": [0.0, 100.0]})
    by_iso_6976 = pytest.approx([50.03, 47.51], abs=0.01)
    assert calculate(gases, excess_air=3, air_moisture=0.01).lhv_mj_kg == by_iso_6976
    assert fuel_properties(gases).lhv_mj_kg == by_iso_6976
