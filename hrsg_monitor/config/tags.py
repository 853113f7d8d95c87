"""One instrument: where it is read, and in what unit."""

import math
import re
import struct
import uuid
from base64 import b64decode
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hrsg_monitor.config.fields import Duration, Number, Section, Whole
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.diagnosis import out_of_range
from hrsg_monitor.readings.instruments import (
    FLOW_OF_FUEL,
    GAS_FIGURES,
    GUARDS,
    INPUTS,
    LONGEST_HOLD,
    Instrument,
)
from hrsg_monitor.readings.units import (
    Conversion,
    conversion,
    heating_value_conversion,
    is_marked_absolute,
    parse_uncertainty,
    split_quantity,
)
from hrsg_monitor.thermo.arrays import STANDARD_PRESSURE
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.times import parse_duration

Table = Literal["holding", "input", "coil", "discrete"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
BIT_TABLES = ("coil", "discrete")
# The `struct` code of each type that registers can hold.
REGISTER_TYPES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
MODBUS_KEYS = ("address", "register", "table", "type", "byte_order", "bit", "device_id")

_OF_A_READING = (
    "scale",
    "offset",
    "fallback",
    "max_age",
    "invalid",
    "frozen_after",
    "tolerance",
    "hold_while",
    "hold_for",
    "valid_while",
)
# What devices write into a 16-bit register for a broken or missing sensor.
_FAULT_CODES = {"int16": (32767.0, -32768.0), "uint16": (65535.0, 32767.0, 32768.0)}
# What `above` is applied to: a speed, a load or a flow, in any unit.
_NUMBER_FOR_FLAG = Signal("", "", -1e12, 1e12)
_TABLE_OF_DIGIT: dict[int, Table] = {0: "coil", 1: "discrete", 3: "input", 4: "holding"}
_NODE = re.compile(r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<id>.+)")


def parse_node(node: str) -> tuple[int | str, int | str | uuid.UUID | bytes]:
    """The namespace (an index or a URI) and the identifier of an OPC UA node id."""
    wrong = InputError(f'"{node}" is not a node id like "nsu=urn:plant;s=TT102" or "ns=2;i=1042".')
    if not (match := _NODE.fullmatch(node)) or int(match["index"] or 0) > 65535:
        raise wrong
    namespace = match["uri"].replace("%3B", ";") if match["uri"] else int(match["index"] or 0)
    reader: Any = {"i": int, "s": str, "g": uuid.UUID, "b": b64decode}[match["kind"]]
    try:
        identifier = reader(match["id"])
    except ValueError:
        raise wrong from None
    if isinstance(identifier, int) and not 0 <= identifier < 2**32:
        raise wrong
    return namespace, identifier


class Tag(Section):
    value: Number | None = None
    source: str | None = None
    column: Annotated[str, Field(min_length=1)] | None = None
    node: str | None = None
    address: Annotated[Whole, Field(ge=0, le=65535)] | None = None
    register_number: Whole | None = Field(None, alias="register")
    table: Table | None = None
    type: str | None = None
    byte_order: ByteOrder = "ABCD"
    bit: Annotated[Whole, Field(ge=0, le=15)] | None = None
    device_id: Annotated[Whole, Field(ge=1, le=255)] | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    unit: str | None = None
    gauge: bool = False
    range: tuple[Number, Number] | None = None
    max_age: Duration | None = None
    fallback: Number | None = None
    above: Number | None = None
    invert: bool = False
    uncertainty: str | None = None
    basis: Literal["lhv", "hhv"] | None = None
    invalid: tuple[Number, ...] | None = None
    frozen_after: float | None = None
    tolerance: Annotated[Number, Field(gt=0)] | None = None
    hold_while: "Tag | None" = None
    hold_for: Duration = LONGEST_HOLD
    valid_while: "Tag | None" = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, raw: Any) -> Any:
        if isinstance(raw, str):
            value, unit = split_quantity(raw)
            return {"value": value, "unit": unit}
        if isinstance(raw, int | float):
            return {"value": raw}
        if not isinstance(raw, dict):
            raise InputError('must be a number, or a table like { column = "TT102" }.')
        # A guard with an address and no source is on the source of the reading that it guards.
        for guard in ("hold_while", "valid_while"):
            tag = raw.get(guard)
            if "source" in raw and isinstance(tag, dict) and tag.keys() & {"node", *MODBUS_KEYS}:
                raw = raw | {guard: {"source": raw["source"]} | tag}
        return raw

    @field_validator("frozen_after", mode="before")
    @classmethod
    def _duration_or_never(cls, raw: Any) -> float:
        if raw == "never":
            return math.inf
        if not isinstance(raw, str) or not (duration := parse_duration(raw)):
            raise InputError('must be a duration above zero, like "2h", or "never".')
        return duration

    @field_validator("invalid", mode="before")
    @classmethod
    def _one_or_several(cls, raw: Any) -> Any:
        return [raw] if isinstance(raw, int | float) else raw

    @field_validator("hold_while", "valid_while")
    @classmethod
    def _is_plain_tag(cls, guard: "Tag") -> "Tag":
        if guard.value is not None or guard.hold_while or guard.valid_while:
            raise InputError('must be a tag that is read, like { column = "AT104_CAL" }.')
        return guard

    @field_validator("value", "fallback", mode="before")
    @classmethod
    def _true_is_one(cls, raw: Any) -> Any:
        return int(raw) if isinstance(raw, bool) else raw

    @field_validator("uncertainty", mode="before")
    @classmethod
    def _as_text(cls, raw: Any) -> Any:
        return str(raw) if isinstance(raw, int | float) else raw

    @field_validator("node")
    @classmethod
    def _is_node(cls, node: str) -> str:
        parse_node(node)
        return node

    @field_validator("type")
    @classmethod
    def _is_type(cls, name: str) -> str:
        if name not in (*REGISTER_TYPES, "bit"):
            raise InputError(f"must be one of bit, {', '.join(REGISTER_TYPES)}.")
        return name

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.value is not None and (self.source or self.column):
            raise InputError("is a constant and a reading at once. For a stand-in, use fallback.")
        if self.source is None and (self.node or self.modbus_keys):
            raise InputError('needs the source to read from. Add source = "NAME".')
        if self.value is None and not (self.source or self.column):
            raise InputError("needs a value, a source or a column.")
        if self.value is not None:
            for key in _OF_A_READING:
                if key in self.model_fields_set:
                    raise InputError(f"is a constant, so {key} has no effect. Remove it.")
        if self.scale == 0:
            raise InputError("a scale of 0 would wipe out the reading.")
        return self

    @property
    def modbus_keys(self) -> list[str]:
        given = {"register" if key == "register_number" else key for key in self.model_fields_set}
        return [key for key in MODBUS_KEYS if key in given]

    @property
    def wire(self) -> tuple[Table, int]:
        """The Modbus table and 0-based address."""
        if (self.address is None) == (self.register_number is None):
            raise InputError("needs either address (0-based) or register (like 40001).")
        if self.register_number is None:
            return self.table or "holding", self.address or 0
        number = self.register_number
        digit, place = divmod(number, 100_000 if number >= 100_000 else 10_000)
        if digit not in _TABLE_OF_DIGIT or not 1 <= place <= 65536:
            raise InputError(f"register {number} is not like 40001, 30001, 10001 or 1.")
        if self.table not in (None, _TABLE_OF_DIGIT[digit]):
            raise InputError(
                f"register {number} is in the {_TABLE_OF_DIGIT[digit]} table, not {self.table}. "
                "For a plain 0-based number, use address."
            )
        return _TABLE_OF_DIGIT[digit], place - 1

    @property
    def width(self) -> int:
        """In registers, or 1 for a bit."""
        return struct.calcsize(REGISTER_TYPES.get(self.type or "", "H")) // 2

    @property
    def label(self) -> str:
        """A short name that tells it from its twins."""
        place = self.register_number if self.address is None else self.address
        parts = (self.source, self.device_id, self.table, place, self.bit)
        on_the_wire = ".".join(str(part) for part in parts if part is not None)
        in_server = self.node and f"{self.source}.{parse_node(self.node)[1]!s}"
        label = self.column or in_server or on_the_wire or f"{self.value:g}"
        return re.sub(r"[,\x00-\x1f]", " ", label)  # names are listed with commas between them

    @property
    def location(self) -> str:
        if self.node:
            return self.node
        return "{} address {}".format(*self.wire) if self.source else self.column or "constant"

    def check_for(self, protocol: str) -> None:
        if protocol == "opcua":
            if self.modbus_keys:
                raise InputError(
                    f"{self.modbus_keys[0]} is for Modbus. An OPC UA tag needs a node."
                )
            if not self.node:
                raise InputError("needs a node. `hrsg-monitor browse URL` lists them.")
            return
        if self.node:
            raise InputError("node is for OPC UA. A Modbus tag needs an address.")
        table, address = self.wire
        if table in BIT_TABLES:
            if self.type not in (None, "bit") or self.bit is not None:
                raise InputError(f"the {table} table holds single bits. Remove type and bit.")
        elif self.bit is not None:
            if self.width != 1:
                raise InputError("bit picks one bit of a 16-bit register. Remove type.")
        elif self.type not in REGISTER_TYPES:
            raise InputError(f"needs a type ({', '.join(REGISTER_TYPES)}), or a bit from 0 to 15.")
        if address + self.width > 65536:
            raise InputError("runs past the last address, 65535.")

    def instrument(self, name: str, input_name: str, metering_temperature: float) -> Instrument:
        """What the calculation needs to know of this tag."""
        signal = INPUTS.get(input_name) or GUARDS[input_name]
        unit = self._conversion(input_name, signal, metering_temperature)
        is_switch = signal.is_flag and self.above is None
        if signal.is_flag and not is_switch:
            if self.fallback not in (None, 0, 1):
                raise InputError("its fallback must be true or false.")
            signal = _NUMBER_FOR_FLAG
        low, high = self.range or (signal.low, signal.high)
        if not signal.low <= low < high <= signal.high:
            raise InputError(f"range must be [low, high] within {signal.span}.")
        absolute, relative = parse_uncertainty(self.uncertainty or "0", signal.unit, unit)
        is_measurement = not is_switch and self.bit is None and input_name != "heartbeat"
        usual_codes = _FAULT_CODES.get(self.type or "", ()) if is_measurement else ()
        instrument = Instrument(
            name,
            input_name,
            low,
            high,
            unit,
            constant=self.value,
            fallback=self.fallback,
            above=self.above,
            invert=self.invert,
            uncertainty=absolute,
            relative_uncertainty=relative,
            label=self.label,
            scale=self.scale,
            offset=self.offset,
            scales_files=self.source is None,
            invalid=usual_codes if self.invalid is None else self.invalid,
            max_age=self.max_age,
            frozen_after=self.frozen_after,
            hold_for=self.hold_for,
            tolerance=self.tolerance and self.tolerance * unit.scale,
            basis=self.basis,
        )
        _check(instrument)
        return instrument

    def _conversion(self, input_name: str, signal: Signal, metered_at: float) -> Conversion:
        if input_name == "hhv":
            return heating_value_conversion(self.unit, metered_at)
        unit = conversion(self.unit, signal.unit)
        if self.gauge and is_marked_absolute(self.unit or ""):
            raise InputError(
                f'"{self.unit}" is an absolute pressure. Remove gauge, or mend the unit.'
            )
        return replace(unit, gauge=unit.gauge or self.gauge)


def _check(instrument: Instrument) -> None:
    unit = instrument.conversion
    if instrument.is_flag and instrument.is_uncertain:
        raise InputError("a true/false signal has no uncertainty.")
    if not instrument.is_flag and (instrument.above is not None or instrument.invert):
        raise InputError("above and invert are for true/false signals.")
    if instrument.input in GAS_FIGURES and instrument.is_uncertain:
        raise InputError("takes no uncertainty. It has almost no effect on the results.")
    if unit.by_energy and instrument.basis is None and instrument.input in FLOW_OF_FUEL:
        raise InputError(
            'a flow of energy needs its basis: basis = "hhv" or "lhv". They differ by about 11 %.'
        )
    if instrument.basis and not unit.by_energy:
        raise InputError("basis is for a fuel flow in a unit of energy, such as MW. Remove it.")
    if instrument.tolerance and unit.needs_fuel:
        raise InputError("tolerance needs a unit of mass flow. Remove it, or give an uncertainty.")
    for what, figure in (("", instrument.constant), ("its fallback of ", instrument.fallback)):
        if figure is not None and not unit.needs_fuel and instrument.above is None:
            standard = unit(figure) + (STANDARD_PRESSURE if unit.gauge else 0)
            if not instrument.low <= standard <= instrument.high:
                raise InputError(what + out_of_range(instrument, standard, figure))
