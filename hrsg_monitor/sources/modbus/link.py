"""One Modbus connection, which several devices may share. It can only read."""

import asyncio
from typing import Any
from urllib.parse import urlsplit

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

from hrsg_monitor.config.sections import ModbusSection
from hrsg_monitor.config.tags import BIT_TABLES, Table

_READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
}
# The device is busy, or a gateway could not reach it: no verdict on the address.
_NOT_NOW = {
    5: "it is busy",
    6: "it is busy",
    10: "the gateway has no path",
    11: "the gateway got no reply",
}


class LinkDown(Exception):
    """No connection could be made."""


class NoAnswer(Exception):
    """A connection was made, but this request got no answer."""


class Refused(Exception):
    """The device answered, and not with the values."""

    def __init__(self, text: str, depends_on_span: bool) -> None:
        super().__init__(text)
        self.depends_on_span = depends_on_span


class Link:
    def __init__(self, settings: ModbusSection) -> None:
        self._settings, self._url = settings, urlsplit(settings.url)
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient | None = None

    async def read(self, device_id: int, table: Table, address: int, count: int) -> list[int]:
        client = await self._connected()
        try:
            reply = await getattr(client, _READS[table])(address, count=count, device_id=device_id)
        except ModbusException:
            # Not LinkDown: a gateway may hang up over one device, and pymodbus does so itself
            # after five silences. The next request shows whether the link is still there.
            closed = "" if client.connected else ", and the connection closed"
            await self._after_silence()
            raise NoAnswer(f"no answer in time{closed}") from None
        if reply.isError():
            code = reply.exception_code
            if code in _NOT_NOW:
                raise NoAnswer(_NOT_NOW[code])
            raise Refused(
                _EXCEPTIONS.get(code, f"exception {code}"), depends_on_span=code in (2, 3)
            )
        # Bits come in whole bytes. pymodbus accepts a reply of any length.
        values, expected = reply.registers, count
        if table in BIT_TABLES:
            values, expected = reply.bits, -(-count // 8) * 8
        if len(values) != expected:
            await self._after_silence()
            raise Refused(f"a reply with {len(values)} values of {count}", depends_on_span=True)
        return [int(value) for value in values[:count]]

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    async def _after_silence(self) -> None:
        """RTU replies carry no request number, so a late one would pass for the next one's."""
        if self._url.scheme != "tcp":
            self.close()
            await asyncio.sleep(self._settings.timeout / 1000)

    async def _connected(self) -> AsyncModbusTcpClient | AsyncModbusSerialClient:
        if self._client and self._client.connected:
            return self._client
        self.close()
        settings, url = self._settings, self._url
        common: dict[str, Any] = {
            "timeout": settings.timeout / 1000,
            "retries": 0,
            "reconnect_delay": 0,
        }
        if url.scheme == "rtu":
            self._client = AsyncModbusSerialClient(
                url.netloc + url.path,
                baudrate=settings.baudrate,
                parity=settings.parity[0].upper(),
                stopbits=settings.stopbits,
                **common,
            )
            failure = "the serial port cannot be opened. Check its name, rights and settings."
        else:
            framer = FramerType.SOCKET if url.scheme == "tcp" else FramerType.RTU
            self._client = AsyncModbusTcpClient(
                url.hostname or "", port=url.port or 502, framer=framer, **common
            )
            failure = "no connection. Check the address, and that the device is on."
        try:
            connected = await self._client.connect()
        except Exception:  # a serial driver raises its own errors for settings that it refuses
            connected = False
        if not connected:
            self.close()
            raise LinkDown(failure)
        return self._client
