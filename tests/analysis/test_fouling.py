"""Simulated years in the real turbine file's weather and load, through `backfill` and `report`."""

import shutil

import numpy as np
import pytest

from hrsg_simulators import history, plant, replay, tags
from tests.support.places import public_data

START = 1_735_689_600  # 2025-01-01
YEAR = 365.25 * 86_400


@pytest.fixture
def verdict(cli, tmp_path):
    """Each seed starts in another season, and gives each sensor its own calibration error."""
    recorded = replay.recorded(public_data("gas_turbine_2011.csv"), None, 1)
    rows = recorded.power.shape[1]
    years = np.round(np.linspace(0, 8759, rows)) * 3600 / YEAR

    def run(
        cleanliness=lambda years: 1, seed=0, leak=lambda years: 0, meter=lambda years: 1, flags=()
    ):
        random = np.random.default_rng(seed)
        given = (
            "power",
            "exhaust_temperature",
            "ambient_temperature",
            "ambient_humidity",
            "ambient_pressure",
        )
        weather = {name: np.roll(getattr(recorded, name), seed * rows // 20) for name in given}
        conditions = plant.Conditions.of(
            (1, rows), cleanliness=cleanliness(years), leak=leak(years), **weather
        )
        export = history.as_export(np.round(START + years * YEAR), conditions, seed)
        errors = {
            "che_outlet_temperature": 0.15,
            "coolant_inlet_temperature": 0.1,
            "coolant_outlet_temperature": 0.1,
            "o2_dry": 0.05,
        }
        biased = [
            export[f"unit1.{name}"] + random.normal(0, size) * bool(seed)
            for name, size in errors.items()
        ]
        export.with_columns(*biased, export["unit1.coolant_flow"] * meter(years)).write_parquet(
            tmp_path / "year.parquet"
        )
        config = tmp_path / "plant.toml"
        config.write_text(
            "[prices]\nheat_per_mwh = 20\n"
            + tags.plant_config(1, plant.PIPELINE_GAS, 1, 1, uncertainty=False)
        )
        shutil.rmtree(tmp_path / "data", ignore_errors=True)
        cli("backfill", config, tmp_path / "year.parquet")
        run.conditions = conditions
        found = cli("report", config, "--json", *flags).json()
        return {key.removeprefix("fouling_"): value for key, value in found.items()}

    return run


@pytest.mark.parametrize("seed", [0, 5, 10, 15])
def test_a_planted_loss_of_10_per_cent_a_year_is_recovered(verdict, seed):
    found = verdict(lambda years: 1 - 0.1 * years, seed)
    print(f"rate {found['rate_pct_per_year']:.2f}")
    assert (found["verdict"], found["warnings"]) == ("fouling", "")
    assert found["rate_pct_per_year"] == pytest.approx(10, abs=2)
    assert found["rate_low"] < found["rate_pct_per_year"] < found["rate_high"]


def test_at_most_1_of_20_clean_years_is_flagged(verdict):
    found = [verdict(seed=seed) for seed in range(20)]
    print("clean rates", [round(one["rate_pct_per_year"], 2) for one in found])
    assert sum(one["verdict"] != "clean" or bool(one["warnings"]) for one in found) <= 1


def test_the_loss_in_kilowatts_is_what_the_clean_plant_would_have_added(verdict):
    found = verdict(lambda years: np.where(years < 0.3, 1, 0.85))

    def water_side_heat():
        readings = plant.operate(verdict.conditions, None)
        return (
            650
            * 4.18
            * (readings["coolant_outlet_temperature"] - readings["coolant_inlet_temperature"])
        )[0, -284:].mean()

    fouled = water_side_heat()
    verdict.conditions.cleanliness[:] = 1
    assert found["loss_pct"] == pytest.approx(15, abs=1)
    assert found["loss_kw"] == pytest.approx(water_side_heat() - fouled, rel=0.1)
    assert found["loss_per_day"] == pytest.approx(found["loss_kw"] * 24 * 20 / 1000)


def test_a_wash_is_a_step_and_does_not_hide_the_rate(verdict):
    found = verdict(lambda years: 1 - 0.15 * np.where(years < 0.6, years, years - 0.6))
    assert found["rate_pct_per_year"] == pytest.approx(15, abs=2)
    assert "Around 2025-08-08 it rose, as after a wash, by " in found["text"]


def test_a_drifting_meter_and_a_leak_are_flagged(verdict):
    assert "has drifted +" in verdict(meter=lambda years: 1 + 0.06 * years)["warnings"]
    assert "tube leak" in verdict(leak=lambda years: 5 * (years > 0.95))["warnings"]


def test_a_short_period_cannot_tell(verdict):
    found = verdict(lambda years: 1 - 0.1 * years, flags=("--to", "2025-02-10"))
    assert (found["verdict"], found["rate_pct_per_year"]) == ("cannot tell", None)
