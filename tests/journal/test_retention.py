import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import outbox, retention
from hrsg_monitor.times import DAY, HOUR, YEAR


@pytest.fixture
def journal(history):
    history.add("2026-03-01T00:00Z", 10 * 360, every=10)
    with history.journal() as journal:
        yield journal


def hours_kept(journal):
    return [
        hour
        for (hour,) in journal.db.execute(
            f"SELECT DISTINCT time / {HOUR} % 24 FROM cycles ORDER BY time"
        )
    ]


def expire(journal, limits, ahead):
    while retention.expire_by_age(journal, "unit1", limits, times.now() + ahead):
        pass
    return hours_kept(journal)


def test_rollups_outlive_the_cycles(history, journal):
    before, limits = history.report(), retention.Limits(3 * HOUR, 10**9, delivering=False)
    assert len(expire(journal, limits, ahead=0)) == 10  # the age counts from the import
    assert expire(journal, limits, ahead=DAY) == [6, 7, 8, 9]
    assert history.report() == pytest.approx(before)
    assert "6 hours are past retention" in history.cli("recalculate", history.config).out
    history.add("2026-03-01T00:00Z", 10 * 360, every=10)
    assert history.report() == pytest.approx(before)


def test_a_clock_that_leaps_ahead_removes_nothing(journal):
    assert (
        len(expire(journal, retention.Limits(DAY, 10**9, delivering=False), ahead=50 * YEAR)) == 10
    )


def test_undelivered_cycles_go_only_at_the_cap_oldest_first_and_are_counted(journal):
    outbox.delivered(journal, outbox.next_batch(journal, 2 * 360), [])
    assert expire(journal, retention.Limits(HOUR, 10**9, delivering=True), ahead=DAY) == list(
        range(8)
    )
    outbox.delivered(journal, outbox.next_batch(journal, 360), [])
    limits = retention.Limits(YEAR, int(journal.size * 0.7), delivering=True)
    while retention.expire_for_room(journal, limits):
        pass
    kept = hours_kept(journal)
    assert 0 < len(kept) < 7
    assert kept == list(range(7 - len(kept), 7))
    assert journal.meta("dropped_cycles") == 360 * (7 - len(kept))
    assert journal.size <= limits.max_size
