"""Other ways to describe the first reference case. Cantera gives what each must lead to."""

import csv

import numpy as np
import pytest

from hrsg_monitor import Fuel, InputError, calculate, fuel_properties
from tests.support import cantera_balance
from tests.support.places import public_data
from tests.support.plant import PAPER_SIGNALS
from tests.support.rig import GOOD, states, tag

METHANE = {"CH4": 100}
EXPECTED = cantera_balance.balance(METHANE, **PAPER_SIGNALS)
DRY = 1 - EXPECTED["flue_h2o_pct"] / 100
EXHAUST = (
    EXPECTED["condensate_kg_s"] / EXPECTED["delta_d_g_kg"] * (1000 + EXPECTED["moisture_in_g_kg"])
)
# Methane by ISO 6976: MJ/kg, kg/m³ at 0 °C, and kg/m³ at 60 °F.
LHV, HHV, NORMAL_DENSITY, STANDARD_DENSITY = 50.03, 55.52, 0.7175, 0.6785


@pytest.fixture
def described(rig):
    def run(columns=None, more="", **signals):
        rig.healthy(hours=0.05)
        rig.signals, rig.fuel = PAPER_SIGNALS | {"running": tag("running")}, run.fuel
        for name, value in (columns or {}).items():
            rig[name] = value
        found = rig.backfill(more, **signals)
        assert states(found) == GOOD
        return {name: values[-1] for name, values in found.items()}

    run.fuel = METHANE
    return run


def assert_is_the_reference(found):
    assert found["dew_point_c"] == pytest.approx(EXPECTED["dew_point_c"], abs=0.05)
    for name in ("recovered_heat_kw", "fuel_gain_lhv_pct", "co2_factor_lhv_g_kwh"):
        assert found[name] == pytest.approx(EXPECTED[name], rel=0.005), name


@pytest.mark.parametrize(
    ("keys", "reading"),
    [
        ('unit = "MW", basis = "lhv"', 12 * LHV),
        ('unit = "GJ/h", basis = "hhv"', 12 * HHV * 3.6),
        ('unit = "MMBtu/h", basis = "hhv"', 12 * HHV * 3600 / 1055.056),
        ('unit = "kNm3/h"', 12 / NORMAL_DENSITY * 3.6),
        ('unit = "MMSCFD"', 12 / STANDARD_DENSITY * 86_400 / 28_316.85),
    ],
)
def test_fuel_flow_by_energy_or_volume(described, keys, reading):
    assert_is_the_reference(described({"flow": reading}, fuel_flow=tag("flow", keys)))


def test_a_flow_of_energy_needs_its_basis(rig, cli):
    config = rig.configure(fuel_flow=tag("flow", 'unit = "MW"'))
    assert "basis" in cli("check", config, code=2).err


def test_exhaust_flow_with_o2_and_no_fuel_meter(described):
    o2 = EXPECTED["flue_o2_pct"] / DRY
    assert_is_the_reference(
        described(fuel_flow=None, excess_air=None, o2_dry=o2, exhaust_flow=EXHAUST)
    )


def test_a_co2_analyser_in_place_of_o2(described):
    assert_is_the_reference(described(excess_air=None, co2_dry=EXPECTED["flue_co2_pct"] / DRY))


@pytest.mark.parametrize(
    "air",
    [{"o2_dry": EXPECTED["flue_o2_pct"] / DRY}, {"exhaust_flow": EXHAUST - 2}],
    ids=["O₂ behind it", "the turbine's exhaust"],
)
def test_a_duct_burner_adds_its_fuel(described, air):
    assert_is_the_reference(
        described(excess_air=None, fuel_flow=10, duct_burner_fuel_flow=2, **air)
    )


def test_a_duct_burner_stays_on_gas_while_the_turbine_burns_another_fuel(described):
    found = described(
        {"other": 1},
        "[hrsg.unit1.second_fuel]\nC3H8 = 100\n",
        fuel_flow=10,
        duct_burner_fuel_flow=2,
        on_second_fuel=tag("other"),
    )
    both = cantera_balance.balance({"C3H8": 10 / 44.097, "CH4": 2 / 16.043}, **PAPER_SIGNALS)
    assert found["dew_point_c"] == pytest.approx(both["dew_point_c"], abs=0.05)
    assert found["recovered_heat_kw"] == pytest.approx(both["recovered_heat_kw"], rel=0.005)


@pytest.mark.parametrize(
    "fuel",
    [
        {"hhv": HHV, "relative_density": 0.5549},
        {"hhv": tag("CV"), "relative_density": tag("SG")},
        {"hhv": tag("Btu", 'unit = "Btu/scf"'), "relative_density": 0.5549},
        {"hhv": '"39.83 MJ/m3"', "relative_density": 0.5549, "CO2": 0},
    ],
)
def test_a_gas_by_heating_value_and_relative_density(described, fuel):
    described.fuel = fuel
    columns = {"CV": HHV, "SG": 0.5549, "Btu": 1012, "flow": 12 / NORMAL_DENSITY * 3600}
    assert_is_the_reference(described(columns, fuel_flow=tag("flow", 'unit = "Nm3/h"')))


def test_pipeline_gases_by_their_two_figures():
    with public_data("natural_gases.csv").open() as file:
        gases = [
            {name: float(share) for name, share in row.items() if name != "gas_id"}
            for row in csv.DictReader(file)
        ]
    piped = [g for g in gases if g["methane"] >= 70 and g["CO2"] <= 4 and g["H2S"] < 0.01]
    assert len(piped) > 150
    for gas in piped:
        figures = fuel_properties(gas)
        simple = Fuel.natural_gas(figures.hhv_mj_kg, figures.relative_density)
        found, whole = (calculate(fuel, o2_dry=14, air_moisture=0.008) for fuel in (simple, gas))
        assert found.dew_point_c == pytest.approx(whole.dew_point_c, abs=0.2)
        assert found.co2_factor_lhv_g_kwh == pytest.approx(whole.co2_factor_lhv_g_kwh, rel=0.02)


@pytest.mark.parametrize(("hhv", "relative_density"), [(59, 0.9), (1030, 0.6), (np.nan, 0.6)])
def test_figures_that_no_natural_gas_has_are_refused(hhv, relative_density):
    with pytest.raises(InputError):
        Fuel.natural_gas(hhv, relative_density)


def test_a_density_that_may_be_a_gass_is_pointed_out(rig):
    rig.healthy(hours=0.05).fuel = {"density": 0.62}
    rig.backfill()
    assert "relative_density" in rig.outcome.err


@pytest.mark.parametrize(
    ("signals", "never"),
    [
        ({"co2_wet": 4}, 'mean "o2_wet"'),
        ({"steam_flow": 4}, "Did you mean"),
        ({"fuel_flow": tag("flow", 'unit = "MNm3/h"')}, 'mean "Nm3/h"'),
        ({"fuel_flow": tag("flow", 'unit = "MSCFD"')}, 'mean "MMSCFD"'),
    ],
)
def test_a_suggestion_is_never_another_quantity_or_size(rig, cli, signals, never):
    assert never not in cli("check", rig.configure(**signals), code=2).err
