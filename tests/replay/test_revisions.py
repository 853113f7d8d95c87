"""History that is imported, discarded and recalculated in parts."""

import math
import random
from itertools import count, pairwise

import polars as pl
import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import cycles, events, retention
from hrsg_monitor.journal.rewriting import revisions

START = "2026-03-01T00:00Z"
ORIGIN = times.parse_time(START, None)
CROSSED = "dew_point_crossed"


def at(minute):
    return times.iso(ORIGIN + minute * times.MINUTE)


def wet_in(minutes):
    return {"che_inlet_temperature": lambda minute: 41 if minute in minutes else 100}


def crossings(history):
    """The minutes at which each began and ended, rounded over the alarm's delays."""
    with history.journal() as journal:
        found = [e for e in events.between(journal, 0, times.LATEST) if e.name == CROSSED]
    assert [e.event for e in found] == ["raised", "cleared"] * (len(found) // 2)
    minutes = [(e.time + times.SECOND - ORIGIN) // times.MINUTE for e in found]
    return list(zip(minutes[::2], minutes[1::2], strict=True))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda h: h.add(START, range(120, 300)), [(60, 120)]),
        (lambda h: h.add(START, range(120, 300), **wet_in(range(180))), [(60, 180)]),
        (lambda h: h.add(START, range(90, 120)), [(60, 90), (120, 180)]),
        (lambda h: h.add(START, 120), [(120, 180)]),
        (lambda h: h.cli("discard", h.config, "--from", at(120), "--to", at(240)), [(60, 120)]),
        (lambda h: h.cli("discard", h.config, "--from", at(0), "--to", at(120)), [(120, 180)]),
        (lambda h: h.cli("recalculate", h.config, "--to", at(120)), [(60, 180)]),
        (lambda h: h.cli("recalculate", h.config, "--from", at(150)), [(60, 180)]),
    ],
)
def test_a_change_that_cuts_an_alarm_leaves_it_whole_outside(history, change, expected):
    history.add(START, 360, **wet_in(range(60, 180)))
    for _ in range(2):
        change(history)
        assert crossings(history) == expected


def test_an_alarm_bridges_a_missing_row_and_ends_at_a_gap(history):
    history.add(START, [*range(60), *range(61, 120), *range(5000, 5060)], **wet_in(range(30, 5030)))
    assert crossings(history) == [(30, 120), (5000, 5030)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_after_any_changes_the_alarm_is_active_in_just_the_wet_minutes(history, seed):
    history.configure(f'[alarms.{CROSSED}]\non_delay = "0s"\noff_delay = "0s"')
    chance, wet = random.Random(seed), set()
    history.add(START, 200)
    for _ in range(15):
        first, beyond = sorted(chance.sample(range(0, 201, 10), 2))
        span, bounds = range(first, beyond), ("--from", at(first), "--to", at(beyond))
        action = chance.choice(["add", "add", "add", "discard", "recalculate"])
        if action == "add":
            edges = sorted(chance.sample(range(0, 201, 10), 4))
            now_wet = {m for pair in list(pairwise(edges))[::2] for m in range(*pair) if m in span}
            history.add(START, span, **wet_in(now_wet))
            wet = wet - set(span) | now_wet
        else:
            history.cli(action, history.config, *bounds)
            wet -= set(span) if action == "discard" else set()
        assert {m for pair in crossings(history) for m in range(*pair)} == wet


def test_an_export_that_begins_between_two_readings_of_a_tag_spoils_no_stored_row(history):
    history.configure(fuel_flow='{ column = "fuel_flow", max_age = "1h" }')
    seldom = {"fuel_flow": lambda minute: "" if minute % 50 else 12}
    history.add(START, 150, **seldom)
    assert "50 stored, 139 unchanged" in history.add(START, range(11, 200), **seldom).out
    found = history.report()
    assert (found["good_pct"], found["alarms_raised"]) == (100, 0)


@pytest.mark.parametrize(
    ("period", "hours"),
    [
        (("2026-03-02", "2026-03-02T06:00"), 6),
        (("2026-03-02T06:15", "2026-03-02T18:45"), 12.5),
        (("2026-02-28", "2026-03-02"), 23.5),
        (("2026-01-01", "2027-01-01"), 72),
    ],
)
def test_a_long_row_counts_in_each_period_for_the_time_that_it_has_there(history, period, hours):
    history.add("2026-03-01T00:30Z", 3, every=86_400)
    found = history.report("--from", period[0], "--to", period[1])
    assert found["condensing_h"] == pytest.approx(hours)


def test_rows_off_the_hour_are_written_as_given_and_recalculate_to_the_same(history):
    sliding = {"che_inlet_temperature": lambda row: 62 + 22 * math.sin(row / 25)}
    export, output = history.write("2026-03-01T00:00:30Z", 600, **sliding), history.folder / "o.csv"
    assert "600 good" in history.cli("backfill", history.config, export, "--output", output).out
    assert len(output.read_text().splitlines()) == 1 + 600
    assert "0 stored, 610 unchanged" in history.cli("recalculate", history.config).out


def test_a_live_cycle_takes_only_its_own_hour_out_of_a_long_row(history):
    history.add(at(600), 2)
    with history.journal() as journal:
        cycles.append(
            journal,
            [
                cycles.covering(journal, "unit1", ORIGIN + 10 * times.HOUR)._replace(
                    time=ORIGIN + 630 * times.MINUTE, live=True
                )
            ],
        )
    history.add(START, 3, every=86_400)
    assert history.report()["condensing_h"] == pytest.approx(71 + 3 / 60)


def test_an_hour_past_the_retention_is_spread_over_shorter_steps(history):
    history.add(START, 120)
    with history.journal() as journal:
        while retention.expire_delivered(journal, retention.Limits(0, 0, delivering=False)):
            pass
    output = history.folder / "o.csv"
    history.cli("export", history.config, "--output", output, "--every", "15m")
    assert pl.read_csv(output)["coverage_pct"].to_list() == pytest.approx([100] * 8)


@pytest.mark.parametrize(
    ("stored", "imported", "expected"),
    [
        (range(60, 180), range(120, 400), [(60, 400)]),
        (range(100, 550), range(0), [(100, 120), (500, 550)]),
    ],
)
def test_an_interrupted_import_leaves_whole_alarms_and_is_finished_by_the_next(
    history, monkeypatch, stored, imported, expected
):
    history.add(START, 600, **wet_in(stored))
    monkeypatch.setattr("hrsg_monitor.historian.alignment.PAGE", 120)
    store, pages = revisions.store_imported, count()

    def fail_on_the_second_page(*arguments):
        if next(pages) == 1:
            raise OSError("The disk has gone")
        store(*arguments)

    monkeypatch.setattr(revisions, "store_imported", fail_on_the_second_page)
    history.add(START, range(120, 500), code=1, **wet_in(imported))
    assert crossings(history)
    history.add(START, range(120, 500), **wet_in(imported))
    assert crossings(history) == expected


def test_discard_needs_real_bounds(history):
    history.add(START, 5)
    refused = history.cli("discard", history.config, "--from", "", "--to", "", code=2)
    assert "is not a time" in refused.err
    assert history.report()["condensing_h"] == pytest.approx(5 / 60)
