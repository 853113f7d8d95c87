"""On plants that are sound, however they are piped, no check and no alarm blames an instrument."""

import polars as pl
import pytest

from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_simulators.seasons import Season
from tests.support.places import public_data


def backfill(cli, season, folder, **signals):
    """The summary, and the share of the rows in which some instrument is not good."""
    config, export = season.write(folder, **signals)
    out = cli("backfill", config, export, "--output", folder / "results.parquet").out
    faults = pl.read_parquet(folder / "results.parquet")["faults"].cast(pl.String).fill_null("")
    return " ".join(out.split()), (faults != "").mean()


@pytest.mark.parametrize("every", [120, 3600])
@pytest.mark.parametrize(
    "piping",
    ["gas-bypass", "sump-pump", "totalisers", "contact", "two-hrsgs", "glycol", "daily-starts"],
)
@pytest.mark.slow
def test_a_sound_plant_raises_no_alarm_about_its_instruments(cli, tmp_path, piping, every):
    said, doubted = backfill(cli, Season(piping, days=every / 120 + 2, every=every), tmp_path)
    assert [name for name in ("data_bad", "meters_disagree", "_differ") if name in said] == [], said
    assert doubted < 0.03, said


@pytest.mark.parametrize("piping", ["untold-gas-bypass", "water-bypass"])
@pytest.mark.parametrize("bypass_open", [None, ""])
def test_a_bypass_of_unknown_share_is_no_fault(cli, tmp_path, piping, bypass_open):
    said, doubted = backfill(cli, Season(piping, days=20), tmp_path, bypass_open=bypass_open)
    assert "data_bad" not in said
    if bypass_open is None:
        assert "meters_disagree" not in said or "meters_disagree 1" in said, said
    else:
        assert ("meters_disagree" in said, doubted < 0.03) == (False, True), said


@pytest.mark.parametrize(
    ("alarm", "causes"),
    [
        ("meters_disagree", ["bypass", "batches", "glycol"]),
        ("steam_leak", ["water injection", "inlet cooler", "analyser"]),
        ("condensation_lost", ["bypass", "coolant"]),
        ("instruments_differ", ["different places"]),
    ],
)
def test_the_advice_names_the_ordinary_other_causes(alarm, causes):
    assert [cause for cause in causes if cause not in BUILT_IN[alarm].advice] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["boiler_economiser", "turbine_on_change"])
def test_a_real_series_raises_at_most_six_alarms_in_30_days(cli, tmp_path, name):
    config = tmp_path / "plant.toml"
    config.write_bytes(public_data(f"{name}.toml").read_bytes())
    said = " ".join(cli("backfill", config, public_data(f"{name}.csv")).out.split())
    assert float(said.partition("The alarm rate is ")[2].split()[0]) <= 6
