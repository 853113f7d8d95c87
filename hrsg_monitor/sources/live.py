"""The points and collectors of a whole configuration."""

from dataclasses import dataclass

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
        "read live. Give it a source, or use `backfill`."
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
