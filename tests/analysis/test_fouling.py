"""Simulated years through `backfill` and `report`. The simulator's exchanger is its own."""

import re
import shutil

import numpy as np
import pytest

from hrsg_monitor import calculate
from hrsg_monitor.analysis.fouling import wash
from hrsg_simulators.exchanger import DESIGNS
from tests.support.years import METERS, Year, write_config

EVERY = 5 * 3600  # each row then stands for five steady hours
LAST_FORTNIGHT = slice(-14 * 24 // 5, None)


@pytest.fixture
def verdict(cli, tmp_path):
    def run(year, without=(), settings="", flags=(), lost=None, edit=str):
        config = write_config(tmp_path / "plant.toml", without, settings)
        config.write_text(edit(config.read_text()))
        rows = year.export()
        for name, when in (lost or {}).items():
            rows = rows.with_columns(rows[f"unit1.{name}"].scatter(np.flatnonzero(when), -9999))
        rows.write_parquet(tmp_path / "year.parquet")
        shutil.rmtree(tmp_path / "data", ignore_errors=True)
        cli("backfill", config, tmp_path / "year.parquet")
        found = cli("report", config, "--json", *flags).json()
        return {key.removeprefix("fouling_"): value for key, value in found.items()}

    return run


def fouled(design, deposit, seed=1):
    """Clean for its first month, and at this deposit (m² K/kW) for its last two."""
    year = Year(design, seed, EVERY)
    year.conditions.deposit[:] = deposit * np.clip((year.years - 0.1) / 0.7, 0, 1)
    return year


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("without", [(), METERS], ids=["metered", "temperatures alone"])
def test_the_loss_is_what_the_clean_plant_would_have_added(verdict, design, without):
    year = fouled(design, 2)
    found, (heat, _) = verdict(year, without), year.truth()
    year.conditions.deposit[:] = 0
    clean_heat = year.truth()[0][LAST_FORTNIGHT].mean()
    lost = clean_heat - heat[LAST_FORTNIGHT].mean()
    print(f"{found['loss_kw']:.0f} kW for {lost:.0f}: {found['loss_kw'] / lost - 1:+.0%}")
    assert (found["verdict"], found["warnings"]) == ("fouling", "")
    assert found["loss_kw"] == pytest.approx(lost, rel=0.06 if without else 0.02)
    assert found["loss_per_day"] == pytest.approx(found["loss_kw"] * 24 * 20 / 1000)
    assert found["resistance_k_per_mw"] == pytest.approx(2000 / DESIGNS[design].area, rel=0.2)
    assert without or found["expected_heat_kw"] == pytest.approx(clean_heat, rel=0.02)
    # The simulator narrows the gas's way by 6 % for each m² K/kW.
    assert found["pressure_drop_rise_pct"] == pytest.approx(12, abs=1)
    assert "points to a deposit on the gas side" in found["text"]
    assert "would pay for itself in" in found["text"]


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_no_clean_year_is_flagged(verdict, design):
    for seed, without in enumerate([(), METERS[:1], METERS[1:], METERS]):
        found = verdict(Year(design, seed, EVERY), without)
        assert (found["verdict"], found["warnings"]) == ("clean", ""), without
        assert abs(found["loss_kw"]) < 0.005 * found["expected_heat_kw"]


@pytest.mark.slow
def test_a_wash_is_a_step_and_does_not_hide_the_rate(verdict):
    year, design = Year("medium", 0, EVERY), DESIGNS["medium"]
    year.conditions.deposit[:] = 3 * np.where(year.years < 0.6, year.years, year.years - 0.6)
    found = verdict(year)
    gas, signals = year.readings()
    load = calculate(gas, **signals).flue_gas_kg_s.mean() / 480
    clean = 1 / (design.gas_film * load**0.6) + design.wall_resistance + 1 / design.coolant_film
    lost_in_half_a_year = 1.5 / (clean + 1.5)
    assert found["rate_pct_per_year"] == pytest.approx(200 * lost_in_half_a_year, abs=2)
    assert found["rate_low"] < found["rate_pct_per_year"] < found["rate_high"]
    assert "Around 2025-08-08 it rose, as after a wash, by " in found["text"]


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("without", [(), ("coolant_flow",)], ids=["metered", "no coolant meter"])
def test_a_leak_is_found_and_does_not_pass_for_a_wash(verdict, design, without):
    year = fouled(design, 2)
    year.conditions.leak[:] = 4 * (year.years > 0.95)
    found = verdict(year, without)
    assert "tube leak" in found["warnings"] and "coolant meter" not in found["warnings"]
    assert found["excess_condensate_kg_s"] == pytest.approx(4, abs=0.5)
    assert "wash," not in found["text"]
    assert found["resistance_k_per_mw"] == pytest.approx(2000 / DESIGNS[design].area, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("meter", "drift", "warning"),
    [("coolant_flow", 0.06, "has drifted +"), ("condensate_flow", -0.25, "meter and its drain")],
)
def test_a_drifting_meter_is_named_and_does_not_pass_for_fouling(verdict, meter, drift, warning):
    year = Year("compact", 0, EVERY)
    year.gains[meter] = 1 + drift * year.years
    found = verdict(year)
    assert warning in found["warnings"] and "leak" not in found["warnings"]
    assert found["verdict"] == "clean"


@pytest.mark.slow
def test_a_leak_that_was_repaired_does_not_pass_for_a_wash(verdict):
    year = Year("compact", 0, EVERY)
    year.conditions.leak[:] = 4 * ((year.years > 0.9) & (year.years < 0.985))
    found = verdict(year, ["coolant_flow"])
    assert (found["verdict"], found["warnings"]) == ("clean", "")
    assert abs(found["loss_pct"]) < 1 and "wash" not in found["text"]
    assert "That time is left out" in found["text"]


@pytest.mark.slow
def test_a_leak_is_found_with_no_coolant_temperatures(verdict):
    year = Year("very large", 0, EVERY)
    without = ("coolant_flow", "coolant_inlet_temperature", "coolant_outlet_temperature")
    assert verdict(year, without)["warnings"] == ""
    year.conditions.leak[:] = 4 * (year.years > 0.95)
    assert "tube leak" in verdict(year, without)["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("error", [-8, 8])
def test_a_wrong_outlet_temperature_is_named_and_gives_no_verdict(verdict, error):
    year = Year("compact", 0, EVERY)
    year.offsets["che_outlet_temperature"] = error * (year.years > 0.9)
    found = verdict(year)
    assert found["verdict"] == "cannot tell" and "t₂, which is in doubt" in found["text"]
    assert "its probe" in found["warnings"] and "leak" not in found["warnings"]


@pytest.mark.slow
def test_an_exchanger_that_seems_better_than_clean_points_to_its_probe(verdict):
    year = Year("compact", 0, EVERY)
    year.offsets["che_outlet_temperature"] = -4 * (year.years > 0.9)
    assert "or t₂ now reads low" in verdict(year, METERS)["text"]


@pytest.mark.slow
def test_a_fallback_does_not_pass_for_fouling(verdict):
    def with_fallback(text):
        return text.replace("che_outlet_temperature = {", "che_outlet_temperature = {fallback=55,")

    year = Year("compact", 0, EVERY)
    lost = {"che_outlet_temperature": year.years > 0.9}
    assert verdict(year, METERS, lost=lost, edit=with_fallback)["verdict"] == "clean"


@pytest.mark.slow
def test_meters_that_are_fitted_after_the_baseline_make_no_step(verdict):
    year = Year("compact", 0, EVERY)
    year.conditions.deposit[:] = 3  # so the film model alone is far off
    found = verdict(year, lost=dict.fromkeys(METERS, year.years < 0.5))
    assert (found["verdict"], found["warnings"]) == ("clean", "")
    assert abs(found["loss_pct"]) < 1


@pytest.mark.slow
def test_the_baseline_outlives_a_change_from_a_constant_to_a_hygrometer(cli, tmp_path):
    rows, config = Year("compact", 0, EVERY, days=150).export(), tmp_path / "plant.toml"
    text = write_config(config, ["ambient_humidity"]).read_text()
    config.write_text(text.replace("\no2_dry = ", "\nair_moisture = 0.004\no2_dry = "))
    for part in (rows[:300], rows[300:]):
        part.write_parquet(tmp_path / "part.parquet")
        cli("backfill", config, tmp_path / "part.parquet")
        write_config(config)
    found = cli("report", config, "--json").json()
    assert found["fouling_loss_pct"] == pytest.approx(0, abs=3)


@pytest.mark.slow
def test_the_film_ratio_of_finned_tubes_is_learnt_from_the_meters(verdict):
    year = Year("compact", 0, EVERY, days=70)
    year.conditions.deposit[:] = 3  # in the baseline too, so it is part of the wall
    found, (heat, _) = verdict(year), year.truth()
    assert "Set film_ratio" in found["text"]
    tuned = verdict(year, METERS, f"film_ratio = {found['film_ratio']}")
    assert tuned["recovered_heat_mwh"] == pytest.approx(heat.sum() * 5 / 1000, rel=0.04)


@pytest.mark.slow
def test_with_the_bulk_closure_a_large_exchanger_is_judged_by_its_ua(verdict):
    year = fouled("very large", 2)
    found, (heat, _) = verdict(year, settings='condensation = "bulk"'), year.truth()
    year.conditions.deposit[:] = 0
    assert found["verdict"] == "fouling"
    assert found["loss_kw"] == pytest.approx(
        (year.truth()[0] - heat)[LAST_FORTNIGHT].mean(), rel=0.2
    )


def test_a_short_period_cannot_tell(verdict):
    found = verdict(fouled("compact", 2, seed=0), flags=("--to", "2025-02-10"))
    assert (found["verdict"], found["rate_pct_per_year"]) == ("cannot tell", None)


@pytest.mark.slow
def test_a_change_of_model_is_said_and_passes_for_no_wash(cli, tmp_path):
    year, config = Year("compact", 0, EVERY, days=200), tmp_path / "plant.toml"
    rows = year.export()
    for part, settings in ((rows[:480], 'condensation = "bulk"'), (rows[480:], "")):
        part.write_parquet(tmp_path / "part.parquet")
        cli("backfill", write_config(config, settings=settings), tmp_path / "part.parquet")
    before = cli("report", config, "--json", "--output", tmp_path / "report.html")
    assert before.json()["earlier_model_h"] == 2400
    assert (before.json()["fouling_verdict"], before.json()["fouling_warnings"]) == ("clean", "")
    assert "wash" not in before.json()["fouling_text"]
    assert before.err.count("recalculate") == 1
    assert (tmp_path / "report.html").read_text().count("hrsg-monitor recalculate") == 1

    cli("recalculate", config)
    after = cli("report", config, "--json")
    assert (after.json()["earlier_model_h"], after.err) == (0, "")
    heat, water = year.truth()
    assert after.json()["recovered_heat_mwh"] == pytest.approx(heat.sum() * 5 / 1000, rel=0.02)
    assert after.json()["water_t"] == pytest.approx(water.sum() * 5 * 3.6, rel=0.05)
    assert after.json()["condensing_h"] == pytest.approx(200 * 24)
    assert "the condensate meter (" in after.json()["basis"]


@pytest.mark.parametrize(
    ("loss", "growth", "words"),
    [
        (500, 4, "at the next stop.* in 40 days of running"),
        (300, 4, "in about 25 days"),
        (100, 0, "at the next stop.* in 200 days of running"),
        (20, 0, "do not wash yet.* would not pay for itself within a year"),
        (-20, 0, "do not wash yet"),
    ],
)
def test_a_wash_is_due_when_the_loss_since_the_last_one_equals_its_cost(loss, growth, words):
    # At 4 a day more each day, 100 days have lost 20,000, and the daily loss is then 400.
    assert re.search(words, wash.in_words(wash.advise(20_000, loss, growth), "EUR"))
