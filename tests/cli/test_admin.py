"""Commands that could lose history, or waste an hour, without a word."""

import resource
import subprocess
import sys

import pytest

from hrsg_monitor.analysis.output import table_writer
from hrsg_monitor.journal import retention
from tests.support.history import noisy
from tests.support.plant import PAPER_HEAT, PAPER_SIGNALS, running_service, unit_tables

START = "2026-03-01T00:00Z"


def test_history_under_an_old_name_is_pointed_out_and_moved_with_its_rollups(history):
    history.add(START, 50, every=3600)
    with history.journal() as journal:
        for _ in range(30):
            retention.expire_delivered(journal, retention.Limits(0, 0, delivering=False))
    history.configure(hrsg="GT11")
    assert 'history of "unit1"' in history.cli("check", history.config).err
    assert 'history of "unit1"' in history.cli("report", history.config, "--json", code=2).err
    assert (
        'Did you mean "GT11"' in history.cli("rename", history.config, "unit1", "GT1", code=2).err
    )
    history.cli("rename", history.config, "unit1", "GT11")
    assert history.report()["recovered_heat_mwh"] == pytest.approx(
        50 * PAPER_HEAT / 1000, rel=0.003
    )
    assert history.cli("check", history.config).err == ""


def test_two_units_with_history_of_the_same_time_are_not_merged(history):
    history.add(START, 120)
    history.configure(hrsg="GT11")
    history.add(START, 120)
    assert "both have history" in history.cli("rename", history.config, "unit1", "GT11", code=2).err
    assert history.report()["running_h"] == 2


def test_recalculate_says_which_results_it_removes_and_the_way_back_works(history):
    history.add(START, 60)
    before = history.report()["recovered_heat_mwh"]
    signals = {name: value for name, value in PAPER_SIGNALS.items() if name != "fuel_flow"}
    history.config.write_text(unit_tables("unit1", signals))
    said = history.cli("recalculate", history.config).out
    for words in ("60 cycles have lost", "recovered_heat_kw", "fuel_flow is no longer configured"):
        assert words in said
    assert history.report()["recovered_heat_mwh"] is None
    history.configure()
    assert "lost" not in history.cli("recalculate", history.config).out
    assert history.report()["recovered_heat_mwh"] == before


def test_a_failed_backup_blames_its_target(history, tmp_path):
    history.add(START, 30_000, fuel_flow=noisy)
    command = [
        sys.executable,
        "-m",
        "hrsg_monitor",
        "backup",
        history.config,
        "--output",
        "b.sqlite",
    ]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    assert (done.returncode, done.stderr.partition(":")[0]) == (1, "b.sqlite cannot be written")
    assert ("restore" in done.stderr, list(tmp_path.glob("b.*"))) == (False, [])


def test_too_many_hourly_rows_are_refused_before_the_work(history, tmp_path, monkeypatch):
    history.add(START, 60, every=3600)
    monkeypatch.setattr(table_writer, "_MAX_XLSX_ROWS", 50)
    monkeypatch.setattr(table_writer.ResultWriter, "_add_rows", None)
    flags = ("--output", tmp_path / "a.xlsx", "--every", "1h")
    assert "are 60 or more" in history.cli("export", history.config, *flags, code=2).err


def test_too_many_rows_for_a_sheet_are_refused_before_the_work(history, tmp_path, monkeypatch):
    monkeypatch.setattr(table_writer, "_MAX_XLSX_ROWS", 50)
    sheet = ("--output", tmp_path / "a.xlsx")
    said = history.cli("backfill", history.config, history.write(START, 51), *sheet, code=2).err
    assert ("there are 51 or more" in said, (tmp_path / "data/journal.sqlite").exists()) == (
        True,
        False,
    )
    history.cli("backfill", history.config, history.write(START, 50), *sheet)
    history.add(START, 120)
    monkeypatch.setattr(table_writer.ResultWriter, "_add_rows", None)
    for flags, count in (((), 120), (("--every", "2m"), 60)):
        assert (
            f"are {count} or more"
            in history.cli("export", history.config, *sheet, *flags, code=2).err
        )


def test_a_reload_of_a_file_with_a_syntax_error_is_refused_and_recorded(plant, cli):
    config = plant.config()
    whole = config.read_text()
    with running_service(config) as api:
        config.write_text(whole + "\n[broken")
        assert "is not valid TOML" in cli("reload", config, code=2).err
        refused = api.http.get("/api/audit", params={"kind": "refused configuration"}).json()
        assert "is not valid TOML" in refused[0]["text"]
    assert "is not valid TOML" in cli("reload", config, code=2).err
