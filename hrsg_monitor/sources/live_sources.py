"""The points and collectors of a whole configuration."""

from dataclasses import dataclass
from typing import Any

from hrsg_monitor.config import Config
from hrsg_monitor.config.protocols import every_protocol
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.instruments import GUARDS
from hrsg_monitor.sources.collector import Collector, Point, Source


@dataclass(frozen=True)
class LiveSources:
    sources: dict[str, Source]
    points: dict[str, dict[str, Point]]  # by unit, then in the order of its model's `measured`
    collectors: list[Collector]


def require_live_tags(config: Config) -> None:
    """A tag with only a column can serve a backfill, but the service has nowhere to read it."""
    lines = [
        f"{config.path}: hrsg.{unit.name}: {name} has a column but no source, so it cannot be "
        "read live. Give it a source. For an export file, use `backfill`, and then `view`."
        for unit in config.units.values()
        for name in unit.model.measured
        if unit.tags[name].source is None
    ]
    if lines:
        raise InputError("\n".join(lines))


def sources_and_points(config: Config) -> tuple[dict[str, Source], dict[str, dict[str, Point]]]:
    """The sources that have tags, and the points of those tags by unit and instrument."""
    tick = config.service.interval
    sources = {
        name: Source(name, table.protocol, ", ".join(table.urls), max(table.interval or 0, tick))
        for name, table in config.sources.items()
    }
    points: dict[str, dict[str, Point]] = {name: {} for name in config.units}
    for unit in config.units.values():
        for instrument in (i for i in unit.model.instruments if i.constant is None):
            name, tag = instrument.name, unit.tags[instrument.name]
            if source := sources.get(tag.source or ""):
                takes_boolean = instrument.is_flag or instrument.input in GUARDS
                max_age = int(unit.usual_max_age(name, source.interval))
                point = Point(unit.name, name, tag, tag.address, takes_boolean, max_age)
                points[unit.name][name] = point
                source.points.append(point)
    return {name: source for name, source in sources.items() if source.points}, points


def live_sources(config: Config) -> LiveSources:
    require_live_tags(config)
    sources, points = sources_and_points(config)
    collectors: list[Collector] = []
    for protocol in every_protocol():
        if own := {
            s: config.sources[s.name] for s in sources.values() if s.protocol == protocol.name
        }:
            collectors += protocol.part("collector").collectors(own, config.service)
    return LiveSources(sources, points, collectors)


def changed_sources(config: Config, running: Config, live: LiveSources) -> LiveSources:
    """The sources of a changed configuration. A connection whose tags are the same is kept."""
    new = live_sources(config)

    def what_it_reads(collector: Collector, of: Config) -> list[Any]:
        return [
            (
                s.name,
                of.sources[s.name],
                [(p.hrsg, p.name, p.tag, p.takes_boolean) for p in s.points],
            )
            for s in collector.sources
        ]

    old = {c.sources[0].name: c for c in live.collectors}
    collectors = []
    for collector in new.collectors:
        kept = old.get(collector.sources[0].name)
        is_same = kept and what_it_reads(kept, running) == what_it_reads(collector, config)
        collectors.append(kept if kept and is_same else collector)
    sources = {source.name: source for collector in collectors for source in collector.sources}
    for point in (point for source in sources.values() for point in source.points):
        new.points[point.hrsg][point.name] = point
    return LiveSources({name: sources[name] for name in new.sources}, new.points, collectors)


def carry_readings(old: LiveSources, new: LiveSources) -> None:
    """Copies the latest readings, so that they stay valid while a changed source reconnects."""
    for source in new.sources.values():
        before = old.sources.get(source.name)
        if before is None or before is source or before.url != source.url:
            continue
        source.up, source.error = before.up, before.error
        for point in source.points:
            read = old.points.get(point.hrsg, {}).get(point.name)
            if (
                read
                and read.read_at is not None
                and (read.tag.source, read.address) == (source.name, point.address)
            ):
                point.record(read.raw, read.status, read.detail, read.read_at)
