"""`study`, against the simulator's exchanger, which is built another way."""

import numpy as np
import pytest

from hrsg_monitor import Fuel
from hrsg_monitor.thermo.exchanger.operation import operation_of
from hrsg_monitor.thermo.exchanger.rating import fit_exchanger
from hrsg_monitor.thermo.fuel.fuel_content import fuel_inputs
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.settings import Settings
from hrsg_simulators import scenarios
from hrsg_simulators.exchanger import DESIGNS, RATED_GAS_FLOW
from hrsg_simulators.seasons import Season
from tests.condensate_chart import measured_runs
from tests.support.plant import unit_tables

NEAR_THE_DEW_POINT = 35
TEMPERATURES = (15, 25, NEAR_THE_DEW_POINT)
FLUE_GAS_MOLAR_MASS = 28.4
SIZE = ("--ua", 782, "--coolant-flow", 650)


@pytest.fixture
def steady_plant(cli, tmp_path):
    """Ten hours of a unit with no exchanger. `stack` replaces its stack temperatures."""

    def store(more="", stack=(95,) * 10, fuel=None, **signals):
        signals = {
            "fuel_flow": 9,
            "o2_dry": 14.24,
            "air_moisture": 0.008,
            "stack_temperature": '{ column = "stack" }',
        } | signals
        config, export = tmp_path / "plant.toml", tmp_path / "in.csv"
        given = {name: x for name, x in signals.items() if x is not None}
        config.write_text(more + unit_tables("unit1", given, fuel or {"CH4": 100}))
        rows = (f"2026-03-13 {hour:02}:00,{value}\n" for hour, value in enumerate(stack))
        export.write_text("".join(["time,stack\n", *rows]))
        cli("backfill", config, export)
        return config

    return store


def studied(cli, config, temperatures, *flags, code=0):
    return cli("study", config, "--coolant-inlet-temperature", temperatures, *flags, code=code)


def test_a_steady_plant_gives_the_figures_of_an_80_cell_model(cli, steady_plant):
    """The expected values are from Colburn and Hougen's equations, with a film ratio of 0.15."""
    rows = studied(cli, steady_plant(), "45,15,25,35", *SIZE, "--json").json()
    assert [row["coolant_inlet_temperature"] for row in rows] == [45, 15, 25, 35]
    heat_kw = [row["recovered_heat_mwh"] * 100 for row in rows]
    assert heat_kw == pytest.approx([18_710, 51_780, 38_200, 25_250], rel=0.06)
    assert [row["water_t"] / 36 for row in rows] == pytest.approx([0, 10.24, 5.81, 1.42], rel=0.15)
    assert [row["condensing_h"] for row in rows] == pytest.approx([0, 10, 10, 10])
    assert rows[2]["coolant_outlet_temperature"] == pytest.approx(39.05, abs=0.8)
    assert rows[0]["value"] is None


def with_exchanger(season, temperature):
    """The same weather and load, with the design's exchanger on coolant of this temperature."""
    twin = Season(season.plant, season.days, season.every, season.seed, season.design)
    twin.conditions.designs = (DESIGNS[season.design],)
    twin.conditions.coolant_flow[:] = 650
    scenarios.hold_coolant(twin.conditions, temperature)
    return twin.totals


def assert_within_the_stated_error(rows, season):
    for row, temperature in zip(rows, TEMPERATURES, strict=True):
        truth = with_exchanger(season, temperature)
        assert row["recovered_heat_mwh"] == pytest.approx(truth["recovered_heat_mwh"], rel=0.06)
        most = 1.5 if temperature == NEAR_THE_DEW_POINT else 1.15
        trace = 0.05 * row["running_h"]  # t; oil's gas does not condense at 35 °C
        assert 0.85 * truth["water_t"] - trace < row["water_t"] < most * truth["water_t"] + trace


@pytest.mark.parametrize(
    ("plant", "design", "days", "every"),
    [
        ("no-exchanger", "medium", 40, 10_800),
        ("no-exchanger", "compact", 40, 10_800),
        ("oil", "very large", 40, 10_800),
        ("daily-starts", "medium", 4, 300),
    ],
)
def test_a_unit_with_no_exchanger(cli, tmp_path, plant, design, days, every):
    season, made = Season(plant, days, every, design=design), DESIGNS[design]
    config, export = season.write(tmp_path)
    cli("backfill", config, export)
    flow = season.truth["flue_gas_kg_s"].mean() / FLUE_GAS_MOLAR_MASS
    gas_film = made.gas_film * (flow / RATED_GAS_FLOW) ** 0.6
    ua = made.area / (1 / gas_film + made.wall_resistance + 1 / made.coolant_film)
    rows = studied(cli, config, "15:35:10", "--ua", ua, "--coolant-flow", 650, "--json").json()
    assert_within_the_stated_error(rows, season)


def test_a_unit_with_an_exchanger_takes_its_own_by_default(cli, tmp_path):
    season = Season("plain", days=40, every=7200)
    config, export = season.write(tmp_path)
    cli("backfill", config, export)
    rows = studied(cli, config, "15:35:10", "--coolant-flow", 650, "--json").json()
    assert_within_the_stated_error(rows, season)
    assert "own exchanger" in studied(cli, config, "25").out


def test_the_stated_errors_on_the_laboratory_bundle():
    """One size is fitted to all the runs. Each run is then rated from what enters it alone."""
    signals, heat = measured_runs()
    constants = fuel_inputs(Fuel.gas({"CH4": 100}), Problems()) | Settings().numbers
    runs = operation_of(constants | {name: np.asarray(x, float) for name, x in signals.items()})
    rated = fit_exchanger(runs, Settings().film_ratio).rate(runs)
    assert abs(rated.heat / heat - 1).mean() < 0.075
    assert abs(rated.condensate / signals["condensate_flow"] - 1).mean() < 0.115


def test_money_is_net_of_a_heat_pump_and_only_fossil_co2_is_avoided(cli, steady_plant):
    prices = "[prices]\nheat_per_mwh = 30\npower_per_mwh = 80\nco2_per_tonne = 70\n"
    config = steady_plant(
        f"{prices}[hrsg.unit1]\nheat_pump_cop = 5\n", fuel={"CH4": 100, "biogenic": 100}
    )
    (row,) = studied(cli, config, "25", *SIZE, "--json").json()
    heat = row["recovered_heat_mwh"]
    assert (row["co2_avoided_t"], row["value"]) == (0, pytest.approx(heat * (1.25 * 30 - 80 / 4)))


def test_the_table_and_the_page_say_what_they_rest_on(cli, steady_plant, tmp_path):
    config = steady_plant("[prices]\nheat_per_mwh = 30\n", stack=(95,) * 8 + ("Bad", "Bad"))
    said = studied(cli, config, "77,113 degF", *SIZE, "--output", tmp_path / "study.html").out
    for text in (said, (tmp_path / "study.html").read_text(encoding="utf-8")):
        assert "8 hours of running. For 20 % of the period the gas is not known" in text
        assert "Coolant that enters at 25 °C or less leaves too cold" in text
        assert "leaves out pumps, fans" in text
        assert "the heat is within 6 %" in text


def test_coolant_that_is_warmer_than_the_gas_brings_nothing(cli, steady_plant):
    (row,) = studied(cli, steady_plant(), "120", *SIZE, "--json").json()
    assert (row["recovered_heat_mwh"], row["water_t"], row["condensing_h"]) == (0, 0, 0)


def test_bad_input_is_named(cli, steady_plant):
    config = steady_plant()
    for temperatures, flags, message in [
        ("25", (), "unit1 has no exchanger. Give the size of the exchanger with --ua"),
        ("25", ("--ua", 782), "--ua needs --coolant-flow"),
        ("25", ("--ua", "nan"), "--ua of nan kW/K must be above 0"),
        ("25", ("--ua", 782, "--coolant-flow", 0), "--coolant-flow must be one flow, above 0"),
        ("warm", SIZE, "--coolant-inlet-temperature: "),
        ("25,-5", SIZE, "-5 °C is outside 0 to 200 °C"),
        ("25", (*SIZE, "--from", "2026-04-01"), "no history in that period"),
    ]:
        assert message in studied(cli, config, temperatures, *flags, code=2).err
    assert "needs the gas's flow" in studied(cli, steady_plant(fuel_flow=None), 25, code=2).err
