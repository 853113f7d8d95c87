"""The points and collectors of a whole configuration."""

from dataclasses import dataclass

from hrsg_monitor.config import Config
from hrsg_monitor.config.sections import ModbusSection
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.instruments import GUARDS
from hrsg_monitor.sources.collector import Collector, Point, Source
from hrsg_monitor.sources.modbus.collector import ModbusCollector
from hrsg_monitor.sources.opcua.collector import OpcUaCollector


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


def live_sources(config: Config) -> LiveSources:
    require_live_tags(config)
    tick = config.service.interval
    sources = {
        name: Source(name, settings.protocol, settings.url, max(settings.interval or 0, tick))
        for name, settings in config.sources.items()
    }
    points: dict[str, dict[str, Point]] = {name: {} for name in config.units}
    for unit in config.units.values():
        for instrument in (i for i in unit.model.instruments if i.constant is None):
            name, tag = instrument.name, unit.tags[instrument.name]
            source, takes_boolean = (
                sources[tag.source or ""],
                instrument.is_flag or instrument.input in GUARDS,
            )
            max_age = int(unit.usual_max_age(name, source.interval))
            point = Point(unit.name, name, tag, takes_boolean, max_age)
            points[unit.name][name] = point
            source.points.append(point)
    sources = {name: source for name, source in sources.items() if source.points}
    collectors: list[Collector] = []
    links: dict[str, dict[Source, ModbusSection]] = {}
    for name, source in sources.items():
        settings = config.sources[name]
        if isinstance(settings, ModbusSection):
            links.setdefault(settings.url, {})[source] = settings
        else:
            collectors.append(OpcUaCollector(source, settings, config.service.data_dir, tick))
    collectors += [ModbusCollector(sharing, tick) for sharing in links.values()]
    return LiveSources(sources, points, collectors)
