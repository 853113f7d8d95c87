"""Where a tag is in a Modbus device, and how its registers make a number."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator

from hrsg_monitor.config.fields import Whole, written_as
from hrsg_monitor.config.protocols import Address
from hrsg_monitor.errors import InputError
from hrsg_monitor.sources.modbus.decoding import (
    BYTE_ORDERS,
    REGISTER_TYPES,
    ByteOrder,
    decode,
    words_of,
)
from hrsg_monitor.sources.modbus.section import ModbusSection

Table = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")
_TABLE_OF_DIGIT: dict[int, Table] = {0: "coil", 1: "discrete", 3: "input", 4: "holding"}
_FAULT_CODES = {"int16": (32767.0, -32768.0), "uint16": (65535.0, 32767.0, 32768.0)}
# The type by the thousands digit of an Enron (Daniel) register number.
_ENRON_TYPES = {3: "int16", 5: "int32", 7: "float32"}
_ENRON_COILS = 1  # the thousands digit of a single bit
_Type = Annotated[str, written_as("string", enum=[*REGISTER_TYPES, "bit"])]


def words_per_register(table: Table, address: int, enron: bool) -> int:
    """Enron registers 5001 to 5999 and 7001 to 7999 have 32 bits."""
    is_long = 5001 <= address <= 5999 or 7001 <= address <= 7999
    return 2 if enron and is_long and table not in BIT_TABLES else 1


class ModbusAddress(Address):
    address: Annotated[Whole, Field(ge=0, le=65535)] | None = None
    """Modbus: the address as it is sent, counted from 0."""
    register_number: Whole | None = Field(None, alias="register")
    """Modbus: the number as in many manuals, instead of `address`. Address 0 is 40001 in the
    holding table, 30001 in input, 10001 in discrete and 1 in coil."""
    table: Table | None = None
    """Modbus: the table. By default it is that of `register`, or else the holding table."""
    type: _Type | None = None
    """Modbus: how the registers make a number."""
    byte_order: ByteOrder = "ABCD"
    """Modbus: the order of the bytes, in which A is the most significant."""
    bit: Annotated[Whole, Field(ge=0, le=15)] | None = None
    """Modbus: one bit of a register, instead of `type`."""
    device_id: Annotated[Whole, Field(ge=1, le=255)] | None = None
    """Modbus: the device's address, if it is not that of the source."""

    @field_validator("type")
    @classmethod
    def _is_type(cls, name: str) -> str:
        if name not in (*REGISTER_TYPES, "bit"):
            raise InputError(f"must be one of bit, {', '.join(REGISTER_TYPES)}.")
        return name

    @property
    def wire(self) -> tuple[Table, int]:
        """The table and the 0-based address. They are valid only after `on` has completed them."""
        return self.table or "holding", self.address or 0

    @property
    def label(self) -> str:
        table = None if self.table == "holding" else self.table
        parts = (self.device_id, table, self.address, self.bit)
        return ".".join(str(part) for part in parts if part is not None)

    @property
    def location(self) -> str:
        return "{} address {}".format(*self.wire)

    @property
    def fault_codes(self) -> tuple[float, ...]:
        return _FAULT_CODES.get(self.type or "", ()) if self.bit is None else ()

    def on(self, source: ModbusSection | None) -> Self:
        enron = source is not None and source.enron
        table, address = self._enron_place() if enron else self._place()
        kind = self.type
        if enron and kind is None and self.bit is None and table not in BIT_TABLES:
            kind = _ENRON_TYPES.get(address // 1000)
        if table in BIT_TABLES:
            if kind not in (None, "bit") or self.bit is not None:
                raise InputError(f"the {table} table holds single bits. Remove type and bit.")
        elif self.bit is not None:
            if words_of(kind) != 1:
                raise InputError("bit picks one bit of a 16-bit register. Remove type.")
        elif kind not in REGISTER_TYPES:
            raise InputError(f"needs a type ({', '.join(REGISTER_TYPES)}), or a bit from 0 to 15.")
        if words_of(kind) % words_per_register(table, address, enron):
            raise InputError(f"Enron register {address} has 32 bits. Use float32, int32 or uint32.")
        if address + words_of(kind) > 65536:
            raise InputError("runs past the last address, 65535.")
        return self.model_copy(update={"table": table, "address": address, "type": kind})

    def value(self, words: Sequence[int], byte_order: ByteOrder | None = None) -> float:
        order = byte_order or self.byte_order
        if self.bit is not None:
            return float(int(decode(words, "uint16", order)) >> self.bit & 1)
        return decode(words, self.type, order) if self.type in REGISTER_TYPES else float(words[0])

    def other_readings(self, words: list[int]) -> dict[str, float]:
        others = (order for order in BYTE_ORDERS if order != self.byte_order)
        return {f'byte_order = "{order}"': self.value(words, order) for order in others}

    def _number(self) -> int:
        given = [number for number in (self.address, self.register_number) if number is not None]
        if len(given) != 1:
            raise InputError("needs either address (0-based) or register (like 40001).")
        return given[0]

    def _place(self) -> tuple[Table, int]:
        number = self._number()
        if self.register_number is None:
            return self.table or "holding", number
        digit, place = divmod(number, 100_000 if number >= 100_000 else 10_000)
        if digit not in _TABLE_OF_DIGIT or not 1 <= place <= 65536:
            raise InputError(f"register {number} is not like 40001, 30001, 10001 or 1.")
        is_enron = words_per_register("holding", number, enron=True) == 2
        if is_enron and self.type in REGISTER_TYPES:
            raise InputError(
                f"register {number} is an Enron number. Set enron = true on its source."
            )
        if self.table not in (None, _TABLE_OF_DIGIT[digit]):
            raise InputError(
                f"register {number} is in the {_TABLE_OF_DIGIT[digit]} table, not {self.table}. "
                "For a plain 0-based number, use address."
            )
        return _TABLE_OF_DIGIT[digit], place - 1

    def _enron_place(self) -> tuple[Table, int]:
        """With Enron numbering, the number in the device's manual is sent unchanged."""
        if not 0 <= (number := self._number()) <= 65535:
            raise InputError(f"register {number} is not an Enron number, such as 7001.")
        return self.table or ("coil" if number // 1000 == _ENRON_COILS else "holding"), number
