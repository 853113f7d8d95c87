import csv
import io
import subprocess
import sys

import pytest

from tests.support.places import REFERENCE
from tests.support.plant import PAPER_DEW_POINT, PAPER_GAS, PAPER_HEAT, PAPER_SIGNALS

FUEL = ",".join(f"{name}={share}" for name, share in PAPER_GAS.items())


def flags(**changes):
    given = {"fuel": FUEL} | PAPER_SIGNALS | changes
    return [
        f"--{name.replace('_', '-')}={value}" for name, value in given.items() if value is not None
    ]


def test_values_may_carry_units(cli):
    units = {
        "che_outlet_temperature": "104 degF",
        "gas_pressure": "10 mbarg",
        "ambient_pressure": "1 bar",
        "fuel_flow": "43.2 t/h",
    }
    found = cli("calc", *flags(**units, air_moisture="10 g/kg"), "--json").json()
    assert found["dew_point_c"] == pytest.approx(PAPER_DEW_POINT, abs=0.05)
    assert found["recovered_heat_kw"] == pytest.approx(PAPER_HEAT, rel=0.003)
    assert found["ua_kw_k"] is None


def test_a_flow_by_volume_uses_the_real_density(cli):
    found = cli("calc", *flags(fuel="CH4=100", fuel_flow="3600 Nm3/h"), "--json").json()
    assert found["fuel_power_kw"] == pytest.approx(0.7175 * 50_028, rel=2e-4)


@pytest.mark.parametrize(
    "fuel",
    [
        ("--density", 0.84),
        ("--formula", "CH3OH"),
        ("--ultimate", "C=60,H=4,O=8,moisture=18,ash=10"),
    ],
)
def test_every_kind_of_fuel(cli, fuel):
    balance = cli("calc", *flags(fuel=None), *fuel, "--json").json()
    assert balance["co2_kg_s"] == pytest.approx(
        12 * cli("fuel", *fuel, "--json").json()["co2_kg_kg"]
    )


def test_intervals_and_the_ranking_of_sensors(cli):
    out = cli("calc", *flags(), "--uncertainty", "che_inlet_temperature=3.6 degF,fuel_flow=1%").out
    assert "(95 %: 55.9 to 59.9)" in out
    assert "che_inlet_temperature 100 %" in out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"excess_air": 0.8}, "--excess-air: 0.8 is outside 1 to 50"),
        ({"excess_air": None, "o2_dry": 21}, "Air itself holds 20.95 %"),
        ({"gas_pressure": 1013}, 'write "1013 mbar"'),
        ({"gas_pressure": "1 furlong"}, "does not convert to kPa"),
        ({"fuel": "CH4=98,9"}, "Use a decimal point"),
        ({"fuel": "CH4=80"}, "It sums to 80"),
        ({"fuel": "N2=100"}, "cannot burn"),
        ({"fuel": "CH4=101,N2=-1"}, "negative"),
        ({"fuel": "etane=100"}, 'Did you mean "ethane"'),
        ({"air_moisture": None}, "Give --air-moisture"),
        ({"hrsg_inlet_temperature": 90}, "--hrsg-inlet-temperature is not above"),
        ({"density": 0.8}, "in one way"),
    ],
)
def test_bad_input_names_its_cause(cli, changes, message):
    assert message in cli("calc", *flags(**changes), code=2).err


def test_with_the_fit_cached_calc_imports_nothing_heavy(cli):
    cli("calc", *flags())
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hrsg_monitor", "calc", *flags()],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("| ")[2].strip() for line in run.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"CoolProp", "polars", "asyncua", "fastapi", "pint"}


def test_a_sweep_gives_galashovs_table(cli):
    grid = flags(excess_air="1:4:0.5", che_outlet_temperature="122,104,86,68 degF")
    out = cli(
        "sweep", *grid, "--method", "both", "--result", "efficiency_gain_pp", "--output", "-"
    ).out
    rows = list(csv.DictReader(io.StringIO(out)))
    found = {
        (float(r["excess_air"]), float(r["che_outlet_temperature"])): r
        for r in rows
        if r["method"] == "published"
    }
    assert len(rows) == 56
    for row in csv.DictReader((REFERENCE / "galashov_table3.csv").read_text().splitlines()):
        gain = found[float(row["excess_air"]), float(row["che_outlet_temperature"])][
            "efficiency_gain_pp"
        ]
        assert float(gain) == pytest.approx(float(row["efficiency_gain_pp"]), abs=0.12)


def test_a_sweep_over_a_fuel_component(cli):
    lines = cli(
        "sweep", *flags(fuel="CH4=rest,H2=0:100:50"), "--result", "co2_factor_lhv_g_kwh"
    ).out.splitlines()
    assert [line.split()[-1] for line in (lines[2], lines[4])] == ["197.4", "0.0"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "Nothing varies"),
        ({"excess_air": "1:4:1e-9"}, "more than 1,000,000"),
        ({"excess_air": "1:4:0.001", "fuel_flow": "1:9:0.001"}, "more than 1,000,000"),
        ({"excess_air": "4:1:1"}, "is not a range"),
        ({"hrsg_inlet_temperature": "90,500"}, "at --hrsg-inlet-temperature = 90"),
        ({"excess_air": "1,2", "result": "ua_kw_k"}, "does not follow"),
    ],
)
def test_a_wrong_sweep_is_refused(cli, changes, message):
    assert message in cli("sweep", *flags(**changes), code=2).err


def test_calc_says_what_the_figure_rests_on_and_what_is_suspected(cli):
    gas = ("--fuel=CH4=100", "--o2-dry=14", "--air-moisture=0.008", "--fuel-flow=10")
    flags = (*gas, "--che-inlet-temperature=95", "--che-outlet-temperature=47")
    coolant = ("--coolant-inlet-temperature=12", "--coolant-outlet-temperature=28")
    assert "rest on the saturation of the gas at t₂ alone" in cli("calc", *flags).out
    assert "rest on the film model." in cli("calc", *flags, *coolant).out
    assert (
        cli("calc", *flags, *coolant, "--condensation=bulk", "--json").json()["delta_d_g_kg"] == 0
    )
    leaking = cli("calc", *flags, *coolant, "--coolant-flow=700", "--condensate-flow=14").out
    assert "rest on the coolant's heat (" in leaking
    assert "Warning: --condensate-flow is more than the gas can have given" in leaking
