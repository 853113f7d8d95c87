"""Closed hours are packed by column. Nothing changes by that, and damage costs only its hour."""

import gzip
import math

import numpy as np
import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import cycles, outbox
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.rewriting import revisions
from hrsg_monitor.times import HOUR, LATEST, MINUTE
from tests.support.history import noisy
from tests.support.places import REFERENCE
from tests.support.plant import PAPER_HEAT, running_service
from tests.support.waiting import until

START = "2026-03-01T00:00Z"
ORIGIN = times.parse_time(START, None)


def all_cycles(journal, stop=LATEST):
    stored = cycles.read(journal, "unit1", 0, stop)
    return [
        (*s.cycle(row)[:3], s.setup.id, *s.cycle(row)[4:]) for s in stored for row in range(len(s))
    ]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_service_packs_the_rows_of_each_older_format_bit_for_bit(history, plant, version):
    (history.folder / "data").mkdir()
    packed = (REFERENCE / f"journal-format-{version}.sqlite.gz").read_bytes()
    (history.folder / "data/journal.sqlite").write_bytes(gzip.decompress(packed))
    with history.journal() as journal:
        rows = journal.rows(f"SELECT {cycles.COLUMNS} FROM cycles ORDER BY time")
        stop, waiting = rows[-1][1] + 1, outbox.due_in_hour(journal, "unit1", ORIGIN + HOUR)
        with running_service(plant.config()):
            until(lambda: not journal.one("SELECT 1 FROM cycles WHERE time < ?", stop))
        assert all_cycles(journal, stop) == rows
        assert outbox.due_in_hour(journal, "unit1", ORIGIN + HOUR) == waiting


def test_readings_stay_exact_and_results_have_single_precision(history):
    history.add(START, 200, fuel_flow=noisy)
    with history.journal() as journal:
        (series,) = cycles.read(journal, "unit1", 0, LATEST)
    place = series.setup.reading_names.index("fuel_flow")
    assert series.readings().values[place, 0].tolist() == [noisy(row) for row in range(200)]
    results = series.values()[len(series.setup.input_names) :]
    np.testing.assert_array_equal(results, results.astype(np.float32))


def test_a_damaged_block_costs_only_its_own_hour_and_is_reported(history, plant):
    history.add(START, 180, fuel_flow=noisy)
    before = history.report("--to", "2026-03-02")
    with history.journal() as journal:
        packed = bytearray(journal.one("SELECT packed FROM blocks WHERE hour = ?", ORIGIN + HOUR))
        packed[len(packed) // 2] ^= 1
        journal.db.execute("UPDATE blocks SET packed = ? WHERE hour = ?", (packed, ORIGIN + HOUR))
    exported = history.cli("export", history.config, "--output", output := history.folder / "o.csv")
    assert "the hour from 2026-03-01T01:00:00+00:00 are damaged" in exported.err
    assert len(output.read_text().splitlines()) == 1 + 120
    assert history.report("--to", "2026-03-02")["co2_t"] == before["co2_t"]
    with running_service(plant.config()) as api:
        until(lambda: "are damaged" in api.alarm("outlet_stalled")["message"])
    history.configure()
    assert "60 stored" in history.add(START, 180, fuel_flow=noisy).out
    assert history.report("--to", "2026-03-02")["co2_t"] == pytest.approx(before["co2_t"])


def test_a_block_remembers_which_of_its_cycles_were_delivered(history):
    history.add(START, 120)
    with history.journal() as journal:
        batch = outbox.next_batch(journal, 70)
        refused = list(batch.cycles)[5]
        outbox.delivered(journal, batch.without({refused}), [])
        left = [cycle.time for cycle in outbox.next_batch(journal, 999).cycles.values()]
        assert left == [ORIGIN + minute * MINUTE for minute in (114, *range(49, -1, -1))]
        under_way = outbox.next_batch(journal, 999)
        outbox.resend(journal, "unit1", ORIGIN, ORIGIN + 10 * MINUTE)
        outbox.delivered(journal, under_way, [])
        assert outbox.backlog(journal) == 50  # a write that was under way does not count


def test_imported_time_that_is_then_watched_live_counts_once(history):
    history.add(START, 60)
    with history.journal() as journal:
        first = cycles.covering(journal, "unit1", ORIGIN)
        watched = range(ORIGIN + 90_000, ORIGIN + 10 * MINUTE, 5000)
        cycles.append(journal, [first._replace(time=t, duration=5000, live=True) for t in watched])
        assert history.report()["recovered_heat_mwh"] == pytest.approx(PAPER_HEAT / 1000, rel=0.003)
        revisions.give_way_to_live(journal, "unit1", ORIGIN, ORIGIN + HOUR)
        assert cycles.amount(journal, "unit1", 0, LATEST) == (2 + len(watched) + 50, HOUR)
        assert journal.rows("SELECT start FROM purges") == [(watched[0],)]


def test_rows_in_the_future_are_named(history):
    assert "into the future" in history.add(times.iso(times.now() // HOUR * HOUR), 180).out


def test_each_moment_counts_once_whichever_zone_a_command_ran_with(history):
    def heat_of_march(zone):
        history.configure(f'[service]\ntimezone = "{zone}"')
        found = history.report("--from", "2026-03-01", "--to", "2026-04-01")
        return round(found["condensing_h"], 6)

    history.add("2026-02-27T00:00Z", 24 * 35, every=3600)
    with history.journal() as in_utc:  # as a running service would keep it
        assert heat_of_march("Asia/Tokyo") == 744
        rollups.rebuild(in_utc, "unit1", ORIGIN, ORIGIN + 24 * HOUR)
        rollups.refresh(in_utc, "unit1")
    assert [heat_of_march(zone) for zone in ("Asia/Tokyo", "Europe/Berlin", "UTC")] == [
        744,
        743,
        744,
    ]


def test_no_transaction_of_a_long_job_holds_more_than_a_step(history, monkeypatch):
    sizes, store = [], cycles.store

    def counted(journal, hrsg, new, removed=()):
        sizes.append(sum(map(len, new)) + len(removed))
        return store(journal, hrsg, new, removed)

    monkeypatch.setattr(cycles, "store", counted)
    history.add(START, count := 3 * cycles.STEP, every=10)
    history.configure(air_moisture=0.011)
    history.cli("recalculate", history.config)
    history.cli("discard", history.config, "--from", "2026-03-01", "--to", "2026-04-01")
    assert (sum(sizes), math.ceil(max(sizes) / cycles.STEP)) == (3 * count, 1)
