"""The bytes of a Modbus link: over TCP, UDP or a serial port."""

import asyncio
from typing import Any

from pymodbus.transport.serialtransport import create_serial_connection

from hrsg_monitor.sources.modbus.section import ModbusSection

_MAX_BUFFER = 4096  # bytes; a line that sends endless noise must not fill the memory


class LinkDown(Exception):
    """No connection could be made."""


class Connection(asyncio.Protocol, asyncio.DatagramProtocol):
    def __init__(self) -> None:
        self.received = self._sent = b""
        self.is_open = True
        self.last_heard = 0.0  # on the event loop's clock
        self._transport: Any = None
        self._changed = asyncio.Event()

    @classmethod
    async def open(cls, settings: ModbusSection) -> "Connection":
        connection, loop = cls(), asyncio.get_running_loop()
        try:
            async with asyncio.timeout(settings.timeout / 1000):
                connection._transport, _ = await connection._opening(loop, settings)
        except Exception as error:  # a serial driver has its own errors for settings it refuses
            raise LinkDown(
                f"the serial port cannot be opened: {error}. Check its name, rights and settings."
                if settings.carrier == "serial"
                else "no connection. Check the address, and that the device is on."
            ) from None
        return connection

    def _opening(self, loop: asyncio.AbstractEventLoop, settings: ModbusSection) -> Any:
        if settings.carrier == "tcp":
            return loop.create_connection(lambda: self, *settings.host_and_port)
        if settings.carrier == "udp":
            return loop.create_datagram_endpoint(lambda: self, remote_addr=settings.host_and_port)
        line = settings.baudrate, settings.data_bits, settings.parity[0].upper(), settings.stopbits
        return create_serial_connection(loop, lambda: self, settings.serial_port, *line)

    def send(self, frame: bytes) -> None:
        """Sends a request. Bytes received before it cannot be its reply, so they are dropped."""
        self.received, self._sent = b"", frame
        (getattr(self._transport, "sendto", None) or self._transport.write)(frame)

    async def wait_for_change(self) -> None:
        """Returns when more has come, or the connection has closed."""
        self._changed.clear()
        await self._changed.wait()

    def close(self) -> None:
        self.is_open = False
        self._transport.close()

    def data_received(self, data: bytes) -> None:
        self.received = (self.received + data)[-_MAX_BUFFER:]
        if self._sent and self._sent in self.received:  # a two-wire adapter hears its own request
            self.received, self._sent = self.received.replace(self._sent, b"", 1), b""
        self.last_heard = asyncio.get_running_loop().time()
        self._changed.set()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self.data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self._changed.set()
