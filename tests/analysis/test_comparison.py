"""One period against another."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hrsg_monitor import times
from hrsg_monitor.analysis.comparison import period_from, year_before
from hrsg_monitor.journal.periods import Calendar
from hrsg_simulators.seasons import Season
from tests.support.report_text import pages_of

BERLIN = Calendar(ZoneInfo("Europe/Berlin"))


def local(*days):
    return tuple(times.parse_time(day, BERLIN.zone) for day in days)


def test_the_other_period_follows_the_calendar():
    assert year_before(BERLIN, local("2024-02-29", "2024-04-01")) == local(
        "2023-03-01", "2023-04-01"
    )
    (february,) = local("2025-02-01")
    months, days = local("2025-12-01", "2026-02-01"), local("2025-12-01", "2026-01-30")
    assert period_from(BERLIN, months, february) == local("2025-02-01", "2025-04-01")
    assert period_from(BERLIN, days, february) == local("2025-02-01", "2025-04-02")


@pytest.mark.slow
def test_a_winter_after_a_wash_is_better_than_the_last_at_equal_conditions(cli, tmp_path):
    """The second winter is milder and has less load. The truth is the simulator's own."""
    season = Season("plain", days=790, every=7200)
    day, conditions = season.day, season.conditions
    conditions.deposit[:] = np.where(day < 500, 5 * np.clip((day - 60) / 340, 0, 1), 0)
    conditions.power[0, day > 600] -= 12
    conditions.ambient_temperature[0, day > 600] += 3
    config, export = season.write(tmp_path)
    cli("backfill", config, export)
    flags = ("--from", "2026-12-01", "--to", "2027-03-01", "--compare-with", "last-year")
    found = cli("report", config, "--json", *flags).json()

    def change_mwh(name):
        kilowatts = season.truth[name].to_numpy()
        first, second = (kilowatts[(day >= start) & (day < start + 90)] for start in (334, 699))
        return 2 * (second.sum() - first.sum()) / 1000

    assert (found["change_from"][:10], found["change_to"][:10]) == ("2025-12-01", "2026-03-01")
    assert found["change_mwh"] == pytest.approx(change_mwh("recovered_heat_kw"), rel=0.1)
    assert found["change_fouling_mwh"] == pytest.approx(-change_mwh("fouling_loss_kw"), rel=0.2)
    assert found["change_fouling_mwh"] > 0 > found["change_load_mwh"]


def test_fouling_has_no_part_and_no_money_where_there_is_no_verdict(cli, tmp_path):
    """A water bypass looks like a deposit on the coolant side, so the data cannot tell."""
    config, export = Season("water-bypass", days=100, every=7200).write(tmp_path)
    cli("backfill", config, export)
    found = cli("report", config, "--json").json()
    assert (found["fouling_verdict"], found["fouling_lost_mwh"]) == ("cannot tell", None)
    assert "change_fouling_mwh" not in found
    first, months, details = pages_of(cli, config)
    assert "took about" not in first
    assert "Fouling cannot be told" in months
    assert "Fouling: the data cannot tell" in details


def test_a_chosen_period_may_be_the_later_one(history):
    history.add("2026-03-01T00:00Z", 96, every=3600, running=lambda hour: int(hour < 84))
    flags = ("--to", "2026-03-02", "--compare-with", "2026-03-04")
    found = history.report(*flags)
    assert found["change_hours_mwh"] == pytest.approx(found["recovered_heat_mwh"] / 2)
    assert "Against 4 March 2026" in pages_of(history.cli, history.config, *flags)[1]
