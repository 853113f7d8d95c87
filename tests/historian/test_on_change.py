"""A tag that is stored on change is held, and a real outage is still a gap."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from hrsg_monitor.historian import spool
from hrsg_monitor.historian.formats import tables
from hrsg_monitor.historian.on_change import UNTIL_NEXT_READING, Pauses, find_holds
from hrsg_monitor.times import HOUR, MINUTE
from tests.support.plant import unit_tables

START = datetime(2025, 3, 3, tzinfo=UTC)
DAY = 1440  # minutes


def wandering(days, seed=0):
    """A temperature for each minute, which moves by day and is nearly steady at night."""
    minutes, chance = np.arange(days * DAY), np.random.default_rng(seed)
    swing = np.maximum(np.sin(2 * np.pi * minutes / DAY), 0)
    return 100 + 6 * swing + chance.normal(0, 0.12, minutes.size)


def on_change(values, deadband=0.0, timer=8 * 60):
    """The minutes at which a historian would store these values."""
    kept = [0]
    for minute, value in enumerate(values):
        if abs(value - values[kept[-1]]) > deadband or minute - kept[-1] >= timer:
            kept.append(minute)
    return np.array(kept)


def without(minutes, *outages):
    for start, hours in outages:
        minutes = minutes[(minutes < start) | (minutes >= start + 60 * hours)]
    return minutes


def hold_in_hours(minutes, values):
    pauses = Pauses()
    for part in np.array_split(minutes, 3):
        pauses.add(part * MINUTE, values[part])
    hold = pauses.hold(values.size)
    return hold and hold / HOUR


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("decimals", "deadband", "timer"),
    [(0, 0, 480), (0, 0, 60), (0, 0, 10**6), (3, 0.5, 480), (1, 0.3, 240), (3, 0.2, 480)],
)
def test_every_pause_of_a_sound_tag_is_held_and_outages_are_not(decimals, deadband, timer, seed):
    values = wandering(20, seed).round(decimals)
    minutes = on_change(values, deadband, timer)
    assert hold_in_hours(minutes, values) >= np.diff(minutes).max() / 60
    broken = without(minutes, (3 * DAY, 50), (9 * DAY, 60))
    assert hold_in_hours(broken, values) < 24


def test_a_silence_beyond_the_historians_timer_is_an_outage():
    values = wandering(20).round()
    assert hold_in_hours(without(on_change(values), (5 * DAY + 200, 12)), values) <= 10


@pytest.mark.parametrize("decimals", [0, 3])
@pytest.mark.parametrize("lost", [0, 0.1])
def test_a_polled_tag_with_outages_and_lost_readings_is_not_held(decimals, lost):
    values = wandering(20).round(decimals)
    minutes = np.flatnonzero(np.random.default_rng(1).random(values.size) >= lost)
    outages = [(day * DAY, hours) for day, hours in enumerate((0.2, 0.5, 1, 1, 2, 3, 3, 8), 1)]
    assert hold_in_hours(without(minutes, *outages), values) is None


def test_exports_with_different_steps_are_not_stored_on_change():
    minutes = np.concatenate([np.arange(0, DAY), np.arange(DAY, 9 * DAY, 60)])
    assert hold_in_hours(minutes, wandering(9)) is None


def test_rows_that_were_picked_at_random_from_a_log_are_not_stored_on_change():
    minutes = np.flatnonzero(np.random.default_rng(1).random(20 * DAY) < 0.05)
    tags = {name: Pauses() for name in range(3)}
    for seed, pauses in tags.items():
        pauses.add(minutes * MINUTE, wandering(20, seed)[minutes])
    assert find_holds(tags) == {}


def test_a_flow_that_changes_at_every_scan_is_held_through_its_nights_at_zero():
    values = np.where(np.arange(7 * DAY) % DAY < 600, wandering(7), 0)
    assert 14 <= hold_in_hours(on_change(values, timer=10**6), values) < 24


def test_a_switch_is_held_until_it_changes():
    values = (np.arange(30 * DAY) > 500).astype(float)
    assert hold_in_hours(on_change(values, timer=10**6), values) == UNTIL_NEXT_READING / HOUR


@pytest.fixture
def export(export_config):
    """Gives five days with t₁ on change and t₂ every 10 minutes, less each one's outages."""
    signals = {"che_inlet_temperature": '{ column = "t1" }', "o2_dry": 14, "air_moisture": 0.008}
    signals["che_outlet_temperature"] = '{ column = "t2" }'
    export_config.write_text(unit_tables("unit1", signals))
    t1, t2 = wandering(5).round(), wandering(5, 1).round(2) - 65

    def text(of_t1=(), of_t2=()):
        rows = [(m, "t1", t1[m]) for m in without(on_change(t1), *of_t1).tolist()]
        rows += [(m, "t2", t2[m]) for m in without(np.arange(0, t2.size, 10), *of_t2).tolist()]
        lines = (f"{START + timedelta(minutes=m)},{tag},{v:.2f}" for m, tag, v in sorted(rows))
        return "\n".join(["time,tag,value", *lines])

    return text


def test_each_command_says_which_tag_is_held(export, export_config, backfill, cli, tmp_path):
    assert {row["quality"] for row in backfill(export())} == {"good"}
    file = tmp_path / "export0.csv"
    for said in (
        cli("browse", file).out,
        cli("init", tmp_path / "draft.toml", "--from", file).out,
    ):
        assert "stored on change, so each reading is held: t1 (for up to" in said
        assert ("max_age" in said, "t2 (for" in said) == (True, False)


def test_a_tag_that_dies_goes_stale(export, backfill):
    rows = backfill(export(of_t1=[(3 * DAY + 300, 48)]))
    last_day = [row["quality"] for row in rows if row["time"] >= "2025-03-07"]
    assert set(last_day) == {"bad"}


def test_an_outage_of_all_tags_counts_as_no_time(export, export_config, backfill, cli):
    outage = [(2 * DAY + 200, 5)]
    backfill(export(outage, outage))
    totals = cli("report", export_config, "--json").json()
    assert totals["running_h"] == pytest.approx(5 * 24 - 5, abs=0.3)


def test_a_stated_max_age_is_kept(export, export_config, backfill):
    export_config.write_text(export_config.read_text().replace('"t1"', '"t1", max_age = "20m"'))
    assert "bad" in {row["quality"] for row in backfill(export())}
    assert "stored on change" not in backfill.outcome.out


def test_the_order_of_the_rows_changes_nothing(export, backfill, monkeypatch):
    titles, *rows = export().splitlines()
    backfill(export())
    monkeypatch.setattr(tables, "_CELLS_PER_CHUNK", 1500)
    monkeypatch.setattr(spool, "_INDEX_STEP", 50)
    monkeypatch.setattr(spool, "_INDEX_ENTRIES_PER_WINDOW", 8)
    backfill("\n".join([titles, *rows[1::2], *rows[::2]]))
    assert "Cycles: 0 stored" in backfill.outcome.out
