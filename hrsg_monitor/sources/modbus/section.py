"""A [sources] table for Modbus."""

import os
import socket
from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from hrsg_monitor.config.fields import Duration, Whole, default, split_url
from hrsg_monitor.config.protocols import SourceSection
from hrsg_monitor.config.sections import Pace
from hrsg_monitor.errors import InputError
from hrsg_monitor.times import MINUTE

SCHEMES = {
    "tcp": "tcp://host:502",
    "udp": "udp://host:502",
    "rtu": "rtu:///dev/ttyUSB0",
    "rtu+tcp": "rtu+tcp://host:4001",
    "rtu+udp": "rtu+udp://host:4001",
    "ascii": "ascii:///dev/ttyUSB0",
    "ascii+tcp": "ascii+tcp://host:4001",
}
Pause = Annotated[Duration, Field(le=MINUTE)]


class ModbusSection(SourceSection):
    """A Modbus device, or a line with several."""

    url: str
    """Where it is, such as `tcp://host:502`, `rtu:///dev/ttyUSB0` or `rtu+tcp://host:4001`."""
    device_id: Annotated[Whole, Field(ge=0, le=255)] = 1
    """The device's address. A tag may have its own."""
    timeout: Pace = default("1s")
    """How long to wait for a reply. Make it longer than the device's slowest one."""
    pause: Pause = default("0s")
    """The wait between a reply and the next request. On a serial port it is at least the time of
    3.5 characters."""
    connect_pause: Pause = default("0s")
    """The wait between connecting and the first request."""
    enron: bool = False
    """Enron Modbus: the `register` number is sent unchanged. Each register from 7001 to 7999 holds
    a `float32`, and each from 5001 to 5999 an `int32`."""
    max_gap: Annotated[Whole, Field(ge=0, le=120)] = 8
    """Tags with at most this many registers between them are read in one request."""
    max_registers: Annotated[Whole, Field(ge=4, le=125)] = 120
    """The most registers in one request."""
    baudrate: Annotated[Whole, Field(ge=300, le=1_000_000)] = 19200
    """The speed of a serial port."""
    bytesize: Literal[7, 8] | None = None
    """The data bits of a serial port. By default they are 8, or 7 for ASCII."""
    parity: Literal["none", "even", "odd"] = "even"
    """The parity of a serial port."""
    stopbits: Literal[1, 2] = 1
    """The stop bits of a serial port."""

    @field_validator("url")
    @classmethod
    def _is_modbus(cls, url: str) -> str:
        parts = split_url(url, SCHEMES)
        if not parts.netloc + parts.path:
            raise InputError("must name a serial port, like rtu:///dev/ttyUSB0 or rtu://COM3.")
        return url

    @model_validator(mode="after")
    def _suits_the_framing(self) -> Self:
        if self.device_id == 0 and self.framing != "numbered":
            raise InputError("device_id 0 is the broadcast address of RTU, which nothing answers.")
        if self.bytesize == 7 and self.framing != "ascii":
            raise InputError("only ASCII frames fit into 7 data bits. Use a url like ascii://….")
        return self

    @property
    def framing(self) -> str:
        """How frames are packed. Only those of plain TCP and UDP have transaction ids."""
        first = urlsplit(self.url).scheme.partition("+")[0]
        return first if first in ("rtu", "ascii") else "numbered"

    @property
    def carrier(self) -> str:
        last = urlsplit(self.url).scheme.rpartition("+")[2]
        return last if last in ("tcp", "udp") else "serial"

    @property
    def serial_port(self) -> str:
        url = urlsplit(self.url)
        return url.netloc + url.path

    @property
    def host_and_port(self) -> tuple[str, int]:
        url = urlsplit(self.url)
        return url.hostname or "", url.port or 502

    @property
    def data_bits(self) -> int:
        return self.bytesize or (7 if self.framing == "ascii" else 8)

    def must_equal(self, other: Self) -> list[str]:
        keys = ["timeout", "baudrate", "bytesize", "parity", "stopbits"]
        return keys if self.url == other.url else []

    def line(self) -> tuple[str, str, str]:
        """A key for the physical link. It is the same for any two spellings of one address."""
        if self.carrier == "serial":
            return self.framing, self.carrier, os.path.normcase(os.path.realpath(self.serial_port))
        host, port = self.host_and_port
        with suppress(OSError, UnicodeError):  # a name that is not known yet stays as it is
            host = socket.gethostbyname(host)
        return self.framing, self.carrier, f"{host}:{port}"
