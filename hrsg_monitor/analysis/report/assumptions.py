"""The assumptions behind the stored results, as sentences."""

import json
from typing import Any

from hrsg_monitor.config import Unit
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.sentences import Figure, Sentence, joined
from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE
from hrsg_monitor.units.conversion import Conversion
from hrsg_monitor.units.display import ELECTRIC_RESULTS


def assumptions(journal: Journal, unit: Unit, start: int, stop: int) -> list[Sentence]:
    """From the configurations that made the stored results, which need not be today's."""
    setups = {
        s.fingerprint: s.description for s in cycles.setups_between(journal, unit.name, start, stop)
    }
    setups = setups or {unit.model.fingerprint: unit.model.description}
    return [
        f"Configuration {key}: " + _described(json.loads(text), unit.model.has_exchanger)
        for key, text in setups.items()
    ]


def _described(setup: dict[str, Any], has_exchanger: bool) -> Sentence:
    settings, channels = setup["settings"], setup["channels"]
    inputs = {input_of(name) for name in channels}
    sentences: list[str] = [_fuel("fuel", setup["fuel"])]
    if setup.get("second_fuel"):
        sentences.append(_fuel("Second fuel", setup["second_fuel"]))
    if has_exchanger:
        sentences += _exchanger(settings, inputs)
    constants = [_constant(c) for c in channels.values() if c["constant"] is not None]
    # Releases before 0.3.0 had no allowance, and never took the duct's pressure from the air's.
    allowance = settings.get("feedwater_allowance")
    if "gas_pressure" not in inputs and (allowance is None or "ambient_pressure" not in inputs):
        constants.append(_named("gas_pressure", STANDARD_PRESSURE, "kPa"))
    if allowance is not None:
        sentences.append(
            Sentence(
                "The safe feedwater temperature has an allowance of {allowance}.",
                allowance=Figure(allowance, "K", "g"),
            )
        )
    return joined(
        [*sentences, "Taken as constant: " + (joined(constants, ", ") or "nothing") + "."]
    )


def _fuel(title: str, fuel: dict[str, Any]) -> Sentence:
    figures = [f"{key} = {value:g}" for key, value in fuel.get("figures", {}).items() if value]
    measured = [
        _named(f"measured {k}", fuel[k], "MJ/kg", ".2f") for k in ("lhv", "hhv") if k in fuel
    ]
    return f"{title}: " + joined([fuel["kind"], *figures, *measured], ", ") + "."


def _exchanger(settings: dict[str, Any], inputs: set[str]) -> list[str]:
    sentences = [
        f"It is a {settings['exchanger']} exchanger.",
        f"Avoided CO₂ is the fossil CO₂ of a boiler of {settings['boiler_efficiency']:g} % "
        "efficiency on the same fuel.",
    ]
    if "che_pressure_drop" in inputs and (loss := settings.get("backpressure_loss")) is not None:
        sentences.append(
            Sentence(
                "The turbine loses {loss:g} % of its power for {drop} of pressure drop.",
                loss=loss,
                drop=Figure(1, "kPa", "g"),
            )
        )
    return sentences


def _named(name: str, value: float, unit: str, style: str = "g") -> Sentence:
    return Sentence("{name} = {figure}", name=name, figure=Figure(value, unit, style))


def _constant(instrument: dict[str, Any]) -> Sentence:
    unit, name = Conversion(**instrument["conversion"]), instrument.get("input", instrument["name"])
    value, symbol = float(unit(instrument["constant"])), INPUTS[name].unit
    if name in ELECTRIC_RESULTS:
        return Sentence("{name} = {value:g} {symbol}", name=name, value=value, symbol=symbol)
    if unit.needs_fuel:
        symbol = "kW" if unit.by_energy else "m³/s"
    constant = _named(name, value, "MJ/m³" if name == "hhv" and unit.needs_fuel else symbol)
    return constant + " gauge" if unit.gauge else constant
