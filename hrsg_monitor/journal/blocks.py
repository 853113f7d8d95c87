"""Blocks: the cycles of a closed hour, packed by column.

A block holds a matrix of bytes with a row for each cycle. It is stored column by column, so that
the bytes that seldom change lie together, and then compressed with Zstandard. Nothing is rounded.
"""

import json
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import zstandard

from hrsg_monitor import times
from hrsg_monitor.journal import audit
from hrsg_monitor.journal.cycle_series import FLOAT, Series, Setup, runs, setup_by_id
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.files import STORAGE_ERRORS
from hrsg_monitor.readings.quality import Codes
from hrsg_monitor.thermo.numerics.arrays import Mask

log = logging.getLogger(__name__)

_INTEGER = np.dtype("<i8")
_HEAD = np.dtype([("time", _INTEGER), ("duration", _INTEGER), ("live", "?"), ("quality", "u1")])
_END_OF_TEXTS = b"\n"


class _Codecs(threading.local):
    """Each thread needs its own."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=3, write_checksum=True).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


CODEC = _Codecs()


class Block(NamedTuple):
    id: int
    hrsg: str
    hour: int
    setup: int
    cycle_count: int
    revision: int
    due_bits: bytes
    packed: bytes


COLUMNS = "id, hrsg, hour, setup, count, revision, due_bits, packed"


def add(journal: Journal, series: Series) -> None:
    """Stores a block for each hour of the series."""
    head = np.rec.fromarrays([series.times, series.durations, series.live, series.quality], _HEAD)
    figures = np.ascontiguousarray(series.figures, FLOAT)
    parts = (np.asarray(head)[:, np.newaxis], series.packed_readings, figures)
    matrix = np.hstack([part.view(np.uint8) for part in parts])
    hours, rows = journal.calendar.hours_of(series.times), []
    for run in runs(hours):
        moments, durations = series.times[run].tolist(), series.durations[run].tolist()
        texts = json.dumps([series.faults[run].tolist(), series.outdated[run].tolist()])
        sample = durations[0].to_bytes(8, "little") + series.packed_readings[run.start].tobytes()
        rows.append(
            (
                series.hrsg,
                int(hours[run.start]),
                moments[0],
                moments[-1],
                moments[-1] + durations[-1],
                len(moments),
                sum(durations),
                series.setup.id,
                bool(series.live[run].any()),
                *_due_columns(series.times[run], series.due[run]),
                sample,
                CODEC.compress(texts.encode() + _END_OF_TEXTS + matrix[run].T.tobytes()),
            )
        )
    journal.db.executemany(
        """INSERT INTO blocks (hrsg, hour, time, last, stop, count, duration, setup, live,
                               due, newest_due, due_bits, sample, packed)
           VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)""",
        rows,
    )


def _due_columns(moments: Any, due: Mask) -> tuple[int, int, bytes]:
    waiting = moments[due]
    return waiting.size, int(waiting[-1]) if waiting.size else 0, np.packbits(due).tobytes()


def set_due(journal: Journal, block: Block, series: Series, due: Mask, revision: int) -> None:
    journal.db.execute(
        "UPDATE blocks SET due = ?, newest_due = ?, due_bits = ?, revision = ? WHERE id = ?",
        (*_due_columns(series.times, due), revision, block.id),
    )


def select(journal: Journal, condition: str, *parameters: Any) -> list[Block]:
    rows = journal.rows(f"SELECT {COLUMNS} FROM blocks WHERE {condition}", *parameters)
    return list(map(Block._make, rows))


def of_hours(journal: Journal, hrsg: str, first: int, beyond: int) -> list[Block]:
    in_hours = "hrsg = ? AND hour >= ? AND hour < ? ORDER BY hour, id"
    return select(journal, in_hours, hrsg, first, beyond)


class _Opened(NamedTuple):
    block: Block
    texts: list[list[str | None]]
    matrix: Codes


def unpacked(journal: Journal, blocks: Sequence[Block]) -> Iterator[Series]:
    """The cycles of one unit's blocks. A damaged block is reported, and left out."""
    opened = filter(None, (_open(journal, block) for block in blocks))
    for (setup_id, _), alike in groupby(opened, lambda o: (o.block.setup, o.matrix.shape[1])):
        yield _as_series(setup_by_id(journal, setup_id), list(alike))


def _open(journal: Journal, block: Block) -> _Opened | None:
    try:
        content = CODEC.decompress(block.packed)
        texts_end = content.index(_END_OF_TEXTS)
        columns = np.frombuffer(content, np.uint8, offset=texts_end + 1)
        matrix = columns.reshape(-1, block.cycle_count).T
        return _Opened(block, json.loads(content[:texts_end]), matrix)
    except (zstandard.ZstdError, ValueError, TypeError, MemoryError):
        _give_up(journal, block)
        return None


def _as_series(setup: Setup, opened: Sequence[_Opened]) -> Series:
    def part(first: int, beyond: int, kind: np.dtype[Any]) -> Any:
        whole = np.empty((sum(o.block.cycle_count for o in opened), beyond - first), np.uint8)
        return np.concatenate([o.matrix[:, first:beyond] for o in opened], out=whole).view(kind)

    width = opened[0].matrix.shape[1]
    figures_start = width - FLOAT.itemsize * len(setup.value_names)
    head = part(0, _HEAD.itemsize, _HEAD)[:, 0]
    return Series(
        opened[0].block.hrsg,
        setup,
        head["time"].copy(),
        head["duration"].copy(),
        head["live"].copy(),
        head["quality"].copy(),
        np.array([text for o in opened for text in o.texts[0]], object),
        np.array([text for o in opened for text in o.texts[1]], object),
        part(_HEAD.itemsize, figures_start, np.dtype(np.uint8)),
        part(figures_start, width, FLOAT),
        np.concatenate([_due_of(o.block) for o in opened]),
    )


def _due_of(block: Block) -> Mask:
    bits = np.frombuffer(block.due_bits, np.uint8)
    return np.unpackbits(bits, count=block.cycle_count).view(bool)


def samples(journal: Journal, hrsg: str, start: int, stop: int) -> Iterator[Series]:
    """The readings of each hour's first cycle, with no figures. No block has to be unpacked."""
    rows = journal.rows(
        """SELECT min(time), setup, sample FROM blocks
           WHERE hrsg = ? AND hour >= ? AND hour < ? GROUP BY hour ORDER BY hour""",
        *(hrsg, start, stop),
    )
    for (setup_id, _), alike in groupby(rows, lambda row: (row[1], len(row[2]))):
        moments, _, packed = zip(*alike, strict=True)
        matrix = np.frombuffer(b"".join(packed), np.uint8).reshape(len(moments), -1)
        durations = matrix[:, : _INTEGER.itemsize].copy().view(_INTEGER)[:, 0]
        readings, setup = matrix[:, _INTEGER.itemsize :], setup_by_id(journal, setup_id)
        figures = np.full((len(moments), len(setup.value_names)), np.nan)
        yield Series.new(hrsg, setup, np.array(moments), durations, readings, figures)


def _give_up(journal: Journal, block: Block) -> None:
    """Removes a damaged block. The hour keeps its totals if its rollup is up to date."""
    text = (
        f"The stored cycles of {block.hrsg} in the hour from "
        f"{times.iso(block.hour, journal.calendar.zone)} are damaged, and cannot be read."
    )
    log.error("%s", text)
    with suppress(*STORAGE_ERRORS), journal.transaction():
        journal.db.execute("DELETE FROM blocks WHERE id = ?", (block.id,))
        if journal.db.changes():
            query = "SELECT stale FROM hours WHERE hrsg = ? AND start = ?"
            if not journal.one(query, block.hrsg, block.hour):
                keep_only_rollup(journal, block.hrsg, block.hour)
            journal.set_meta("damaged_block", text)
            audit.record(journal, "history", "", text)


def keep_only_rollup(journal: Journal, hrsg: str, start: int) -> None:
    """Removes an hour's cycles, so that its rollup stands for them from now on."""
    journal.db.execute(
        """UPDATE hours SET kept = 0, expired = x'' WHERE hrsg = :hrsg AND start = :start;
           UPDATE instrument_hours SET expired = 1 WHERE hrsg = :hrsg AND start = :start;
           DELETE FROM cycles WHERE hrsg = :hrsg AND time >= :start AND time < :stop;
           DELETE FROM blocks WHERE hrsg = :hrsg AND hour = :start;
           -- InfluxDB now holds the only copy of these cycles, so nothing may be deleted there.
           DELETE FROM purges WHERE hrsg = :hrsg AND start < :stop AND stop > :start""",
        {"hrsg": hrsg, "start": start, "stop": start + times.HOUR},
    )
