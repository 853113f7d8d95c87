"""How much the screening finds, and how little it spoils. `pytest -s` prints the manual's table."""

import numpy as np
import polars as pl
import pytest

from hrsg_monitor.config import load_config
from hrsg_monitor.readings.quality import Quality
from hrsg_simulators.exchanger import DESIGNS
from tests.support import trial
from tests.support.places import public_data
from tests.support.plant import unit_tables
from tests.support.rig import tag
from tests.support.years import METERS, START, write_config


def model_of(folder, without=()):
    return load_config(write_config(folder / "plant.toml", without)).units["unit1"].model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("without", "rough", "least"),
    # With a stop and compression, these are the shares that 0.2.0 found.
    [((), False, 0.95), (METERS, False, 0.85), ((), True, 355 / 381), (METERS, True, 324 / 409)],
)
def test_the_faults_that_matter_are_found(tmp_path, without, least, rough):
    model = model_of(tmp_path, without)
    outcomes = pl.DataFrame(
        outcome
        for seed, design in enumerate([*DESIGNS] * 2)
        for outcome in trial.trial(model, design, seed, rough)
    )
    delay = pl.col("seconds").filter("found")
    print(
        outcomes.group_by("kind", maintain_order=True).agg(
            pl.len(), pl.sum("found", "named"), median=delay.median(), longest=delay.max()
        )
    )
    print(outcomes["found"].sum(), "of", len(outcomes))
    assert len(outcomes) > 300
    assert outcomes["found"].mean() >= least


@pytest.mark.parametrize(
    ("design", "every"), [("compact", 60), ("medium", 30), ("very large", 300)]
)
@pytest.mark.slow
def test_thirty_healthy_days_have_no_fault(tmp_path, design, every):
    seconds = START + np.arange(0.0, 30 * 86_400, every)
    found = trial.evaluate(model_of(tmp_path), seconds, trial.simulated(design, every, seconds))
    assert not found.at_fault().any()
    assert (found.quality == Quality.GOOD).mean() > 0.999


def test_a_real_turbines_year_loses_no_rows(cli, tmp_path):
    signals = {
        "ambient_temperature": tag("AT"),
        "ambient_humidity": tag("AH"),
        "ambient_pressure": tag("AP", 'unit = "mbar"'),
        "hrsg_inlet_temperature": tag("TAT"),
        "power": tag("TEY"),
        "excess_air": 3,
    }
    (tmp_path / "plant.toml").write_text(unit_tables("unit1", signals))
    file, times = public_data("gas_turbine_2011.csv"), ("--start", "2011-01-01", "--every", "1h")
    assert "7,411 good" in cli("backfill", tmp_path / "plant.toml", file, *times).out


def test_a_real_boilers_twins_lose_no_rows(cli, tmp_path):
    def both(first, second, keys=""):
        return f"{{ {keys}mean = [{tag(first)}, {tag(second)}] }}"

    signals = {
        "o2_dry": both("BG3506A", "BG3506B"),
        "hrsg_inlet_temperature": both("BA2052", "BA2552", 'unit = "degF", '),
        "che_inlet_temperature": both("BA2054", "BA2554", 'unit = "degF", '),
        "air_moisture": 0.005,
    }
    (tmp_path / "plant.toml").write_text(unit_tables("unit1", signals))
    out = cli("backfill", tmp_path / "plant.toml", public_data("coal_unit.csv")).out
    assert "1,845 good, 1 estimated" in out  # in that row the two sides are 16 K apart
