"""`browse`: what a server or device has to offer."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hrsg_monitor.cli import terminal
from hrsg_monitor.errors import InputError, OperationError, require_choice

if TYPE_CHECKING:
    from hrsg_monitor.config.sections import ModbusSection, OpcUaSection

_PASSWORD_VARIABLE = "HRSG_OPCUA_PASSWORD"


def browse(
    url: Annotated[
        str,
        typer.Argument(
            help="opc.tcp://host:4840, tcp://host:502, rtu+tcp://host:port or rtu:///dev/ttyUSB0"
        ),
    ],
    match: Annotated[
        str, typer.Option(help="OPC UA: only variables with this in their path or id.")
    ] = "",
    limit: Annotated[int, typer.Option(min=1, help="OPC UA: the most to list.")] = 500,
    security: Annotated[
        str, typer.Option(help="OPC UA: none, or a policy such as Basic256Sha256.")
    ] = "none",
    mode: Annotated[str, typer.Option(help="OPC UA: Sign or SignAndEncrypt.")] = "SignAndEncrypt",
    server_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: the certificate to trust.")
    ] = None,
    save_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: only save the server's certificate here.")
    ] = None,
    username: Annotated[
        str | None,
        typer.Option(help=f"OPC UA: its password is asked for, or in ${_PASSWORD_VARIABLE}."),
    ] = None,
    data_dir: Annotated[
        Path, typer.Option(help="OPC UA: where this client's certificate is kept.")
    ] = Path("data"),
    device_id: Annotated[int, typer.Option(help="Modbus.")] = 1,
    table: Annotated[
        str, typer.Option(help="Modbus: holding, input, coil or discrete.")
    ] = "holding",
    address: Annotated[int, typer.Option(min=0, max=65535, help="Modbus: the first, 0-based.")] = 0,
    count: Annotated[int, typer.Option(min=1, max=2000, help="Modbus: how many.")] = 20,
    kind: Annotated[
        str, typer.Option("--type", help="Modbus: what to decode the registers as.")
    ] = "float32",
    baudrate: Annotated[int, typer.Option(help="Modbus on a serial port.")] = 19200,
    parity: Annotated[
        str, typer.Option(help="Modbus on a serial port: none, even or odd.")
    ] = "even",
    stopbits: Annotated[int, typer.Option(help="Modbus on a serial port.")] = 1,
) -> None:
    """List an OPC UA server's variables, or show Modbus registers in all four byte orders."""
    import asyncio

    from hrsg_monitor.config.fields import Reader, split_url
    from hrsg_monitor.config.sections import (
        MODBUS_SCHEMES,
        OPCUA_SCHEMES,
        ModbusSection,
        OpcUaSection,
    )
    from hrsg_monitor.service import logs

    logs.configure()
    try:
        scheme = split_url(url, OPCUA_SCHEMES | MODBUS_SCHEMES).scheme
    except InputError as error:
        raise InputError(f"The address {error}") from None
    reader = Reader(Path("browse"))
    if scheme in MODBUS_SCHEMES:
        line = {
            "device_id": device_id,
            "baudrate": baudrate,
            "parity": parity,
            "stopbits": stopbits,
        }
        device = reader.require(ModbusSection, {"protocol": "modbus", "url": url, **line})
        asyncio.run(
            _show_registers(device, table, range(address, min(address + count, 65536)), kind)
        )
        return
    if save_certificate:
        if save_certificate.exists():
            raise InputError(f"{save_certificate} exists already. Name another file.")
        # A server shows its certificate to anyone.
        server = reader.require(OpcUaSection, {"protocol": "opcua", "url": url, "security": "none"})
        asyncio.run(_save_certificate(server, save_certificate))
        return
    password = username and (
        os.environ.get(_PASSWORD_VARIABLE) or typer.prompt("Password", hide_input=True, err=True)
    )
    given = {
        "security": security,
        "mode": mode,
        "server_certificate": server_certificate,
        "username": username,
        "password": password,
    }
    server = reader.require(OpcUaSection, {"protocol": "opcua", "url": url, **given})
    asyncio.run(_show_variables(server, data_dir, match, limit))


async def _save_certificate(settings: "OpcUaSection", target: Path) -> None:
    import hashlib

    from hrsg_monitor.sources.opcua import browse, session

    try:
        offers, certificate = await browse.offered_security(settings.url, settings.timeout / 1000)
    except Exception as error:
        raise OperationError(f"{settings.url}: {session.explain(error, None, True)}") from None
    if certificate is None:
        raise OperationError(
            f"{settings.url} shows no certificate. It offers: {', '.join(offers)}."
        )
    target.write_bytes(certificate)
    print(f"Saved {target}. The server offers: {', '.join(offers)}.")
    print("Before you trust it, compare its thumbprint with the one that the server itself shows:")
    for algorithm in ("sha1", "sha256"):
        print(f"  {algorithm.upper():<6} {hashlib.new(algorithm, certificate).hexdigest().upper()}")


async def _show_variables(settings: "OpcUaSection", data_dir: Path, match: str, limit: int) -> None:
    from hrsg_monitor.sources.opcua import browse, session

    identity, client = session.client_identity(settings, data_dir), None
    try:
        client = await session.connect(settings, identity)
        variables = await browse.list_variables(client, match, limit)
    except Exception as error:
        raise OperationError(
            f"{settings.url}: {session.explain(error, identity, client is None)}"
        ) from None
    finally:
        if client:
            await session.disconnect(client)
    rows = [
        (
            v.path,
            v.node,
            f"{v.value:.6g}" if isinstance(v.value, float) else str(v.value)[:40],
            v.status,
        )
        for v in variables
    ]
    terminal.show(terminal.table(("Variable", "node", ">Value", "Status"), rows))
    if len(variables) == limit:
        print(f"\nStopped at {limit}. Narrow it with --match, or raise --limit.")


async def _show_registers(
    settings: "ModbusSection", table: Any, addresses: range, kind: str
) -> None:
    import struct

    from hrsg_monitor.config.tags import BIT_TABLES, REGISTER_TYPES
    from hrsg_monitor.sources.modbus.browse import read_what_answers
    from hrsg_monitor.sources.modbus.decoding import BYTE_ORDERS, decode

    require_choice("The table", table, ("holding", "input", *BIT_TABLES))
    require_choice("The type", kind, REGISTER_TYPES)
    values = await read_what_answers(settings, table, addresses)
    if table in BIT_TABLES:
        terminal.show(
            terminal.table(
                (">address", ">Value"), [(str(a), str(values.get(a, "refused"))) for a in addresses]
            )
        )
        return
    width, rows = struct.calcsize(REGISTER_TYPES[kind]) // 2, []
    for address in addresses:
        words = [values[a] for a in range(address, address + width) if a in values]
        decoded = [
            f"{decode(words, kind, order):.7g}" if len(words) == width else ""
            for order in BYTE_ORDERS
        ]
        plain = (
            (f"{values[address]:04X}", str(values[address]))
            if address in values
            else ("refused", "")
        )
        rows.append((str(address), *plain, *decoded))
    terminal.show(
        terminal.table(
            (">address", ">Hex", ">uint16", *(f">{kind} {order}" for order in BYTE_ORDERS)), rows
        )
    )
