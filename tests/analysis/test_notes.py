"""Notes and dated corrections."""

import numpy as np
import pytest

from hrsg_monitor.journal import notes
from hrsg_simulators.seasons import Season
from tests.support.history import salvaged
from tests.support.report_text import pages_of
from tests.support.rig import tag
from tests.support.seasons import stored, with_readings
from tests.support.years import METERS

T2 = "che_outlet_temperature"
ODD_TEXT = '=SUM(A1) <script>alert("x")</script>, a=b \\ ü\nsecond line'


def texts(history, hrsg="unit1"):
    with history.journal() as journal:
        return [note.text for note in notes.between(journal, hrsg)]


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--kind", "wahs"), '"wahs"'),
        (("--kind", "instrument"), "needs its signal"),
        (("--kind", "instrument", "--signal", "che_outlet"), T2),
        (("--hrsg", "unit2", "x"), '"unit2"'),
        (("--time", "2026-02-30", "x"), "2026-02-30"),
        (("x" * 2001,), "2,001"),
        ((), "needs a text"),
    ],
)
def test_a_wrong_note_is_refused_with_its_cause(history, flags, named):
    history.add("2026-03-01T00:00Z", 3)
    assert named in history.cli("note", history.config, *flags, code=2).err
    assert texts(history) == []


def test_a_note_outlasts_everything_that_is_done_to_the_history(history):
    cli, config, backup = history.cli, history.config, history.folder / "backup.sqlite"
    history.add("2026-03-01T00:00Z", 3)
    cli("note", config, "--time", "2026-03-01T00:01", ODD_TEXT)
    assert " ".join(ODD_TEXT.split()) in pages_of(cli, config)[1]
    assert "<script>alert" not in config.with_name("report.html").read_text(encoding="utf-8")
    cli("recalculate", config)
    history.configure(hrsg="GT1")
    cli("rename", config, "unit1", "GT1")
    cli("discard", config, "--from", "2026-01-01", "--to", "2027-01-01")
    cli("backup", config, "--output", backup)
    cli("restore", config, backup)
    assert texts(history, "GT1") == [ODD_TEXT]
    salvaged(history)
    assert texts(history, "GT1") == [ODD_TEXT]


def test_a_note_reaches_influxdb_as_text_and_so_does_its_withdrawal(history, influx):
    history.configure(influx.section())
    history.add("2026-03-01T00:00Z", 3)
    for text in (ODD_TEXT, "Another at the same time"):
        history.cli("note", history.config, "--time", "2026-03-01", "--kind", "wash", text)
    with history.journal() as journal:
        notes.withdraw(journal, "unit1", notes.between(journal, "unit1")[1].id, "")
    history.cli("resend", history.config)
    (point,) = influx.query("SELECT * FROM hrsg_notes WHERE withdrawn = 0")
    assert (point["text"], point["kind"]) == (ODD_TEXT.replace("\n", " "), "wash")


@pytest.mark.slow
@pytest.mark.parametrize("deposit", [0.4, 3])
def test_a_noted_wash_gets_its_gain_even_if_that_is_small(cli, tmp_path, deposit):
    season = Season(days=150, every=7200)
    season.conditions.deposit[:] = deposit * season.ramp(0.2, 0.6)
    dirty_loss = season.truth["fouling_loss_kw"].filter(abs(season.day - 107) < 7).mean()
    season = Season(days=150, every=7200)
    season.conditions.deposit[:] = deposit * season.ramp(0.2, 0.6) * (season.day < 100)
    found = stored(cli, tmp_path, season)
    cli("note", found.config, "--time", "2025-04-11", "--kind", "wash")
    said = found.pages(cli)[0]["fouling_text"].partition("noted around 2025-04-11 raised it")[2]
    gain = float(said.partition("which is ")[2].split()[0].replace(",", ""))
    print(f"{gain / dirty_loss - 1:+.0%}")
    assert gain == pytest.approx(dirty_loss, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("without", "error"), [((), 0.03), (METERS, 0.05)])
def test_a_changed_probe_is_no_wash_and_its_correction_gives_the_true_loss(
    cli, tmp_path, without, error
):
    season = Season(days=160, every=4 * 3600)
    season.conditions.deposit[:] = 0.9 * season.ramp(0.25, 0.85)
    true = season.truth["fouling_loss_kw"][-14 * 6 :].mean()
    reads_lower = season.readings[T2] - (season.day >= 120)
    found = stored(cli, tmp_path, with_readings(season, **{T2: reads_lower}), without)
    assert found.report["fouling_loss_kw"] < 0.7 * true

    cli("note", found.config, "--time", "2025-05-01", "--kind", "instrument", "--signal", T2)
    noted, _ = found.pages(cli)
    assert "as after a wash" not in noted["fouling_text"]
    assert "noted change of an instrument" in noted["fouling_text"]
    assert noted["fouling_loss_kw"] == pytest.approx(true, rel=0.15)

    corrected = tag(T2, "corrections = [{ from = 2025-05-01, offset = 1.0 }]")
    found.config.write_text(season.config(without, **{T2: corrected}))
    for flags in ((), ("--from", "2025-03-01")):
        cli("recalculate", found.config, *flags)
        loss = found.pages(cli)[0]["fouling_loss_kw"]
        print(f"{loss / true - 1:+.1%}, noted only {noted['fouling_loss_kw'] / true - 1:+.1%}")
        assert loss == pytest.approx(true, rel=error)


def test_a_correction_is_in_the_signals_unit_and_the_plants_zone(rig):
    rig.healthy(hours=48, every=3600)[T2] = 95
    keys = (
        'unit = "degF", frozen_after = "never", '
        "corrections = [{ from = 2026-01-02, offset = 1.8 }, "
        '{ to = "2026-01-01T03:00", scale = 1.1 }]'
    )
    rig.backfill('[service]\ntimezone = "Europe/Berlin"', **{T2: tag(T2, keys)})
    expected = np.repeat([(104.5 - 32) / 1.8, 35, 36], [2, 21, 25])
    assert rig.stored("--with-readings")[T2] == pytest.approx(expected)


def test_a_counters_correction_scales_its_flow_and_makes_no_step_in_its_count(rig):
    rig.healthy(hours=2, every=600)
    rig["count"] = 5000 + 7.5 * rig.seconds
    keys = (
        'counter = true, unit = "kg", corrections = [{ from = 2026-01-01T01:00:00, scale = 1.02 }]'
    )
    rig.backfill(fuel_flow=tag("count", keys))
    assert rig.stored("--with-readings")["fuel_flow"][1:] == pytest.approx([7.5] * 5 + [7.65] * 6)


@pytest.mark.parametrize(
    ("listed", "named"),
    [
        (
            "{ from = 2024-01-01, offset = 1 }, { from = 2024-06-01, offset = 2 }",
            "overlap from 2024-06-01",
        ),
        ("{ from = 2024-06-01, to = 2024-01-01, offset = 1 }", "must end after it begins"),
        ("{ from = 2024-06-01 }", "needs an offset or a scale"),
        ("{ form = 2024-06-01, offset = 1 }", 'Did you mean "from"'),
        ("{ from = 2024-06-01, scale = 0 }", "scale"),
    ],
)
def test_a_wrong_correction_is_refused_with_its_cause(rig, listed, named):
    config = rig.configure(**{T2: tag(T2, f"corrections = [{listed}]")})
    said = rig.cli("check", config, "--offline", code=2).err
    assert T2 in said and named in said
