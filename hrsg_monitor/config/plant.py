"""The configuration once it has been checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hrsg_monitor.alarms.rules import Rule
from hrsg_monitor.config.sections import (
    InfluxSection,
    NotifySection,
    OpcUaServerSection,
    PricesSection,
    ServiceSection,
    SourceSection,
    WebSection,
)
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.errors import require_choice
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.components import COMPONENTS
from hrsg_monitor.times import MINUTE, SECOND


@dataclass(frozen=True)
class Unit:
    name: str
    model: UnitModel
    tags: Mapping[str, Tag]
    rules: tuple[Rule, ...]
    startup_time: int
    baseline: tuple[int, int] | None  # when the exchanger was known to be clean
    wash_cost: float | None

    def max_age(self, name: str, spacing: Any) -> Any:
        """How long a reading holds, where new ones come at this spacing (a number or an array)."""
        stated = self.tags[name].max_age
        least = 15 * MINUTE if name in COMPONENTS else 5 * SECOND
        return np.maximum(3 * spacing, least) if stated is None else stated


@dataclass(frozen=True)
class Config:
    path: Path
    service: ServiceSection
    web: WebSection
    influxdb: InfluxSection | None
    sources: Mapping[str, SourceSection]
    units: Mapping[str, Unit]
    notify: Mapping[str, NotifySection]
    opcua_server: OpcUaServerSection | None
    prices: PricesSection
    service_rules: tuple[Rule, ...]

    def chosen(self, name: str | None) -> list[Unit]:
        """The unit of this name, or all of them."""
        if name is None:
            return list(self.units.values())
        require_choice("The unit", name, self.units)
        return [self.units[name]]
