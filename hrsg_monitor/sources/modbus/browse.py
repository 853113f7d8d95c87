"""Reads a range of addresses, and skips those that the device refuses."""

from itertools import groupby
from pathlib import Path

from hrsg_monitor.config.fields import Reader
from hrsg_monitor.errors import OperationError, require_choice
from hrsg_monitor.sources.browsing import BrowseRequest, Listing
from hrsg_monitor.sources.modbus.address import BIT_TABLES, Table, words_per_register
from hrsg_monitor.sources.modbus.connection import LinkDown
from hrsg_monitor.sources.modbus.decoding import BYTE_ORDERS, REGISTER_TYPES, decode, words_of
from hrsg_monitor.sources.modbus.link import Link, NoAnswer, Refused
from hrsg_monitor.sources.modbus.section import ModbusSection


async def browse(request: BrowseRequest) -> Listing:
    keys = request.chosen("device_id", "enron", "baudrate", "bytesize", "parity", "stopbits")
    given = {"protocol": "modbus", "url": request.url, **keys}
    settings = Reader(Path("browse")).require(ModbusSection, given)
    table, kind, first, count = request.chosen("table", "kind", "address", "count").values()
    require_choice("The table", table, ("holding", "input", *BIT_TABLES))
    require_choice("The type", kind, REGISTER_TYPES)
    addresses = range(first, min(first + count, 65536))
    found = await _read_what_answers(settings, table, addresses)
    if table in BIT_TABLES:
        rows = [(str(a), str(found.get(a, ["refused"])[0])) for a in addresses]
        return Listing((">address", ">Value"), rows)
    titles = (">address", ">Hex", ">uint16", *(f">{kind} {order}" for order in BYTE_ORDERS))
    return Listing(titles, [_row(address, found, kind) for address in addresses])


def _row(address: int, found: dict[int, list[int]], kind: str) -> list[str]:
    if address not in found:
        return [str(address), "refused", *[""] * (1 + len(BYTE_ORDERS))]
    own, width = found[address], words_of(kind)
    words = [w for a in range(address, address + width // len(own)) for w in found.get(a, [])]
    decoded = [
        f"{decode(words, kind, order):.7g}" if len(words) == width else "" for order in BYTE_ORDERS
    ]
    plain = str(own[0]) if len(own) == 1 else ""
    return [str(address), "".join(f"{word:04X}" for word in own), plain, *decoded]


async def _read_what_answers(
    settings: ModbusSection, table: Table, addresses: range
) -> dict[int, list[int]]:
    """The words of each register that can be read, by address."""
    link, spans = Link(settings), []
    found: dict[int, list[int]] = {}
    for size, alike in groupby(addresses, lambda a: words_per_register(table, a, settings.enron)):
        run, step = list(alike), settings.max_registers // size
        spans += [run[first : first + step] for first in range(0, len(run), step)]
    try:
        while spans:
            span = spans.pop()
            try:
                words = await link.read(
                    settings.device_id, table, span[0], len(span), settings.enron
                )
            except Refused as error:
                if not error.is_about_addresses:
                    raise
                spans += [span[: len(span) // 2], span[len(span) // 2 :]] if len(span) > 1 else []
                continue
            size = len(words) // len(span)
            found |= {a: words[i * size : (i + 1) * size] for i, a in enumerate(span)}
    except LinkDown as error:
        raise OperationError(f"{settings.url}: {error}") from None
    except (NoAnswer, Refused) as error:
        raise OperationError(
            f"{settings.url}, device {settings.device_id}: {error}. Check --device-id and --table."
        ) from None
    finally:
        link.close()
    return found
