import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import cycles, outbox, purges, retention
from hrsg_monitor.replay.unit_replay import Replay
from hrsg_monitor.times import DAY, HOUR, YEAR
from tests.support.history import noisy, salvaged
from tests.support.plant import running_service
from tests.support.waiting import until


@pytest.fixture
def journal(history):
    history.add("2026-03-01T00:00Z", 10 * 360, every=10, fuel_flow=noisy)
    with history.journal() as journal:
        yield journal


def hours_kept(journal):
    stored = cycles.read(journal, "unit1", 0, times.LATEST)
    return sorted({time // HOUR % 24 for series in stored for time in series.times.tolist()})


def expire(journal, limits, ahead):
    retention.count_running_time(journal, ahead)
    while retention.expire_by_age(journal, "unit1", limits):
        pass
    return hours_kept(journal)


def test_rollups_outlive_the_cycles(history, journal):
    before, limits = history.report(), retention.Limits(3 * HOUR, 10**9, delivering=False)
    assert len(expire(journal, limits, ahead=0)) == 10  # the age counts from the import
    assert expire(journal, limits, ahead=DAY) == [6, 7, 8, 9]
    assert history.report() == pytest.approx(before)
    assert "6 hours are past retention" in history.cli("recalculate", history.config).out
    history.add("2026-03-01T00:00Z", 10 * 360, every=10, fuel_flow=noisy)
    assert history.report() == pytest.approx(before)


def test_a_clock_that_leaps_ahead_removes_nothing(journal, monkeypatch):
    wrong = times.now() + 50 * YEAR
    monkeypatch.setattr(times, "now", lambda: wrong)
    assert len(expire(journal, retention.Limits(HOUR, 10**9, delivering=False), ahead=0)) == 10


def test_undelivered_cycles_go_only_at_the_cap_oldest_first_and_are_counted(journal):
    outbox.delivered(journal, outbox.next_batch(journal, 2 * 360), [])
    assert expire(journal, retention.Limits(HOUR, 10**9, delivering=True), ahead=DAY) == list(
        range(8)
    )
    outbox.delivered(journal, outbox.next_batch(journal, 360), [])
    limits = retention.Limits(
        YEAR,
        journal.size - int(journal.one("SELECT total(length(packed)) FROM blocks") * 0.4),
        delivering=True,
    )
    while retention.expire_for_room(journal, limits):
        pass
    kept = hours_kept(journal)
    assert 0 < len(kept) < 7
    assert kept == list(range(7 - len(kept), 7))
    assert journal.meta("dropped_cycles") == 360 * (7 - len(kept))
    assert journal.size <= limits.max_size


def test_an_expired_hour_is_shared_out_and_replaced_only_whole(history, journal):
    expire(journal, retention.Limits(HOUR, 10**9, delivering=False), ahead=DAY)
    cut = history.report("--from", "2026-03-01T00:20", "--to", "2026-03-01T01:30")
    assert cut["condensing_h"] == pytest.approx(70 / 60)
    added = history.add("2026-03-01T01:59Z", 61, che_outlet_temperature=50)
    assert "1 left out" in added.out
    assert history.report()["condensing_h"] == pytest.approx(9)


def test_expiring_sparse_cycles_does_not_grow_the_journal(history):
    history.add("2026-03-01T00:00Z", 500, every=3600, fuel_flow=noisy)
    with history.journal() as journal:
        limits = retention.Limits(YEAR, journal.size - 50_000, delivering=False)
        while retention.expire_for_room(journal, limits):
            pass
        assert journal.size <= limits.max_size
        assert cycles.amount(journal, "unit1", 0, times.LATEST)[0] > 300


def test_cycles_that_expire_during_a_recalculation_stay_expired(history, journal, monkeypatch):
    evaluate, limits = Replay.evaluate, retention.Limits(HOUR, 10**9, delivering=False)
    monkeypatch.setattr(
        Replay, "evaluate", lambda *args: expire(journal, limits, DAY) and evaluate(*args)
    )
    history.configure(air_moisture=0.011)
    history.cli("recalculate", history.config)
    assert history.report()["condensing_h"] == pytest.approx(10)


def test_salvage_keeps_the_totals_and_brings_no_purge(history, journal):
    history.add("2026-03-01T09:00Z", 360, every=10, che_inlet_temperature="Bad")
    outbox.delivered(journal, outbox.next_batch(journal, 5000), [])
    outbox.resend(journal, "unit1", times.parse_time("2026-03-01T09:58Z", None), times.LATEST)
    before = history.report()
    journal.close()
    salvaged(history)
    with history.journal() as new:
        assert (purges.next_waiting(new), len(outbox.next_batch(new, 99).cycles)) == (None, 12)
    assert history.report() == pytest.approx(before)


def test_on_a_full_disk_the_oldest_cycles_make_room(history, plant):
    history.add("2026-03-01T00:00Z", 6000, fuel_flow=noisy)
    with running_service(plant.config(service='interval = "20ms"')) as api:
        store = api.service.store
        store._thread.submit(
            store._run, lambda disk: disk.one("PRAGMA max_page_count = 1")
        ).result()
        until(lambda: api.health()["journal"] == "in memory")
        until(lambda: api.health()["journal"] == "ok")
    assert 0 < plant.journal("SELECT count(*) FROM cycles WHERE NOT live")[0][0] < 6000
    assert history.report("--to", "2026-04-01")["condensing_h"] == pytest.approx(100)


def test_a_journal_that_has_outgrown_its_limit_says_so(history, plant):
    history.add("2026-03-01T00:00Z", 1500, every=3600, fuel_flow=noisy)
    with running_service(plant.config(service='max_size = "1MB"')) as api:
        until(lambda: "outgrown max_size" in api.alarm("outlet_stalled")["message"])
        assert "before their retention" in api.alarm("outlet_stalled")["message"]
    assert history.report("--to", "2026-06-01")["condensing_h"] == pytest.approx(1500)
