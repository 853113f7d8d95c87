"""Where each reading is served, in which unit, and the configuration that reads it back."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hrsg_simulators import Array

NAMESPACE = "urn:plant"
DEVICES = 200  # further units share a device, in blocks of registers
BLOCK = 100
# A factor and an offset, from kPa, kg/s and °C.
_FROM_STANDARD = {
    "mbar": (10, 0),
    "mbarg": (10, 0),
    "Pa": (1000, 0),
    "t/h": (3.6, 0),
    "degF": (1.8, 32),
}


@dataclass(frozen=True)
class DcsTag:
    name: str
    unit: str | None = None
    uncertainty: float | str | None = None


@dataclass(frozen=True)
class Register:
    """An input register of the water side's PLC."""

    address: int
    type: str
    scale: float = 1.0
    unit: str | None = None
    byte_order: str = "ABCD"


DCS_TAGS = {
    "hrsg_inlet_temperature": DcsTag("TT101", uncertainty=3),
    "che_inlet_temperature": DcsTag("TT102", uncertainty=1),
    "che_outlet_temperature": DcsTag("TT103", uncertainty=0.5),
    "o2_dry": DcsTag("AT104", uncertainty=0.2),
    "gas_pressure": DcsTag("PT105", "mbarg"),
    "fuel_flow": DcsTag("FT106", "t/h", "1%"),
    "ambient_temperature": DcsTag("TT107"),
    "ambient_humidity": DcsTag("MT108", uncertainty=3),
    "ambient_pressure": DcsTag("PT109", "mbar"),
    "feedwater_temperature": DcsTag("TT110", "degF"),
    "stack_temperature": DcsTag("TT111"),
    "power": DcsTag("JT112"),
    "running": DcsTag("XS113"),
}
REGISTERS = {
    "coolant_inlet_temperature": Register(0, "int16", 0.01),
    "coolant_outlet_temperature": Register(1, "int16", 0.01),
    "coolant_flow": Register(2, "uint32", 0.1, "t/h"),
    "condensate_flow": Register(4, "float32", byte_order="CDAB"),
    "che_pressure_drop": Register(6, "uint16", unit="Pa"),
}


@dataclass(frozen=True)
class Kind:
    """The tags of a unit, and the settings in its table."""

    dcs_tags: Mapping[str, DcsTag] = field(default_factory=DCS_TAGS.copy)
    registers: Mapping[str, Register] = field(default_factory=REGISTERS.copy)
    settings: str = "wash_cost = 40000"


def kinds_of(units: int | Sequence[Kind]) -> Sequence[Kind]:
    """A number stands for that many ordinary units."""
    return [Kind()] * units if isinstance(units, int) else units


def unit_name(index: int) -> str:
    return f"unit{index + 1}"


def modbus_place(index: int) -> tuple[int, int]:
    """The unit's device id, and its first address there."""
    return index % DEVICES + 1, index // DEVICES * BLOCK


def in_plant_units(readings: Mapping[str, Array]) -> dict[str, Array]:
    converted = dict(readings)
    converted["gas_pressure"] = readings["gas_pressure"] - readings["ambient_pressure"]
    for name, place in (DCS_TAGS | REGISTERS).items():
        if place.unit:
            factor, offset = _FROM_STANDARD[place.unit]
            converted[name] = converted[name] * factor + offset
    return converted


def plant_config(
    units: int | Sequence[Kind],
    components: Iterable[str],
    opcua_port: int,
    modbus_port: int,
    uncertainty: bool = True,
    host: str = "127.0.0.1",
) -> str:
    """The [sources] and [hrsg] tables for the simulated plant."""
    lines = [
        '[sources.dcs]\nprotocol = "opcua"\nurl = '
        f'"opc.tcp://{host}:{opcua_port}"\nsecurity = "none"\n',
        f'[sources.plc]\nprotocol = "modbus"\nurl = "tcp://{host}:{modbus_port}"',
    ]

    def entry(hrsg: str, name: str, **keys: Any) -> None:
        stated = {key: value for key, value in keys.items() if value is not None} | {
            "column": f"{hrsg}.{name}"
        }
        lines.append(
            f"{name} = {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in stated.items())} }}"
        )

    for index, kind in enumerate(kinds_of(units)):
        hrsg, (device, base) = unit_name(index), modbus_place(index)
        lines.append(f'\n[hrsg.{hrsg}]\nstartup_time = "1m"\n{kind.settings}\n\n[hrsg.{hrsg}.fuel]')
        for place, name in enumerate(components):
            entry(
                hrsg, name, source="plc", device_id=device, address=base + 2 * place, type="float32"
            )
        lines.append(f"\n[hrsg.{hrsg}.signals]")
        for name, tag in kind.dcs_tags.items():
            node = f"nsu={NAMESPACE};s={hrsg}.{tag.name}"
            entry(
                hrsg,
                name,
                source="dcs",
                node=node,
                unit=tag.unit,
                uncertainty=tag.uncertainty if uncertainty else None,
            )
        for name, register in kind.registers.items():
            keys = vars(register) | {"address": base + register.address}
            entry(hrsg, name, source="plc", device_id=device, table="input", **keys)
    return "\n".join(lines) + "\n"
