"""Numbers from 16-bit registers, in all four byte orders."""

import struct
from collections.abc import Sequence
from typing import get_args

from hrsg_monitor.config.tags import REGISTER_TYPES, ByteOrder, Tag

BYTE_ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)


def decode(registers: Sequence[int], kind: str, byte_order: ByteOrder) -> float:
    """A is the most significant byte. CDAB reverses the registers, BADC the bytes in each.

    >>> round(decode([0x42F6, 0xE979], "float32", "ABCD"), 3)
    123.456
    """
    words = registers[::-1] if byte_order in ("CDAB", "DCBA") else registers
    inside = "<" if byte_order in ("BADC", "DCBA") else ">"
    packed = struct.pack(f"{inside}{len(words)}H", *words)
    return float(struct.unpack(f">{REGISTER_TYPES[kind]}", packed)[0])


def value_of(tag: Tag, registers: Sequence[int], byte_order: ByteOrder) -> float:
    if tag.bit is not None:
        return float(int(decode(registers, "uint16", byte_order)) >> tag.bit & 1)
    if tag.type not in REGISTER_TYPES:
        return float(registers[0])
    return decode(registers, tag.type, byte_order)
