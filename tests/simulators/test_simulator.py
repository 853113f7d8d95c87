import re
import subprocess

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from hrsg_monitor import calculate
from hrsg_simulators import exchanger, fluids, plant, scenarios
from hrsg_simulators.simulator import Simulator, scenario_moments
from tests.support.places import PEER_ENVIRONMENT, program
from tests.support.waiting import in_background

ELAPSED = np.arange(180.0)


def results_of(scenario):
    conditions = scenarios.ordinary(1.8e9 + ELAPSED, 2)
    scenarios.SCENARIOS[scenario](conditions, ELAPSED)
    readings = plant.operate(conditions, noise=None)
    return readings, calculate(
        {name: readings.pop(name) for name in plant.PIPELINE_GAS}, **readings
    )


def test_the_readings_agree_with_each_other():
    readings, results = results_of("normal")
    assert abs(results.heat_balance_error_pct).max() < 2
    assert (results.reason == "").all()
    assert (results.outlet_margin_k[0] < 0).all()
    assert (results.outlet_margin_k[1] > 0).all() and (readings["condensate_flow"][1] > 1).all()
    assert (abs(1000 * readings["power"] / results.fuel_power_kw - 0.35) < 0.03).all()


@pytest.mark.parametrize(
    ("scenario", "shows"),
    [
        ("crossing", lambda found: found.dew_point_margin_k < 0),
        ("lost-condensation", lambda found: found.delta_d_g_kg < 0.1),
        ("hydrogen", lambda found: found.co2_factor_lhv_g_kwh < 185),
        ("trip", lambda found: np.isnan(found.dew_point_c)),
        ("fouling", lambda found: found.ua_kw_k < 0.7 * found.ua_kw_k[:, :1]),
        ("sensor-faults", lambda found: np.isnan(found.delta_d_g_kg)),
    ],
)
def test_each_scenario_comes_and_goes_on_the_first_unit(scenario, shows):
    first, second = shows(results_of(scenario)[1])
    assert (first.any(), first[0], first[-1], second.any()) == (True, False, False, False)


def test_a_dry_exchanger_follows_the_counterflow_formula():
    design = exchanger.Design(area=10_000, gas_film=0.06, coolant_film=0.5, wall_resistance=1)
    feed = exchanger.Feed(*map(np.array, (16.8, 30.0, 0.0, 100.0, 101.0, 650.0, 45.0, 0.5)))
    gas, coolant = 16.8 * 30, 650 * exchanger.WATER_HEAT_CAPACITY
    decay = np.exp(-10_000 / (1 / 0.06 + 2 + 1.5) * (1 / gas - 1 / coolant))
    effectiveness = (1 - decay) / (1 - gas / coolant * decay)
    assert exchanger.exchange(design, feed).heat == pytest.approx(
        effectiveness * gas * 55, rel=1e-3
    )


def test_the_simulators_vapour_pressure_against_coolprop():
    celsius = np.linspace(1, 80, 9)
    expected = PropsSI("P", "T", celsius + 273.15, "Q", 0, "Water") / 1000
    assert fluids.vapour_pressure(celsius) == pytest.approx(expected, rel=0.002)


def test_mbpoll_reads_what_the_modbus_simulator_serves():
    moment = next(scenario_moments("normal", 2, 1))
    with in_background(lambda: Simulator(2, list(plant.PIPELINE_GAS)).serving(moment)) as (
        simulator,
        _,
    ):

        def mbpoll(*flags):
            command = [
                program("mbpoll"),
                "-1",
                "-0",
                "-a",
                "2",
                "-p",
                str(simulator.plc.port),
                *flags,
                "127.0.0.1",
            ]
            out = subprocess.run(
                command, capture_output=True, text=True, check=True, env=PEER_ENVIRONMENT
            ).stdout
            return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", out, re.MULTILINE)]

        values = {name: of_units[1] for name, of_units in moment.values.items()}
        assert mbpoll("-t", "4:float", "-B", "-r", "0", "-c", "7") == pytest.approx(
            [values[n] for n in plant.PIPELINE_GAS], rel=1e-5
        )
        assert mbpoll("-t", "3", "-r", "0") == [round(100 * values["coolant_inlet_temperature"])]
        assert mbpoll("-t", "3:int", "-B", "-r", "2") == [round(10 * values["coolant_flow"])]
        assert mbpoll("-t", "3:float", "-r", "4") == pytest.approx(
            [values["condensate_flow"]], rel=1e-5
        )


def test_a_replay_file_must_have_its_columns(cli, tmp_path):
    (tmp_path / "turbine.csv").write_text("AT,AP,AH,TAT\n5,1018,83,550\n")
    assert "no column TEY (MW)" in cli("simulate", "--replay", tmp_path / "turbine.csv", code=2).err
