"""Numbers from 16-bit registers, in all four byte orders."""

from collections.abc import Sequence
from functools import cache
from struct import Struct
from typing import get_args

from hrsg_monitor.config.tags import REGISTER_TYPES, ByteOrder, Tag

BYTE_ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)


def decode(registers: Sequence[int], kind: str, byte_order: ByteOrder) -> float:
    """A is the most significant byte. CDAB reverses the registers, BADC the bytes in each.

    >>> round(decode([0x42F6, 0xE979], "float32", "ABCD"), 3)
    123.456
    """
    words, number = _layout(kind, byte_order)
    ordered = registers[::-1] if byte_order in ("CDAB", "DCBA") else registers
    return float(number.unpack(words.pack(*ordered))[0])


@cache
def _layout(kind: str, byte_order: ByteOrder) -> tuple[Struct, Struct]:
    number = Struct(f">{REGISTER_TYPES[kind]}")
    inside = "<" if byte_order in ("BADC", "DCBA") else ">"
    return Struct(f"{inside}{number.size // 2}H"), number


def value_of(tag: Tag, registers: Sequence[int], byte_order: ByteOrder) -> float:
    if tag.bit is not None:
        return float(int(decode(registers, "uint16", byte_order)) >> tag.bit & 1)
    if tag.type not in REGISTER_TYPES:
        return float(registers[0])
    return decode(registers, tag.type, byte_order)
