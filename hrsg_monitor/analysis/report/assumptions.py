"""The assumptions behind the stored results, as sentences."""

import json
from typing import Any

from hrsg_monitor.config import Unit
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE
from hrsg_monitor.units.conversion import Conversion


def _constant(instrument: dict[str, Any]) -> str:
    unit, name = Conversion(**instrument["conversion"]), instrument.get("input", instrument["name"])
    symbol = INPUTS[name].unit
    if unit.needs_fuel:
        symbol = "MJ/m³" if name == "hhv" else "kW" if unit.by_energy else "m³/s"
    return f"{name} = {unit(instrument['constant']):g} {symbol}{' gauge' * unit.gauge}".strip()


def assumptions(journal: Journal, unit: Unit, start: int, stop: int) -> list[str]:
    """From the configurations that made the stored results, which need not be today's."""
    setups = {
        s.fingerprint: s.description for s in cycles.setups_between(journal, unit.name, start, stop)
    }
    setups = setups or {unit.model.fingerprint: unit.model.description}
    return [f"Configuration {key}: {_described(json.loads(text))}" for key, text in setups.items()]


def _described(setup: dict[str, Any]) -> str:
    settings, channels, fuel = setup["settings"], setup["channels"], setup["fuel"]
    inputs = {input_of(name) for name in channels}
    constants = [_constant(c) for c in channels.values() if c["constant"] is not None]
    constants += [] if "gas_pressure" in inputs else [f"gas_pressure = {STANDARD_PRESSURE} kPa"]
    of_fuel = [f"{key} = {value:g}" for key, value in fuel.get("figures", {}).items() if value]
    of_fuel += [f"measured {key} = {fuel[key]:.2f} MJ/kg" for key in ("lhv", "hhv") if key in fuel]
    sentences = [
        f"{settings['exchanger']} exchanger; fuel: {', '.join([fuel['kind'], *of_fuel])}.",
        f"Avoided CO₂ is that of a boiler of {settings['boiler_efficiency']:g} % efficiency on the "
        "same fuel.",
    ]
    if "che_pressure_drop" in inputs and (loss := settings.get("backpressure_loss")) is not None:
        sentences.append(f"The turbine loses {loss:g} % of its power for 1 kPa of pressure drop.")
    return " ".join([*sentences, f"Taken as constant: {', '.join(constants) or 'nothing'}."])
