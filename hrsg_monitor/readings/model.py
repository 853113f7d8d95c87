"""A unit as the calculation sees it, free of where its readings come from."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from hrsg_monitor.readings.units import Conversion
from hrsg_monitor.thermo.arrays import Array
from hrsg_monitor.thermo.calculation import missing_signals
from hrsg_monitor.thermo.components import COMPONENTS
from hrsg_monitor.thermo.fuel_content import fixed_fuel_inputs, fuel_inputs
from hrsg_monitor.thermo.fuels import Fuel
from hrsg_monitor.thermo.iso6976 import gas_properties
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.results import RESULTS, Results
from hrsg_monitor.thermo.settings import Choices, Settings
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS, SIGNALS, Signal
from hrsg_monitor.thermo.solver import solve

# Everything that can be read from a plant.
INPUTS: dict[str, Signal] = SIGNALS | {
    name: Signal(f"{name} in the fuel", "%", 0, 103, zero_noise=0.05) for name in COMPONENTS
}
FLOW_OF_FUEL = {"fuel_flow": "fuel", "second_fuel_flow": "second_fuel"}
_WATER_DENSITY = 999.1  # kg/m³ at 15 °C


@dataclass(frozen=True)
class Channel:
    """One input. `constant`, `fallback` and `above` are in its own unit, the rest in standard."""

    name: str
    low: float
    high: float
    conversion: Conversion = field(default_factory=Conversion)
    constant: float | None = None
    fallback: float | None = None
    above: float | None = None  # makes true/false of a number, which `low` and `high` then bound
    invert: bool = False
    uncertainty: float = 0.0
    relative_uncertainty: float = 0.0

    @property
    def signal(self) -> Signal:
        return INPUTS[self.name]

    @property
    def is_flag(self) -> bool:
        return self.signal.is_flag

    @property
    def is_uncertain(self) -> bool:
        return bool(self.uncertainty or self.relative_uncertainty)


@dataclass(frozen=True, eq=False)
class UnitModel:
    name: str
    channels: tuple[Channel, ...]
    fuel: Fuel  # a gas takes its analysis from the channels
    second_fuel: Fuel | None = None
    settings: Settings = field(default_factory=Settings)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @cached_property
    def measured(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels if channel.constant is None)

    @cached_property
    def result_names(self) -> tuple[str, ...]:
        uncertain = any(channel.is_uncertain for channel in self.channels)
        signals = tuple(name for name in self.names if name in CALCULATION_SIGNALS)
        found = _result_names(signals, uncertain, self.settings.choices)
        return (*(name for name in RESULTS if name in found), "minutes_to_crossing")

    @cached_property
    def description(self) -> str:
        """All that decides this unit's results, as JSON."""
        channels = {channel.name: asdict(channel) for channel in self.channels}
        described = {"version": _product_version(), "channels": channels, **self._fixed()}
        return json.dumps(described, sort_keys=True)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.description.encode()).hexdigest()[:12]

    @property
    def structure(self) -> str:
        """Units with the same structure can be computed side by side, as one array.

        Their fuels, numeric settings, constants and units of measure may all differ.
        """
        channels = [
            (
                c.name,
                c.constant is None,
                c.is_uncertain,
                asdict(replace(c.conversion, scale=1, offset=0)),
            )
            for c in self.channels
            if c.name not in COMPONENTS or c.constant is None or c.is_uncertain
        ]
        return json.dumps([channels, self.fuel.kind == "gas", asdict(self.settings.choices)])

    def _fixed(self) -> dict[str, Any]:
        return {
            "fuel": _plain(replace(self.fuel, analysis={})),
            "second_fuel": self.second_fuel and _plain(self.second_fuel),
            "settings": asdict(self.settings),
        }

    def with_only(self, recorded: Collection[str]) -> "UnitModel | None":
        """This unit with no readings but these. None if it cannot do without the others."""
        left_out = set(self.measured) - set(recorded)
        if not left_out:
            return self
        kept = tuple(channel for channel in self.channels if channel.name not in left_out)
        # Leaving out one of these would not remove results, but change them.
        decisive = {
            *COMPONENTS,
            "on_second_fuel",
            "second_fuel_flow",
            "injected_water",
            "gas_pressure",
        }
        if any(channel.conversion.gauge for channel in kept) or "air_moisture" not in recorded:
            decisive.add("ambient_pressure")
        if "second_fuel_flow" in self.names:
            decisive.add("fuel_flow")
        if left_out & decisive or missing_signals([channel.name for channel in kept]):
            return None
        return replace(self, channels=kept)

    def with_components(self, components: Collection[str]) -> "UnitModel":
        """This unit, with 0 % of each of these that its gas does not have."""
        zeros = {name: Channel(name, 0, INPUTS[name].high, constant=0.0) for name in components}
        channels = zeros | dict(zip(self.names, self.channels, strict=True))
        return replace(self, channels=tuple(channels[name] for name in INPUTS if name in channels))

    def constants(self, second: bool = False) -> dict[str, Array]:
        """What the calculation needs besides the channels: the settings, and the fuel's figures."""
        fuel = self.second_fuel if second and self.second_fuel else self.fuel
        figures = fixed_fuel_inputs(fuel) if second else fuel_inputs(fuel, Problems())
        return {n: x for n, x in figures.items() if n not in COMPONENTS} | self.settings.numbers

    def calculate(self, inputs: Mapping[str, Array], second: bool = False) -> Results:
        """The balance of converted inputs, on the first or the second fuel."""
        return solve(self.thermo_inputs(inputs, second), {}, self.settings.choices)

    def thermo_inputs(self, inputs: Mapping[str, Array], second: bool = False) -> dict[str, Array]:
        return self.on_fuel(inputs, second) | self.constants(second)

    def on_fuel(self, by_input: Mapping[str, Array], second: bool) -> dict[str, Array]:
        """Of figures by the name of an input, those that count on the first or the second fuel."""
        chosen = dict(by_input)
        if second and "second_fuel_flow" in self.names:
            chosen.pop("fuel_flow", None)
            if "second_fuel_flow" in by_input:
                chosen["fuel_flow"] = by_input["second_fuel_flow"]
        return {
            name: values
            for name, values in chosen.items()
            if name in CALCULATION_SIGNALS or (name in COMPONENTS and not second)
        }


def density(fuel: Fuel, unit: Conversion) -> Array:
    """kg/m³ of a fuel whose flow is metered by volume; 1 where it is metered by mass."""
    if unit.gas_volume_at is not None:
        return gas_properties(fuel.analysis, metering_temperature=unit.gas_volume_at).density
    return np.array(fuel.figures["density"] * _WATER_DENSITY if unit.liquid_volume else 1.0)


def unit_misfit(name: str, unit: Conversion, fuel: Fuel | None) -> str | None:
    """Why this unit cannot serve this input, if it cannot."""
    if unit.gauge and name != "gas_pressure":
        return "only gas_pressure can be a gauge reading."
    if not unit.by_volume:
        return None
    if name not in FLOW_OF_FUEL:
        return "only a fuel flow can be given by volume. Use a mass flow such as t/h."
    if fuel and fuel.kind == "gas" and unit.liquid_volume:
        return "say which volume of the gas is meant: Nm3/h (0 °C), Sm3/h (15 °C) or scfh (60 °F)."
    if fuel and fuel.kind != ("liquid" if unit.liquid_volume else "gas"):
        return "this fuel's flow cannot be given in that volume. Use a mass flow such as t/h."
    return None


@cache
def _result_names(signals: tuple[str, ...], uncertain: bool, choices: Choices) -> frozenset[str]:
    """The results that these signals lead to, with any fuel."""
    inputs = fuel_inputs(Fuel.gas({"CH4": 100}), Problems()) | Settings().numbers
    inputs |= dict.fromkeys(signals, np.array(np.nan))
    return frozenset(solve(inputs, {"CH4": np.array(0.0)} if uncertain else {}, choices).as_dict())


@cache
def _product_version() -> str:
    return version("hrsg-monitor")


def _plain(fuel: Fuel) -> dict[str, Any]:
    plain = {
        **vars(fuel),
        "analysis": {name: float(share) for name, share in fuel.analysis.items()},
        "parts": [(share, _plain(part)) for share, part in fuel.parts],
    }
    return {key: value for key, value in plain.items() if value}
