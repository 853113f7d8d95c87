"""`backfill --from-sources`: from the history that a server keeps to the journal."""

import asyncio
from collections.abc import Sequence

import numpy as np

from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.config.protocols import protocol
from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.spool import READING, Spool
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.replay.importing import (
    Backfilled,
    Plan,
    Progress,
    new_spool,
    require_room,
    store,
)
from hrsg_monitor.sources.live_sources import sources_and_points

# Readings get no special mark, since a server's history holds the same values that it serves live.
_AS_LIVE = 0


class NoHistoryError(InputError):
    """The sources keep too little history for any unit."""


def backfill_from_sources(
    config: Config,
    units: Sequence[Unit],
    period: tuple[int, int],
    output: ResultWriter | None,
    progress: Progress,
) -> Backfilled:
    folder, notes = config.service.data_dir, list[str]()
    with new_spool(folder) as spool:
        refusals = asyncio.run(_fetch(config, units, period, spool, progress))
        plans = [plan for unit in units if (plan := _plan(unit, spool, refusals, notes))]
        if not plans:
            advice = "Check the period, or export the tags from the historian to a file."
            raise NoHistoryError("\n".join([*notes, advice]))
        require_room(output, plans, spool)
        with Journal.in_folder(folder, config.service.zone, create=True) as journal:
            step = config.service.interval
            summaries = [store(journal, plan, spool, step, output, progress) for plan in plans]
        count = sum(spool.count(key) for plan in plans for key in plan.columns.values() if key)
    return Backfilled(count, summaries, notes)


async def _fetch(
    config: Config, units: Sequence[Unit], period: tuple[int, int], spool: Spool, progress: Progress
) -> dict[str, str]:
    """Fills the spool. Gives the reason for each series that a source has refused."""
    refusals: dict[str, str] = {}
    names = {unit.name for unit in units}
    for source in sources_and_points(config)[0].values():
        kind, settings = protocol(source.protocol), config.sources[source.name]
        points = [point for point in source.points if point.hrsg in names]
        if not (points and kind.has_history):
            refusals |= {_key(p.hrsg, p.name): f"{kind.title} has no history" for p in points}
            continue
        read = kind.part("history").read_history
        async for point, rows, refusal in read(settings, config.service.data_dir, points, *period):
            spool.add(_key(point.hrsg, point.name), np.array(rows, READING))
            refusals[_key(point.hrsg, point.name)] = refusal
            progress(f"Reading {source.name}", (points.index(point) + 1) / len(points))
    return refusals


def _plan(unit: Unit, spool: Spool, refusals: dict[str, str], notes: list[str]) -> Plan | None:
    keys = {name: _key(unit.name, name) for name in unit.model.measured}
    found = {name: key for name, key in keys.items() if key in spool}
    available = [name for name in keys if name in found or unit.tags[name].fallback is not None]
    by_cause: dict[str, list[str]] = {}
    for name in (name for name in keys if name not in available):
        by_cause.setdefault(refusals.get(keys[name]) or "no readings in that period", []).append(
            name
        )
    lacking = "; ".join(f"{', '.join(names)} ({cause})" for cause, names in by_cause.items())
    model = unit.model.with_only(available) if found else None
    if model is None:
        notes.append(f"{unit.name} cannot do without {lacking or 'a tag that has a history'}.")
        return None
    if lacking:
        notes.append(f"{unit.name} is computed without {lacking}.")
    return Plan(unit, model, {name: found.get(name) for name in model.measured}, _AS_LIVE)


def _key(hrsg: str, instrument: str) -> str:
    return f"{hrsg}/{instrument}"
