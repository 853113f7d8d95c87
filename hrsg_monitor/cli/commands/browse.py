"""`browse`: lists the variables of a server, the registers of a device or the columns of a file."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hrsg_monitor.cli.options.file_flags import LAYOUT_FLAGS
from hrsg_monitor.cli.options.flag_tables import argument, option, with_flags
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.errors import InputError

_PASSWORD_VARIABLE = "HRSG_OPCUA_PASSWORD"
_opcua = partial(option, heading="OPC UA")
_modbus = partial(option, heading="Modbus")
_serial = partial(option, heading="Modbus on a serial port")


@with_flags(LAYOUT_FLAGS)
def browse(
    url: Annotated[
        str,
        argument(
            "URL_OR_FILE",
            "An OPC UA server (opc.tcp://host:4840), a Modbus device (tcp://host:502 or "
            "rtu:///dev/ttyUSB0), or an export file.",
        ),
    ],
    match: Annotated[
        str, option("TEXT", "List only the variables or columns that have this text in their name.")
    ] = "",
    start: Annotated[
        str, _opcua("NODE", "List the variables under this node. i=85 is the Objects folder.")
    ] = "i=85",
    limit: Annotated[int, _opcua("NUMBER", "List at most this many variables.", min=1)] = 500,
    security: Annotated[
        str, _opcua("NAME", "Choose a security policy, such as Basic256Sha256.")
    ] = "none",
    mode: Annotated[
        str, _opcua("NAME", "With --security, choose Sign or SignAndEncrypt.")
    ] = "SignAndEncrypt",
    server_certificate: Annotated[
        Path | None, _opcua("FILE", "Trust the server that has this certificate.")
    ] = None,
    ca_certificate: Annotated[
        Path | None, _opcua("FILE", "Trust a server whose certificate this authority issued.")
    ] = None,
    save_certificate: Annotated[
        Path | None, _opcua("FILE", "Save the server's certificate to this file, and list nothing.")
    ] = None,
    username: Annotated[
        str | None,
        _opcua(
            "NAME",
            "Log in as this user. The command asks for the password, unless it is in the "
            f"environment variable {_PASSWORD_VARIABLE}.",
        ),
    ] = None,
    user_certificate: Annotated[
        Path | None, _opcua("FILE", "Log in with this certificate.")
    ] = None,
    user_key: Annotated[
        Path | None, _opcua("FILE", "Give the private key of --user-certificate.")
    ] = None,
    data_dir: Annotated[
        Path, _opcua("FOLDER", "Keep this program's own certificate in this folder.")
    ] = Path("data"),
    device_id: Annotated[
        int, _modbus("NUMBER", "Read the device with this ID (slave address).")
    ] = 1,
    table: Annotated[
        str, _modbus("NAME", "Read this table: holding, input, coil or discrete.")
    ] = "holding",
    address: Annotated[
        int, _modbus("NUMBER", "Start at this address. Addresses count from 0.", min=0, max=65535)
    ] = 0,
    count: Annotated[
        int, _modbus("NUMBER", "Read this many addresses, at most 2000.", min=1, max=2000)
    ] = 20,
    kind: Annotated[
        str,
        _modbus("NAME", "Decode the registers as this type, such as int16 or uint32.", "--type"),
    ] = "float32",
    enron: Annotated[
        bool,
        _modbus(
            None, "Use Enron Modbus, in which registers from 5001 and 7001 have 32 bits.", "--enron"
        ),
    ] = False,
    bytesize: Annotated[int | None, _serial("NUMBER", "Give the data bits: 7 or 8.")] = None,
    baudrate: Annotated[int, _serial("NUMBER", "Give the speed in bits per second.")] = 19200,
    parity: Annotated[str, _serial("NAME", "Give the parity: none, even or odd.")] = "even",
    stopbits: Annotated[int, _serial("NUMBER", "Give the stop bits: 1 or 2.")] = 1,
    **file_flags: Any,
) -> None:
    """List the tags of a server, a device or an export file.

    Use the list to find the nodes, addresses or columns for your configuration. The command only
    reads from the plant.

    List the columns of an export file.
    $ hrsg-monitor browse export.csv

    List some OPC UA variables of the plant that `simulate` serves.
    $ hrsg-monitor browse opc.tcp://127.0.0.1:4840 --match TT1

    List eight of its Modbus registers.
    $ hrsg-monitor browse tcp://127.0.0.1:5020 --count 8
    """
    flags = dict(locals())  # each protocol picks its own flags from these
    if _is_file(url):
        from hrsg_monitor.cli.commands.file_preview import show_contents

        show_contents(Path(url), file_flags, match)
        return
    import asyncio

    from hrsg_monitor.config.fields import split_url
    from hrsg_monitor.config.protocols import every_protocol
    from hrsg_monitor.service import logs
    from hrsg_monitor.sources.browsing import BrowseRequest

    logs.configure()
    by_scheme = {scheme: protocol for protocol in every_protocol() for scheme in protocol.schemes}
    examples = {scheme: protocol.schemes[scheme] for scheme, protocol in by_scheme.items()}
    try:
        protocol = by_scheme[split_url(url, examples).scheme]
    except InputError as error:
        raise InputError(f"The address {error}") from None
    listing = asyncio.run(protocol.part("browse").browse(BrowseRequest(url, flags, _password)))
    if listing.titles:
        terminal.show(terminal.table(listing.titles, listing.rows))
    for note in listing.notes:
        print(note)


def _is_file(name: str) -> bool:
    """A host:port or an IP address without its scheme is a mistyped URL, and not a missing file."""
    looks_like_host = re.search(r":\d+$|^[\d.]+$", name)
    return "://" not in name and (Path(name).exists() or not looks_like_host)


def _password() -> str:
    given = os.environ.get(_PASSWORD_VARIABLE)
    return given or str(typer.prompt("Password", hide_input=True, err=True))
