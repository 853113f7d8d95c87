"""A made-up historian's export, with KKS tags and rows of descriptions and units."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hrsg_simulators.plant import operate
from hrsg_simulators.scenarios import hold_coolant, ordinary, trip_recirculation

_START = datetime(2025, 1, 1, tzinfo=UTC)
_DAYS = 365
_STEP = 3 * 3600  # seconds; the file must stay small
# Its tag, description and unit; then the reading, as a factor on a signal and an offset.
_TAGS = (
    ("11MKA10CE001", "GT generator active power", "MW", "power", 1, 0),
    ("11MBP10CF001", "Fuel gas flow to GT", "t/h", "fuel_flow", 3.6, 0),
    ("11MBD11CT001", "GT bearing 1 metal temp", "°C", "power", 0.1, 78),
    ("11MBR10CT901", "GT exhaust temp average", "°C", "hrsg_inlet_temperature", 1, 0),
    ("11LBA10CT001", "HP steam temp HRSG outlet", "°C", "hrsg_inlet_temperature", 0.95, 0),
    ("11LAB10CT001", "Feedwater temp economiser inlet", "°C", "feedwater_temperature", 1, 0),
    ("11HNA20CT001", "Flue gas temp before CHE", "°C", "che_inlet_temperature", 1, 0),
    ("11HNA30CT001", "Flue gas temp after CHE", "°C", "che_outlet_temperature", 1, 0),
    ("11HNA20CP002", "CHE differential pressure", "mbar", "che_pressure_drop", 10, 0),
    ("11HNE10CQ001", "Stack O2 dry", "%", "o2_dry", 1, 0),
    (
        "11NDB10CT001",
        "Heat pump source water temp CHE inlet",
        "°C",
        "coolant_inlet_temperature",
        1,
        0,
    ),
    (
        "11NDA10CT001",
        "Heat pump source water temp CHE outlet",
        "°C",
        "coolant_outlet_temperature",
        1,
        0,
    ),
    ("11NDB10CF001", "Heat pump source water flow CHE", "t/h", "coolant_flow", 3.6, 0),
    ("11NDC10CE001", "CHE pumps power", "kW", "auxiliary_power", 1, 0),
    ("00CYE10CT001", "Ambient air temp", "°C", "ambient_temperature", 1, 0),
    ("00CYE10CM001", "Ambient relative humidity", "%", "ambient_humidity", 1, 0),
)


def write_sample_export(path: Path) -> None:
    """A year of an exchanger that feeds a heat pump.

    It has a deposit that grows, a stop, a tripped recirculation pump and a failed thermometer.
    """
    seconds = _START.timestamp() + np.arange(0.0, _DAYS * 86_400, _STEP)
    days = (seconds - seconds[0]) / 86_400
    conditions = ordinary(seconds, 1)
    hold_coolant(conditions, 20 + 0.15 * conditions.ambient_temperature)
    conditions.deposit[0] = 4 * np.maximum(days - 40, 0) / _DAYS
    conditions.power[0, (days >= 180) & (days < 192)] = 0
    trip_recirculation(conditions, 24 * (days - 44.125))
    readings = operate(conditions, np.random.default_rng(0), also=["auxiliary_power"])
    has_failed = {"che_outlet_temperature": (days >= 250) & (days < 256)}
    columns = [
        np.where(
            has_failed.get(signal, False),
            "Bad Input",
            np.char.mod("%.4g", readings[signal][0] * factor + offset),
        )
        for *_, signal, factor, offset in _TAGS
    ]
    moments = [datetime.fromtimestamp(s, UTC).strftime("%Y-%m-%d %H:%M") for s in seconds]
    with path.open("x", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Made-up readings of a simulated plant"])
        for place, label in enumerate(("Time (UTC)", "Description", "Unit")):
            writer.writerow([label, *(tag[place] for tag in _TAGS)])
        writer.writerows(zip(moments, *columns, strict=True))
