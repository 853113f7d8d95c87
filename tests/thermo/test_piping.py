"""Bypasses, glycol and a contact condenser, against exchangers that are computed another way.

The single readings come from a model of 80 cells with the flux of Colburn and Hougen.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrsg_monitor import InputError, calculate
from hrsg_simulators.exchanger import DESIGNS
from hrsg_simulators.seasons import Season
from tests.support.seasons import calculated
from tests.support.years import METERS

METHANE = {"CH4": 100}
PLANT = {
    "fuel_flow": 9,
    "o2_dry": 14.24,
    "air_moisture": 0.008,
    "che_inlet_temperature": 95,
    "coolant_inlet_temperature": 25,
    "coolant_flow": 650,
}
# By the share that goes round: t₂, the mixed gas, the coolant's outlet, kW and kg/s.
BYPASSED = {
    0: (45.53, 45.53, 39.05, 38_200, 5.81),
    30: (40.82, 57.44, 36.92, 32_400, 5.74),
    50: (36.50, 66.35, 34.89, 26_880, 5.21),
}
MIXED = ["mixed_gas_temperature"]
each_set_of_meters = pytest.mark.parametrize(
    "without", [(), METERS[:1], METERS[1:], METERS], ids=["both", "condensate", "coolant", "none"]
)


def bypassed(share, without=(), **changes):
    outlet, mixed, coolant, _, water = BYPASSED[share]
    readings = {
        "che_outlet_temperature": outlet,
        "mixed_gas_temperature": mixed,
        "coolant_outlet_temperature": coolant,
        "condensate_flow": water,
    }
    return calculate(METHANE, **PLANT | readings | changes | dict.fromkeys(without))


def error(season, found, name):
    return getattr(found, name).sum() / season.truth[name].sum() - 1


@each_set_of_meters
@pytest.mark.parametrize("share", BYPASSED)
def test_the_mixed_temperature_gives_the_share_the_heat_and_the_water(share, without):
    found, (*_, heat, water) = bypassed(share, without), BYPASSED[share]
    assert found.gas_bypass_pct == pytest.approx(share, abs=1)
    assert found.recovered_heat_kw == pytest.approx(heat, rel=0.02)
    assert found.condensate_kg_s == pytest.approx(water, rel=0.04)


@pytest.mark.parametrize("share", [30, 50])
@pytest.mark.parametrize("flag", [None, 1], ids=["untold", "told"])
def test_two_meters_give_the_share_with_no_mixed_temperature(share, flag):
    found = bypassed(share, MIXED, bypass_open=flag)
    assert found.gas_bypass_pct == pytest.approx(share, abs=3)
    assert found.recovered_heat_kw == pytest.approx(BYPASSED[share][3], rel=0.02)


def test_the_pressure_drop_gives_a_rough_share_and_says_how_rough():
    whole = bypassed(0).flue_gas_kg_s.item()
    rated = {"clean_pressure_drop": 0.6, "rated_gas_flow": whole, "bypass_open": 1}
    # The simulator's law, of which a fifth is friction that is linear in the flow.
    drop = 0.6 * (0.2 * 0.7 + 0.8 * 0.7**2)
    found = bypassed(30, [*MIXED, *METERS], che_pressure_drop=drop, **rated)
    assert found.gas_bypass_pct == pytest.approx(30, abs=3)
    assert found.recovered_heat_kw_low < 32_400 < found.recovered_heat_kw_high


def test_an_open_bypass_of_unknown_share_gives_no_heat_and_says_why():
    found = bypassed(30, [*MIXED, *METERS], bypass_open=1)
    assert np.isnan(found.recovered_heat_kw) and np.isfinite(found.dew_point_c)
    assert "how much gas goes round" in str(found.reason)


@pytest.mark.parametrize("mixed", [30, 110])
def test_a_mixed_temperature_that_no_mixture_has_is_named_and_the_meters_carry_on(mixed):
    found = bypassed(30, mixed_gas_temperature=mixed)
    assert "mixed_gas_temperature is not between" in str(found.reason)
    assert found.recovered_heat_kw == pytest.approx(32_400, rel=0.02)


@given(
    mixed=st.floats(0, 150),
    outlet=st.floats(20, 110),
    coolant=st.floats(0, 2000) | st.none(),
    condensate=st.floats(0, 40) | st.none(),
    flag=st.sampled_from([None, 0, 1]),
)
def test_no_readings_give_an_impossible_share_or_flow(mixed, outlet, coolant, condensate, flag):
    found = bypassed(
        30,
        mixed_gas_temperature=mixed,
        che_outlet_temperature=outlet,
        coolant_flow=coolant,
        condensate_flow=condensate,
        bypass_open=flag,
    )
    assert not (found.gas_bypass_pct < 0 or found.gas_bypass_pct > 100 or found.condensate_kg_s < 0)


def test_glycol_is_no_fault_of_the_coolant_meter():
    readings = {"che_outlet_temperature": 46.10, "coolant_outlet_temperature": 40.82}
    found = calculate(METHANE, **PLANT | readings, coolant={"ethylene_glycol": 40})
    assert found.recovered_heat_kw == pytest.approx(36_790, rel=0.01)
    assert found.condensate_kg_s == pytest.approx(5.34, rel=0.03)
    assert not found.suspect_coolant_meter


@pytest.mark.parametrize("outlet", [36, 38, 41], ids=["no reheat", "2 K", "5 K"])
@pytest.mark.parametrize("without", [(), METERS[:1], METERS[1:]])
def test_a_contact_condenser_uses_its_meters(outlet, without):
    readings = {
        "che_outlet_temperature": outlet,
        "coolant_inlet_temperature": 28,
        "coolant_outlet_temperature": 40.13,
        "coolant_flow": 900,
        "condensate_flow": 6.99,
    }
    found = calculate(METHANE, **PLANT | readings | dict.fromkeys(without), exchanger="contact")
    assert found.recovered_heat_kw == pytest.approx(45_620, rel=0.05)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"heat_pump_cop": 1}, "heat_pump_cop of 1 must be above 1"),
        ({"coolant": {"ethylene_glycol": 70}}, "ethylene_glycol of 70 % is outside 0 to 60 %"),
        ({"coolant": {"glycol": 20}}, "Choose from: ethylene_glycol, propylene_glycol"),
        ({"coolant": {"ethylene_glycol": 20, "propylene_glycol": 20}}, "must name one of"),
    ],
)
def test_an_impossible_setting_is_named(setting, words):
    with pytest.raises(InputError, match=words):
        bypassed(0, **setting)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("most", [0.3, 0.7])
def test_a_season_with_a_measured_bypass(design, most):
    season = Season("plain", every=7 * 3600, seed=2, design=design, is_calibrated=True)
    season.conditions.gas_bypass[:] = most * season.ramp(0.2, 0.6)
    for without in ((), METERS[:1], METERS[1:]):
        found = calculated(season, MIXED, without)
        heat, water = (error(season, found, n) for n in ("recovered_heat_kw", "condensate_kg_s"))
        print(f"{without}: heat {heat:+.1%}, water {water:+.1%}")
        assert abs(heat) < 0.02 and abs(water) < 0.08
        assert abs(found.gas_bypass_pct - season.truth["gas_bypass_pct"].to_numpy()).max() < 3
    margin = calculated(season, MIXED).stack_margin_k - season.truth["stack_margin_k"].to_numpy()
    assert abs(margin).mean() < 0.5


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("share", [25, 50])
def test_a_season_with_glycol(design, share):
    season = Season("plain", every=7 * 3600, design=design, is_calibrated=True)
    season.conditions.glycol[:] = share
    for without in ((), METERS[1:]):
        found = calculated(season, without=without, coolant={"ethylene_glycol": share})
        print(f"{without}: heat {error(season, found, 'recovered_heat_kw'):+.1%}")
        assert abs(error(season, found, "recovered_heat_kw")) < 0.02
        assert found.suspect_coolant_meter.mean() < 0.01


@pytest.mark.parametrize("reheat", [0, 2, 5, 15])
def test_a_season_with_a_contact_condenser(reheat):
    season = Season("contact", every=7 * 3600, seed=reheat)
    season.conditions.reheat[:] = reheat
    outlet = season.readings["stack_temperature"].to_numpy()
    for without in ((), METERS[:1], METERS[1:]):
        found = calculated(season, (), without, exchanger="contact", che_outlet_temperature=outlet)
        print(f"{without}: heat {error(season, found, 'recovered_heat_kw'):+.1%}")
        assert abs(error(season, found, "recovered_heat_kw")) < 0.05


@pytest.mark.slow
def test_with_errors_of_calibration_the_interval_holds_the_heat_behind_a_bypass():
    errors = []
    for seed in range(12):
        season = Season("gas-bypass", every=31 * 3600, seed=seed, design=[*DESIGNS][seed % 3])
        found, true = calculated(season, MIXED), season.truth["recovered_heat_kw"].sum()
        assert found.recovered_heat_kw_low.sum() < true < found.recovered_heat_kw_high.sum()
        errors.append(abs(error(season, found, "recovered_heat_kw")))
    print(f"mean {np.mean(errors):.1%}, worst {max(errors):.1%}")
    assert np.mean(errors) < 0.02
