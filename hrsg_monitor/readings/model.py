"""A unit as the calculation sees it: its instruments, its fuels and its settings."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from hrsg_monitor.readings.instruments import (
    FUEL_FLOWS,
    FUEL_INPUTS,
    GUARDS,
    INPUTS,
    Instrument,
    Selection,
)
from hrsg_monitor.thermo.calculation import missing_signals
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.fuel.fuel_content import fixed_fuel_inputs, fuel_inputs, gas_analysis
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.thermo.fuel.natural_gas import equivalent_gas
from hrsg_monitor.thermo.gas_path.firing import OTHER_FUEL
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.results import RESULTS, Results
from hrsg_monitor.thermo.settings import Choices, Settings
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS, has_exchanger
from hrsg_monitor.thermo.solver import solve

# Leaving out one of these would not remove results, but change them.
_ESSENTIAL = {
    *FUEL_INPUTS,
    "on_second_fuel",
    "second_fuel_flow",
    "duct_burner_fuel_flow",
    "injected_water",
    "gas_pressure",
    "compressor_inlet_temperature",
    "mixed_gas_temperature",
    "bypass_open",
}


@dataclass(frozen=True, eq=False)
class UnitModel:
    name: str
    instruments: tuple[Instrument, ...]  # in the order of INPUTS, and then the guards
    fuel: Fuel  # a gas takes its analysis from the instruments
    second_fuel: Fuel | None = None
    settings: Settings = field(default_factory=Settings)
    selections: Mapping[str, Selection] = field(default_factory=dict)  # of inputs with several

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the unit's inputs."""
        return tuple(dict.fromkeys(i.input for i in self.instruments if i.input in INPUTS))

    @cached_property
    def measured(self) -> tuple[str, ...]:
        """The names of the instruments that are read."""
        return tuple(i.name for i in self.instruments if i.constant is None)

    @cached_property
    def calculated_names(self) -> tuple[str, ...]:
        """The results of the balance."""
        uncertain = any(i.is_uncertain for i in self.instruments)
        found = results_of(self.names, self.settings.choices, uncertain)
        return tuple(name for name in RESULTS if name in found)

    @cached_property
    def result_names(self) -> tuple[str, ...]:
        """Those of the balance, then those of the fuel's account, and last that of the trend."""
        is_measured = {i.input for i in self.instruments if i.constant is None}
        has_fallback = any(
            i.fallback is not None for i in self.instruments if i.input in FUEL_FLOWS
        )
        of_account = {
            "fuel_kg_s": True,
            "second_fuel_kg_s": self.second_fuel is not None,
            "co2_substituted_kg_s": has_fallback or not is_measured.isdisjoint(FUEL_INPUTS),
            "fuel_is_partial": self.burns_both or "duct_burner_fuel_flow" in self.names,
        }
        has_flow = "co2_kg_s" in self.calculated_names
        kept = (name for name, is_kept in of_account.items() if is_kept and has_flow)
        return (*self.calculated_names, *kept, "minutes_to_crossing")

    @property
    def burns_both(self) -> bool:
        """Whether two fuels burn at once, each by its own meter."""
        return "second_fuel_flow" in self.names and "on_second_fuel" not in self.names

    @cached_property
    def description(self) -> str:
        """Everything that affects this unit's results, as JSON."""
        described = {
            "version": _product_version(),
            "channels": {
                instrument.name: _plain_instrument(instrument) for instrument in self.instruments
            },
            "selections": dict(self.selections),
            "fuel": _plain(replace(self.fuel, analysis={})),
            "second_fuel": self.second_fuel and _plain(self.second_fuel),
            "settings": asdict(self.settings),
        }
        return json.dumps(described, sort_keys=True)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.description.encode()).hexdigest()[:12]

    @property
    def has_exchanger(self) -> bool:
        """A unit with no t₂ and no coolant signal has no condensing exchanger."""
        return has_exchanger(self.names)

    @property
    def has_analysis(self) -> bool:
        return self.fuel.kind == "gas" and "relative_density" not in self.names

    @cached_property
    def structure(self) -> str:
        """Units with the same structure can be computed side by side, as one array.

        Their fuels, numeric settings, constants, tags and units of measure may all differ.
        """
        place = {name: index for index, name in enumerate(self.measured)}
        instruments = [
            (
                i.input,
                i.constant is None,
                i.is_uncertain,
                asdict(replace(i.conversion, scale=1, offset=0)),
                i.basis,
                i.counter,
                {guard: place[name] for guard, name in i.guards.items()},
            )
            for i in self.instruments
            if not self._is_plain_component(i)
        ]
        choices = asdict(self.settings.choices)
        return json.dumps([instruments, dict(self.selections), self.has_analysis, choices])

    def _is_plain_component(self, instrument: Instrument) -> bool:
        alone = instrument.input in COMPONENTS and instrument.input not in self.selections
        constant = instrument.constant is not None and not instrument.is_uncertain
        return self.has_analysis and alone and constant

    def with_components(self, components: Collection[str]) -> "UnitModel":
        """This unit, with 0 % of each of these that its gas does not have."""
        zeros = [
            Instrument(name, name, 0, INPUTS[name].high, constant=0.0)
            for name in components
            if name not in self.names
        ]
        return replace(self, instruments=in_order([*self.instruments, *zeros])) if zeros else self

    def with_only(self, recorded: Collection[str]) -> "UnitModel | None":
        """This unit with only these instruments read. None if it cannot do without the others."""
        left_out = set(self.measured) - set(recorded)
        if not left_out:
            return self
        kept = [i for i in self.instruments if i.name not in left_out]
        parts_lost = {i.input for i in self.instruments if i.name in left_out}
        kept = [
            i for i in kept if i.input not in parts_lost or self.selections.get(i.input) != "sum"
        ]
        inputs, essential = {i.input for i in kept}, set(_ESSENTIAL)
        has_absolute_pressure = any(
            i.input == "gas_pressure" and not i.conversion.gauge for i in kept
        )
        if not has_absolute_pressure or "air_moisture" not in recorded:
            essential.add("ambient_pressure")
        if "second_fuel_flow" in self.names:
            essential.add("fuel_flow")
        if (set(self.names) - inputs) & essential or missing_signals(inputs):
            return None
        kept = [
            replace(i, guards={g: name for g, name in i.guards.items() if name not in left_out})
            for i in kept
        ]
        selections = {name: how for name, how in self.selections.items() if name in inputs}
        return replace(self, instruments=tuple(kept), selections=selections)

    def analysis(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """The first fuel's analysis in mol %. Empty unless that fuel is a gas."""
        if "relative_density" not in inputs:
            return gas_analysis(inputs)
        return equivalent_gas(
            inputs["hhv"], inputs["relative_density"], inputs.get("CO2"), inputs.get("N2")
        )

    def constants(self, second: bool = False) -> dict[str, Array]:
        """What the calculation needs besides the inputs: the settings, and the fuel's figures."""
        first = fuel_inputs(replace(self.fuel, analysis={}), Problems())
        if self.second_fuel and self.burns_both:
            return first | _as_other(fixed_fuel_inputs(self.second_fuel)) | self.settings.numbers
        if not (second and self.second_fuel):
            return first | self.settings.numbers
        of_burner = self._for_burner(first)
        return fixed_fuel_inputs(self.second_fuel) | of_burner | self.settings.numbers

    def on_fuel(self, inputs: Mapping[str, Array], second: bool) -> dict[str, Array]:
        """The inputs that count on the first or the second fuel, as the calculation names them."""
        analysis = self.analysis(inputs)
        return self.signals_on_fuel(inputs, second) | (
            self._for_burner(analysis) if second else analysis
        )

    def signals_on_fuel(self, by_input: Mapping[str, Array], second: bool) -> dict[str, Array]:
        """From values by input name, picks those of the calculation's signals for this fuel."""
        chosen = {name: x for name, x in by_input.items() if name in CALCULATION_SIGNALS}
        if self.burns_both and "second_fuel_flow" in by_input:
            chosen["second_fuel_flow"] = by_input["second_fuel_flow"]
        elif second and "second_fuel_flow" in self.names:
            chosen.pop("fuel_flow", None)
            if "second_fuel_flow" in by_input:
                chosen["fuel_flow"] = by_input["second_fuel_flow"]
        return chosen

    def _for_burner(self, of_first_fuel: Mapping[str, Array]) -> dict[str, Array]:
        """A duct burner stays on the first fuel while the turbine burns the second."""
        return _as_other(of_first_fuel) if "duct_burner_fuel_flow" in self.names else {}

    def thermo_inputs(self, inputs: Mapping[str, Array], second: bool = False) -> dict[str, Array]:
        return self.on_fuel(inputs, second) | self.constants(second)

    def calculate(self, inputs: Mapping[str, Array], second: bool = False) -> Results:
        """The balance of converted inputs, on the first or the second fuel."""
        return solve(self.thermo_inputs(inputs, second), {}, self.settings.choices)


def _as_other(of_fuel: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{OTHER_FUEL}{name}": values for name, values in of_fuel.items()}


def in_order(instruments: Collection[Instrument]) -> tuple[Instrument, ...]:
    """In the order of the tables, so that the order in the file changes nothing."""
    place = {name: index for index, name in enumerate((*INPUTS, *GUARDS))}
    return tuple(sorted(instruments, key=lambda instrument: place[instrument.input]))


def results_of(
    inputs: Collection[str], choices: Choices, uncertain: bool = False
) -> frozenset[str]:
    """The results that these inputs lead to, with any fuel."""
    return _results_of(frozenset(inputs).intersection(CALCULATION_SIGNALS), choices, uncertain)


@cache
def _results_of(signals: frozenset[str], choices: Choices, uncertain: bool) -> frozenset[str]:
    inputs = fuel_inputs(Fuel.gas({"CH4": 100}), Problems()) | Settings().numbers
    inputs |= dict.fromkeys(signals, np.array(np.nan))
    return frozenset(solve(inputs, {"CH4": np.array(0.0)} if uncertain else {}, choices).as_dict())


@cache
def _product_version() -> str:
    return version("hrsg-monitor")


def _plain_instrument(instrument: Instrument) -> dict[str, Any]:
    plain = asdict(instrument)
    for key in ("counter", "corrections"):
        if not plain[key]:
            del plain[key]  # so that a configuration without these keeps its fingerprint
    return plain | ({"frozen_after": "never"} if instrument.frozen_after == np.inf else {})


def _plain(fuel: Fuel) -> dict[str, Any]:
    plain = {
        **vars(fuel),
        "analysis": {name: float(share) for name, share in fuel.analysis.items()},
        "parts": [(share, _plain(part)) for share, part in fuel.parts],
    }
    return {key: value for key, value in plain.items() if value}
