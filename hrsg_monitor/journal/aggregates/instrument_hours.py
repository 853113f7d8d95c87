"""Each hour's record of the instruments' health. Like a rollup, it stays when cycles expire."""

import json
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hrsg_monitor.journal.cycle_series import Series, setup_by_id
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.explain.health import Coverage, Health, TimeInStatus, times_in_status
from hrsg_monitor.times import HOUR


def rebuild(journal: Journal, hrsg: str, start: int, stop: int, pages: Sequence[Series]) -> None:
    """Rebuilds these whole hours from their cycles. The records of expired cycles are kept."""
    in_span = "hrsg = :hrsg AND start >= :start AND start < :stop"
    journal.db.execute(
        f"""DELETE FROM instrument_hours WHERE {in_span} AND NOT expired""",
        {"hrsg": hrsg, "start": start, "stop": stop},
    )
    rows = []
    for series in (series for series in pages if series.has_statuses):
        times, durations, status = series.times, series.durations, series.statuses()
        edges = times.searchsorted(np.arange(start, stop + 1, HOUR)).tolist()
        for hour, (first, beyond) in enumerate(pairwise(edges)):
            if first < beyond:
                part = slice(first, beyond)
                found = times_in_status(
                    series.setup.reading_names, times[part], durations[part], status[:, part]
                )
                span = int(times[first]), int(times[beyond - 1] + durations[beyond - 1])
                record = (
                    series.setup.id,
                    int(durations[part].sum()),
                    *span,
                    json.dumps(list(found)),
                )
                rows.append((hrsg, start + hour * HOUR, *record))
    journal.db.executemany("INSERT INTO instrument_hours VALUES (?, ?, ?, ?, ?, ?, ?, 0)", rows)


def health(journal: Journal, hrsg: str, start: int, stop: int) -> Health:
    """The health in the hours that overlap the period. Call `rollups.refresh` first."""
    found = Health()
    for setup, duration, first, last, listed in journal.db.execute(
        "SELECT setup, duration, first, last, spells FROM instrument_hours "
        "WHERE hrsg = ? AND start > ? AND start < ? ORDER BY first",
        (hrsg, start - HOUR, stop),
    ).fetchall():
        found.add_coverage(
            Coverage(setup_by_id(journal, setup).reading_names, duration, first, last)
        )
        found.add_times_in_status(TimeInStatus(*entry) for entry in json.loads(listed))
    return found
