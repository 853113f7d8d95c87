"""Summaries as the journal stores them: a compressed matrix, with its fields in one order."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import zstandard

from hrsg_monitor import times
from hrsg_monitor.journal.aggregates.summary import Summary, Times
from hrsg_monitor.journal.blocks import CODEC
from hrsg_monitor.journal.cycle_series import FLOAT
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import Level

log = logging.getLogger(__name__)

_LONGEST_MONTH = 32 * times.DAY


def field_names(journal: Journal) -> list[str]:
    return [name for (name,) in journal.rows("SELECT name FROM fields ORDER BY position")]


def unpack(
    journal: Journal, rows: Iterable[tuple[int, bytes]], names: Sequence[str] | None
) -> Summary:
    """From pairs of a start and a stored summary. A damaged summary counts as no data."""
    known = field_names(journal)
    positions = np.array([i for i, name in enumerate(known) if names is None or name in names], int)
    # An older summary is shorter, because it lacks the fields that were added after it was stored.
    blank = Summary.empty(np.zeros(1, np.int64), known).statistics[:, :, 0]
    starts, matrices = [], []
    for start, blob in rows:
        try:
            content = CODEC.decompress(blob) if blob.startswith(zstandard.FRAME_HEADER) else blob
            matrix = np.frombuffer(content, FLOAT).reshape(6, -1)
        except (zstandard.ZstdError, ValueError, MemoryError):
            log.error("The stored summary from %s is damaged, and is left out.", times.iso(start))
            continue
        if matrix.shape[1] < len(known):
            matrix = np.hstack([matrix, blank[:, matrix.shape[1] :]])
        starts.append(start)
        matrices.append(matrix.take(positions, axis=1))
    statistics = np.array(matrices).reshape(len(starts), 6, len(positions)).transpose(1, 2, 0)
    return Summary(np.array(starts, np.int64), tuple(known[p] for p in positions), statistics)


def save(journal: Journal, hrsg: str, level: Level, parts: Sequence[Summary], edges: Times) -> None:
    """Stores a rollup for each pair of edges. An hour with no data gets none."""
    known = field_names(journal)
    for name in dict.fromkeys(name for part in parts for name in part.names if name not in known):
        journal.db.execute("INSERT INTO fields VALUES (?, ?)", (len(known), name))
        known.append(name)
    matrices = Summary.gathered(parts, edges, known).statistics.astype(FLOAT).transpose(2, 0, 1)
    spans = np.arange(edges.size - 1)
    if level == "hour":
        spans = np.unique(
            edges.searchsorted(np.concatenate([p.starts for p in parts]), "right") - 1
        )
    journal.db.execute(
        "DELETE FROM rollups WHERE hrsg = ? AND level = ? AND start >= ? AND start < ?",
        (hrsg, level, int(edges[0]), int(edges[-1])),
    )
    journal.db.executemany(
        "INSERT INTO rollups (hrsg, level, start, stop, summary) VALUES (?, ?, ?, ?, ?)",
        [
            (hrsg, level, int(edges[i]), int(edges[i + 1]), CODEC.compress(matrices[i].tobytes()))
            for i in spans
        ],
    )


def forget_days_and_months(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Removes those of any time zone that overlap these hours, which have changed."""
    journal.db.execute(
        """DELETE FROM rollups WHERE hrsg = :hrsg AND level IN ('day', 'month')
               AND start > :earliest AND start < :stop AND coalesce(stop, :stop) > :start""",
        {"hrsg": hrsg, "earliest": start - _LONGEST_MONTH, "start": start, "stop": stop},
    )
