"""The configuration once it has been checked."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hrsg_monitor.alarms.rules import Rule
from hrsg_monitor.config.protocols import SourceSection
from hrsg_monitor.config.sections import (
    InfluxSection,
    NotifySection,
    OpcUaServerSection,
    PricesSection,
    ServiceSection,
    WebSection,
)
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.config.written import Written
from hrsg_monitor.errors import require_choice
from hrsg_monitor.readings.instruments import FUEL_INPUTS, MIN_FUEL_AGE, input_of
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.times import SECOND
from hrsg_monitor.units.display import Display


@dataclass(frozen=True)
class Unit:
    name: str
    model: UnitModel
    tags: Mapping[str, Tag]  # by the name of their instrument
    rules: tuple[Rule, ...]
    startup_time: int
    baseline: tuple[int, int] | None  # when the exchanger was known to be clean
    wash_cost: float | None
    alarms_without_input: tuple[Rule, ...]  # configured, and off because a signal is missing

    @property
    def reads_only_files(self) -> bool:
        tags = self.tags.values()
        return any(tag.column for tag in tags) and not any(tag.source for tag in tags)

    def usual_max_age(self, name: str, spacing: Any) -> Any:
        """How long a reading stays valid by default. `spacing` is a number or an array."""
        of_fuel = input_of(name) in FUEL_INPUTS
        return np.maximum(3 * spacing, MIN_FUEL_AGE if of_fuel else 5 * SECOND)

    def max_age(self, name: str, spacing: Any) -> Any:
        stated = self.tags[name].max_age
        return self.usual_max_age(name, spacing) if stated is None else stated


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
    written: Written

    @cached_property
    def edition(self) -> str:
        """A hash of the file's settings. An open page reloads itself when this changes."""
        return hashlib.sha256(str(self.written).encode()).hexdigest()[:12]  # secrets print as stars

    @cached_property
    def display(self) -> Display:
        """The units in which people read figures."""
        is_us = self.service.units == "us"
        stated = self.web.temperature_unit
        return Display(is_us, in_fahrenheit=stated == "degF" if stated else is_us)

    def chosen(self, name: str | None) -> list[Unit]:
        """The unit of this name, or all of them."""
        if name is None:
            return list(self.units.values())
        require_choice("The unit", name, self.units)
        return [self.units[name]]
