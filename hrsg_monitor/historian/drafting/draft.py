"""Writes the proposals as a configuration, with the evidence for each in a comment."""

import json
import textwrap
from dataclasses import dataclass, replace

import numpy as np

from hrsg_monitor.config.sections import EXAMPLE_PRICES
from hrsg_monitor.historian.contents import Column, Contents
from hrsg_monitor.historian.drafting.measures import Proposal
from hrsg_monitor.historian.drafting.proposals import MAY_BE_HEAT, meaning_of_column, propose
from hrsg_monitor.readings.instruments import FUEL_INPUTS, GAS_FIGURES
from hrsg_monitor.thermo.calculation import missing_signals
from hrsg_monitor.thermo.signals import has_exchanger, hrsg_outlet_signal

_EXCESS_AIR_SIGNALS = ("o2_dry", "o2_wet", "excess_air", "co2_dry")  # the best first
_PIPELINE_GAS = {"CH4": 95.0, "C2H6": 3.0, "N2": 2.0}
_RUNNING_THRESHOLD = 0.1  # as a share of the full load
_HEAT_PUMP_COP = 4.5  # of a large heat pump that lifts 30 °C to district heating
_NEEDED_WITHOUT_EXCHANGER = {
    "feedwater_temperature": "the margin of the coldest tubes, and their hours wet",
    "stack_temperature": "the dew-point margin of the gas",
    "hrsg_inlet_temperature": "the HRSG's efficiency",
    "fuel_flow": "fuel and CO₂ as amounts",
}
_NEEDED_WITH_EXCHANGER = {
    "che_inlet_temperature": "the dew-point margin and the recovered heat",
    "che_outlet_temperature": "the condensed water and the recovered heat",
    "hrsg_inlet_temperature": "the efficiency gain",
    "fuel_flow": "heat, water and CO₂ as amounts, and their value",
    "coolant_inlet_temperature": "the water that cold tubes condense, and the fouling verdict",
    "coolant_outlet_temperature": "the fouling verdict",
}
_SCHEMA = "For completion in an editor, see hrsg-monitor schema --help."
_PRICES = """\
# Examples. Put in your own, since the report's money rests on them.
[prices]
currency = "EUR"
""" + "\n".join(f"{key} = {price}" for key, price in EXAMPLE_PRICES.items())


@dataclass(frozen=True)
class Draft:
    text: str
    proposals: list[Proposal]
    assumed: list[str]
    missing: list[str]


def draft_configuration(file_name: str, contents: Contents, preferred: str = "") -> Draft:
    proposals = _with_ambient_air(_without_surplus(propose(contents.columns, preferred)))
    proposals += _running_from_power(proposals)
    sure = {proposal.name: proposal for proposal in proposals if not proposal.doubt}
    with_exchanger = has_exchanger(sure)
    assumed = ["The prices are examples."] if with_exchanger else []
    settings = ["# wash_cost = 40000  # with it, the report says when to wash the exchanger"]
    settings = settings if with_exchanger else []
    fuel = [_entry(proposal) for proposal in proposals if proposal.name in FUEL_INPUTS]
    signals = [_entry(proposal) for proposal in proposals if proposal.name not in FUEL_INPUTS]

    def assume(entries: list[str], text: str, lines: str) -> None:
        assumed.append(text)
        entries.append(f"{_comment(f'Assumed: {text}')}\n{lines}")

    if not sure.keys() & FUEL_INPUTS:
        gas = "\n".join(f"{name} = {share}" for name, share in _PIPELINE_GAS.items())
        assume(fuel, "The fuel is an ordinary natural gas. Put in its analysis, in mol %.", gas)
    if not {"ambient_temperature", "ambient_humidity"} <= sure.keys():
        text = "The air has the moisture of a mild day, so the dew point can be some kelvins off."
        assume(signals, text, "air_moisture = 0.008")
    of_exchanger = [p.column for name, p in sure.items() if name.startswith("coolant")]
    if any("heat pump" in meaning_of_column(column) for column in of_exchanger):
        text = f"A heat pump with a COP of {_HEAT_PUMP_COP} lifts the heat. Put in its own COP."
        assume(settings, text, f"heat_pump_cop = {_HEAT_PUMP_COP}")
    if "o2_dry" in sure and "dry" not in meaning_of_column(sure["o2_dry"].column):
        assumed.append("The O₂ is of dry gas. For a probe in the duct, rename o2_dry to o2_wet.")
    if not contents.options.timezone_given:
        assumed.append("The plant's time zone is UTC. Set timezone in [service].")
    missing = _missing(proposals)
    notes = [f"Drafted from {file_name}. A line that is commented out is in doubt."]
    notes += [f"Assumed: {line}" for line in assumed] + [f"Missing: {line}" for line in missing]
    parts = [
        "\n".join(map(_comment, [*notes, _SCHEMA])),
        f"[service]\ntimezone = {_toml(contents.options.timezone)}",
        *([_PRICES] if with_exchanger else []),
        "\n".join(["[hrsg.unit1]", *settings]),
        "\n".join(["[hrsg.unit1.fuel]", *fuel]),
        "[hrsg.unit1.signals]\n" + "\n\n".join(signals),
    ]
    return Draft("\n\n".join(parts) + "\n", proposals, assumed, missing)


def _missing(proposals: list[Proposal]) -> list[str]:
    sure = {proposal.name for proposal in proposals if not proposal.doubt}
    needed = _NEEDED_WITH_EXCHANGER if has_exchanger(sure) else _NEEDED_WITHOUT_EXCHANGER
    if not has_exchanger(sure) and hrsg_outlet_signal(sure) in sure:
        sure.add("stack_temperature")
    return missing_signals({*sure, "air_moisture"}) + [
        f"{name}, for {results}." for name, results in needed.items() if name not in sure
    ]


def _with_ambient_air(proposals: list[Proposal]) -> list[Proposal]:
    """With no thermometer outside, the one at the compressor's inlet stands in for it."""
    if any(p.name == "ambient_temperature" and not p.doubt for p in proposals):
        return proposals
    inlet = next((p for p in proposals if p.name == "compressor_inlet_temperature"), None)
    if inlet is None:
        return proposals
    remark = "It stands in for the outside air, which is right while no air cooler runs."
    stand_in = replace(inlet, name="ambient_temperature", remark=f"{inlet.remark} {remark}")
    return [stand_in if p is inlet else p for p in proposals if p.name != stand_in.name]


def _without_surplus(proposals: list[Proposal]) -> list[Proposal]:
    """Drops redundant proposals: keeps one signal for excess air, and one fuel description."""
    sure = {proposal.name for proposal in proposals if not proposal.doubt}
    ways = [way for way in _EXCESS_AIR_SIGNALS if way in sure]
    surplus = set(_EXCESS_AIR_SIGNALS) - set(ways[:1]) if ways else set()
    if ways and "fuel_flow" in sure:
        surplus.add("exhaust_flow")
    if "CH4" in sure or not GAS_FIGURES.keys() <= sure:
        surplus |= GAS_FIGURES.keys()
    if "fuel_flow" not in sure:
        surplus |= {"injected_water", "duct_burner_fuel_flow"}
    return [proposal for proposal in proposals if proposal.name not in surplus]


def _running_from_power(proposals: list[Proposal]) -> list[Proposal]:
    """Without `running`, a stop would look like a fault of every instrument."""
    by_name = {proposal.name: proposal for proposal in proposals}
    loads = (by_name.get(name) for name in ("power", "fuel_flow"))
    usable = (p for p in loads if p and p.doubt in ("", MAY_BE_HEAT) and "counter" not in p.keys)
    power = next(usable, None)
    if "running" in by_name or power is None:
        return []
    above = float(f"{_RUNNING_THRESHOLD * np.percentile(power.column.sample, 99):.1g}")
    remark = "The unit counts as running above about a tenth of its full load."
    return [replace(power, name="running", keys={"above": above}, remark=remark, doubt="")]


def _about(column: Column) -> str:
    return column.description or column.name


def _entry(proposal: Proposal) -> str:
    column = proposal.column
    values = f"{column.least:.5g} to {column.greatest:.5g} {column.unit}".strip()
    evidence = f'"{_about(column)}", {values}, {column.good_pct:.0f} % good. {proposal.remark}'
    keys = {"column": column.name} | proposal.keys
    line = f"{proposal.name} = {{ {', '.join(f'{k} = {_toml(v)}' for k, v in keys.items())} }}"
    if proposal.doubt:
        return f"{_comment(f'{evidence} In doubt: {proposal.doubt}')}\n# {line}"
    return f"{_comment(evidence)}\n{line}"


def _comment(text: str) -> str:
    """A TOML comment. Control characters are removed, so that a file's text cannot end it."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return textwrap.fill(plain, 100, initial_indent="# ", subsequent_indent="# ")


def _toml(value: str | float | bool) -> str:
    """A value as TOML, spelt as in JSON. ${ is escaped, or the loader would expand it."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f").replace("${", "$${")
