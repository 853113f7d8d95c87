"""`browse`: what a server or device has to offer."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hrsg_monitor.cli import terminal
from hrsg_monitor.errors import InputError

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
    start: Annotated[str, typer.Option(help="OPC UA: the node to list from.")] = "i=85",
    limit: Annotated[int, typer.Option(min=1, help="OPC UA: the most to list.")] = 500,
    security: Annotated[
        str, typer.Option(help="OPC UA: none, or a policy such as Basic256Sha256.")
    ] = "none",
    mode: Annotated[str, typer.Option(help="OPC UA: Sign or SignAndEncrypt.")] = "SignAndEncrypt",
    server_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: the certificate to trust.")
    ] = None,
    ca_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: or that of the authority which issued it.")
    ] = None,
    save_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: only save the server's certificate here.")
    ] = None,
    username: Annotated[
        str | None,
        typer.Option(help=f"OPC UA: its password is asked for, or in ${_PASSWORD_VARIABLE}."),
    ] = None,
    user_certificate: Annotated[
        Path | None, typer.Option(help="OPC UA: to log in with a certificate.")
    ] = None,
    user_key: Annotated[Path | None, typer.Option(help="OPC UA: that certificate's key.")] = None,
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
    enron: Annotated[
        bool, typer.Option("--enron", help="Modbus: 5001 and 7001 onwards have 32 bits.")
    ] = False,
    bytesize: Annotated[int | None, typer.Option(help="Modbus on a serial port: 7 or 8.")] = None,
    baudrate: Annotated[int, typer.Option(help="Modbus on a serial port.")] = 19200,
    parity: Annotated[
        str, typer.Option(help="Modbus on a serial port: none, even or odd.")
    ] = "even",
    stopbits: Annotated[int, typer.Option(help="Modbus on a serial port.")] = 1,
) -> None:
    """List an OPC UA server's variables, or show Modbus registers in all four byte orders."""
    flags = dict(locals())
    import asyncio

    from hrsg_monitor.config.fields import split_url
    from hrsg_monitor.config.protocols import every_protocol
    from hrsg_monitor.service import logs
    from hrsg_monitor.sources.browsing import Request

    logs.configure()
    by_scheme = {scheme: protocol for protocol in every_protocol() for scheme in protocol.schemes}
    examples = {scheme: protocol.schemes[scheme] for scheme, protocol in by_scheme.items()}
    try:
        protocol = by_scheme[split_url(url, examples).scheme]
    except InputError as error:
        raise InputError(f"The address {error}") from None
    listing = asyncio.run(protocol.part("browse").browse(Request(url, flags, _password)))
    if listing.titles:
        terminal.show(terminal.table(listing.titles, listing.rows))
    for note in listing.notes:
        print(note)


def _password() -> str:
    given = os.environ.get(_PASSWORD_VARIABLE)
    return given or str(typer.prompt("Password", hide_input=True, err=True))
