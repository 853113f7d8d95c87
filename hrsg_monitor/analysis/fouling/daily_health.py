"""Keeps each day's heat, as a share of the clean exchanger's, ready for InfluxDB."""

from collections.abc import Mapping
from typing import NamedTuple

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.database import Journal

_UNCHANGED = 0.05  # points; each new day moves the fit of all the others by less


class DailyHealth(NamedTuple):
    hrsg: str
    heat_pct: Mapping[int, float]  # by each day's noon

    def store(self, journal: Journal) -> None:
        """A day that is stored and no longer has a value is withdrawn."""
        query = "SELECT time, heat_of_clean_pct FROM health_days WHERE hrsg = ? AND NOT withdrawn"
        with journal.transaction():
            stored = dict(journal.db.execute(query, (self.hrsg,)))
            journal.db.executemany(
                """INSERT INTO health_days (hrsg, time, heat_of_clean_pct) VALUES (?, ?, ?)
                   ON CONFLICT DO UPDATE SET heat_of_clean_pct = excluded.heat_of_clean_pct,
                       withdrawn = 0, due = due + 1""",
                [
                    (self.hrsg, day, value)
                    for day, value in self.heat_pct.items()
                    if day not in stored or abs(value - stored[day]) > _UNCHANGED
                ],
            )
            journal.db.executemany(
                "UPDATE health_days SET withdrawn = 1, due = due + 1 WHERE hrsg = ? AND time = ?",
                [(self.hrsg, day) for day in stored.keys() - self.heat_pct.keys()],
            )


def daily_health(journal: Journal, unit: Unit) -> DailyHealth:
    """Over all of the unit's history. It is empty while there is no verdict on fouling."""
    rollups.refresh(journal, unit.name)
    period = cycles.span(journal, unit.name) or (times.EARLIEST, times.now())
    found = detection.assess(journal, unit, *period, PricesSection())
    return DailyHealth(unit.name, dict(zip(found.days, found.heat_pct, strict=False)))
