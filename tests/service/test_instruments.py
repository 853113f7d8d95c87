"""Screening in the live service, and the same answer however the rows arrive."""

import numpy as np
import pytest
from playwright.sync_api import expect

from hrsg_monitor.config import load_config
from hrsg_monitor.readings.evaluation import Evaluator
from hrsg_monitor.readings.raw import FROM_FILE, Readings
from tests.support.browser import chromium_page
from tests.support.plant import running_service
from tests.support.rig import GOOD, states, tag
from tests.support.waiting import until

T1, T2 = "che_inlet_temperature", "che_outlet_temperature"


@pytest.fixture
def troubled(rig):
    """A fault for each check that needs the past."""
    rig.healthy(hours=6, every=20)
    rig.spoil(T2, rig.during(60, 150), 38)
    rig.spoil(T1, rig.during(170, 170.1), 200)
    rig.spoil("hrsg_inlet_temperature", rig.during(180, 200), 120)
    rig.spoil("o2_dry", rig.during(210, 220), 0.1)
    rig.spoil("fuel_flow", rig.during(250, 280), 1.2 * rig["fuel_flow"])
    rig.spoil("running", rig.during(300, 310), 0)
    rig["CH4"], rig.fuel["CH4"] = np.where(rig.during(320, 345), 50, 98.9), tag("CH4")
    return rig


def assert_same(first, second):
    for name in ("quality", "faults"):
        assert first[name].tolist() == second[name].tolist()
    np.testing.assert_allclose(first["recovered_heat_kw"], second["recovered_heat_kw"], rtol=1e-6)


@pytest.mark.parametrize("page", [1, 7, 250])
@pytest.mark.slow
def test_paging_changes_nothing(troubled, page):
    model = load_config(troubled.configure()).units["unit1"].model
    values = np.array([troubled[name] for name in model.measured])[:, np.newaxis]
    times, marks = troubled.seconds * 1000, np.full(values.shape, FROM_FILE, np.uint8)
    readings = Readings(times, np.full(times.size, 20_000), values, marks, 0 * values)
    whole, paged = Evaluator([model]).evaluate(readings), Evaluator([model])
    pages = [paged.evaluate(readings[first : first + page]) for first in range(0, times.size, page)]
    assert len(np.unique(whole.status)) >= 8
    assert (np.concatenate([p.status for p in pages], axis=-1) == whole.status).all()
    np.testing.assert_allclose(np.concatenate([p.values for p in pages], axis=-1), whole.values)


@pytest.mark.slow
def test_files_in_parts_and_a_recalculation_give_the_same(troubled, cli, tmp_path):
    whole = troubled.backfill()
    (tmp_path / "data").rename(tmp_path / "whole")
    for part in np.split(np.arange(troubled.seconds.size), [200, 550, 640, 790, 1000]):
        troubled.backfill(rows=part)
    assert_same(troubled.stored(), whole)
    for since in ("2026-01-01T02:00:00", "2026-01-01T03:35:00", "2026-01-01"):
        cli("recalculate", troubled.config, "--from", since)
        assert_same(troubled.stored(), whole)


def test_recalculate_corrects_scale_and_offset(rig, cli):
    right = rig.backfill()
    rig["raw"] = 10 * (rig[T1] + 50)
    wrong = rig.backfill(**{T1: tag("raw")})
    assert states(wrong) == {("bad", T1)}
    cli("recalculate", rig.configure(**{T1: tag("raw", "scale = 0.1, offset = -50")}))
    assert_same(rig.stored(), right)


def test_recalculate_corrects_max_age(rig, cli, tmp_path):
    (tmp_path / "sparse.csv").write_text(
        f"time,{T1},{T2}\n"
        + "".join(f"2026-01-01T00:{m:02}:00,95,{'' if m % 10 else 38}\n" for m in range(60))
    )
    rig.signals = {"o2_dry": 14.5, "air_moisture": 0.008, T1: tag(T1)}
    cli("backfill", rig.configure(**{T2: tag(T2, 'max_age = "2m"')}), tmp_path / "sparse.csv")
    assert ("bad", T2) in states(rig.stored())
    cli("recalculate", rig.configure(**{T2: tag(T2, 'max_age = "15m"')}))
    assert states(rig.stored()) == GOOD


def test_health_is_in_the_summary_and_the_report(rig, cli, tmp_path):
    rig.spoil(T2, rig.during(135), np.nan)
    rig.backfill()
    assert any(T2 in line and "75.0" in line for line in rig.outcome.out.splitlines())
    found = cli("report", rig.config, "--json", "--output", tmp_path / "report.html").json()
    assert found[f"instrument_{T2}_good_pct"] == 75
    assert found["instruments_at_fault"].startswith(f"{T2}: its source calls it bad")
    assert "its source calls it bad" in (tmp_path / "report.html").read_text().lower()


def test_an_acknowledged_data_bad_names_the_next_failure(plant):
    with running_service(plant.config()) as api:
        plant.set(hrsg_inlet_temperature=np.nan)
        api.wait_for_state("data_bad", "unacknowledged")
        api.http.post("/api/alarms/unit1/data_bad/acknowledge", json={})
        plant.set(hrsg_inlet_temperature=550, che_outlet_temperature=np.nan)
        api.wait_for_state("data_bad", "unacknowledged")
        until(lambda: "hrsg_inlet_temperature" not in api.alarm("data_bad")["message"])
        assert T2 in api.alarm("data_bad")["message"]


def test_a_stopped_heartbeat_makes_its_sources_readings_unusable(plant):
    config = plant.config()
    heartbeat = 'heartbeat = { address = 16, type = "float32", max_age = "500ms" }\nprotocol ='
    config.write_text(config.read_text().replace("protocol =", heartbeat))

    def beats():
        plant.set(counter=plant.values.get("counter", 0) + 1)
        return api.latest()["quality"] == "good"

    with running_service(config) as api:
        until(beats)
        until(lambda: api.latest()["dew_point_c"] is None)
        until(lambda: "heartbeat" in api.alarm("data_bad")["message"])
        until(beats)


def test_live_cycles_are_recalculated_alike_and_shown_on_the_diagnostics_page(plant, cli):
    with running_service(plant.config()) as api, chromium_page(api.url) as page:
        api.wait_cycles(3)
        plant.set(che_inlet_temperature=300)
        until(lambda: api.latest()["quality"] == "bad")
        page.goto("/diagnostics")
        row = page.get_by_role("row").filter(has_text=T1).first
        expect(row).to_contain_text("impossible step")
        expect(row).to_contain_text("%")
        listed = {i["name"]: i for i in api.http.get("/api/hrsg/unit1/instruments").json()}
        assert (listed[T1]["state"], listed[T2]["good_pct"]) == ("jumped", 100)
        assert page.errors == []
    before = plant.journal("SELECT time, quality, faults FROM cycles ORDER BY time")
    assert " 0 stored" in cli("recalculate", plant.config()).out
    assert plant.journal("SELECT time, quality, faults FROM cycles ORDER BY time") == before
