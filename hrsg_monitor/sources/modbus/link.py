"""One Modbus link, which several devices may share. It can only read.

pymodbus packs the frames, but its client is not used. That client can mistake a late reply for the
reply to the next request, keeps no pause between frames, and knows no 32-bit registers.
"""

import asyncio
import struct

from pymodbus.framer import FramerAscii, FramerSocket
from pymodbus.pdu import DecodePDU

from hrsg_monitor.sources.modbus.address import BIT_TABLES, Table, words_per_register
from hrsg_monitor.sources.modbus.connection import Connection
from hrsg_monitor.sources.modbus.rtu import RtuFramer
from hrsg_monitor.sources.modbus.section import ModbusSection

_FRAMERS = {"numbered": FramerSocket, "rtu": RtuFramer, "ascii": FramerAscii}
_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_EXCEPTION_BIT, _ACKNOWLEDGE, _BUSY = 0x80, 5, 6
_REFUSALS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
}
# These exception codes say nothing about the address, so they count as no answer.
_TEMPORARY_ERRORS = {
    _BUSY: "it is busy. If it stays so, set a pause or a longer interval",
    10: "the gateway has no path. Check device_id",
    11: "the gateway got no reply. Check device_id, and the gateway's serial settings",
}
_BUSY_WAITS = (0.05, 0.1, 0.2)  # seconds before each further try
_ECHO_PAUSE = 0.05  # seconds
# The longest wait after connecting, in timeouts. The wait shrinks by the second factor after each
# connection that gives a reply.
_MAX_WARM_UP, _WARM_UP_DECAY = 3, 0.98
_HIGHEST_ID = 255  # of a transaction; some devices keep only one byte of it
_GARBLED = "its reply is garbled. Check the url's framing, baudrate and parity"
_MAX_TIMEOUTS = 4  # timeouts in a row, after which the connection counts as dead
# Modbus over serial line V1.02, 2.5.1.1: 3.5 characters of 11 bits, and at least 1.75 ms.
_GAP_BITS, _MIN_GAP = 3.5 * 11, 0.00175


class NoAnswer(Exception):
    """A connection was made, but this request got no answer."""


class Refused(Exception):
    """The device answered, but not with the values that were asked for."""

    def __init__(self, text: str, is_about_addresses: bool) -> None:
        super().__init__(text)
        self.is_about_addresses = is_about_addresses


class _ConnectionClosed(NoAnswer):
    pass


class Link:
    def __init__(self, settings: ModbusSection) -> None:
        self._settings, self._timeout = settings, settings.timeout / 1000
        self._framer = _FRAMERS[settings.framing](DecodePDU(False))
        self._pause = settings.pause / 1000
        if settings.carrier == "serial":
            self._pause = max(self._pause, _GAP_BITS / settings.baudrate, _MIN_GAP)
        self._connection: Connection | None = None
        self._has_replied = False  # whether this connection has given a reply yet
        self._quiet_until = 0.0
        # Seconds to wait after connecting, for a device that ignores requests at first.
        self._warm_up = 0.0
        self._transaction_id = 0
        # The transaction ids of this connection's requests that got no reply.
        self._unanswered: list[int] = []
        self._timeouts = 0
        self._has_transaction_ids = settings.framing == "numbered"

    async def read(
        self, device_id: int, table: Table, address: int, count: int, enron: bool = False
    ) -> list[int]:
        """Bits, or 16-bit words. A 32-bit Enron register gives two."""
        request = struct.pack(">BHH", _READ_FUNCTIONS[table], address, count)
        for wait in (*_BUSY_WAITS, None):
            reply = await self._ask(device_id, request)
            code = reply[1] if reply[0] & _EXCEPTION_BIT else None
            if code != _BUSY or wait is None:
                break
            await asyncio.sleep(wait)
        if code in _TEMPORARY_ERRORS:
            raise NoAnswer(_TEMPORARY_ERRORS[code])
        if code is not None:
            raise Refused(_REFUSALS.get(code, f"exception {code}"), code in (2, 3))
        data = reply[2:]
        words = count * words_per_register(table, address, enron)
        if len(data) != (-(-count // 8) if table in BIT_TABLES else 2 * words):
            self._pause_for_late_reply()
            hint = ". If its registers have 32 bits, set enron = true" * (len(data) == 4 * words)
            raise Refused(f"a reply with {len(data) // 2} values of {words}{hint}", True)
        if table in BIT_TABLES:
            return [data[bit // 8] >> bit % 8 & 1 for bit in range(count)]
        return list(struct.unpack(f">{words}H", data))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    async def _ask(self, device_id: int, request: bytes) -> bytes:
        try:
            return await self._exchange(device_id, request)
        except _ConnectionClosed:
            if not self._has_replied:
                raise
        # Some devices close the connection after each reply, and that is noticed only a moment
        # later. So try once more on a new connection.
        return await self._exchange(device_id, request)

    async def _exchange(self, device_id: int, request: bytes) -> bytes:
        connection, loop = await self._connected(), asyncio.get_running_loop()
        if (wait := max(self._quiet_until, connection.last_heard + self._pause) - loop.time()) > 0:
            await asyncio.sleep(wait)
        if not connection.is_open:
            raise _ConnectionClosed("no answer: it closed the connection")
        if connection.received and self._has_replied and not self._has_transaction_ids:
            # The device sends frames that nobody asked for, so wait for them to end before a
            # request.
            self._pause = max(self._pause, _ECHO_PAUSE)
        self._transaction_id = self._transaction_id % _HIGHEST_ID + 1
        self._unanswered = [number for number in self._unanswered if number != self._transaction_id]
        connection.send(self._framer.encode(request, device_id, self._transaction_id))
        stray_replies: list[str] = []
        try:
            async with asyncio.timeout(self._timeout):
                while (reply := self._reply(connection, device_id, request, stray_replies)) is None:
                    if not connection.is_open:
                        raise _ConnectionClosed("no answer: it closed the connection")
                    await connection.wait_for_change()
        except TimeoutError:
            self._timeouts += 1
            if not self._has_replied:
                self._warm_up = min(self._warm_up + self._timeout, _MAX_WARM_UP * self._timeout)
            self._pause_for_late_reply()
            silence = _GARBLED if connection.received.strip(b"\0") else "no answer in time"
            raise NoAnswer(stray_replies[-1] if stray_replies else silence) from None
        self._warm_up *= 1 if self._has_replied else _WARM_UP_DECAY
        self._has_replied, self._timeouts = True, 0
        self._quiet_until = loop.time() + self._pause
        return reply

    def _reply(
        self, connection: Connection, device_id: int, request: bytes, stray_replies: list[str]
    ) -> bytes | None:
        """This request's reply, if it has come. Faults of other frames go into `stray_replies`."""
        while True:
            used, device, number, reply = self._framer.decode(connection.received)
            if not used:
                return None
            connection.received = connection.received[used:]
            if number == 0 and reply:
                self._has_transaction_ids = False
            if len(reply) < 2:
                stray_replies.append(_GARBLED)
            elif number in self._unanswered:
                self._unanswered.remove(number)
            elif number == 0 and self._unanswered:
                stray_replies.append("it numbers no reply, so this one may be late")
            elif number not in (0, self._transaction_id):
                stray_replies.append(
                    f"it answered request {self._transaction_id} with transaction id {number}. "
                    "Check the gateway's settings"
                )
            elif device != device_id:
                stray_replies.append(f"the answer came from device {device}. Check device_id")
            elif reply[0] & ~_EXCEPTION_BIT != request[0]:
                stray_replies.append(f"it answered function {request[0]} with function {reply[0]}")
            elif reply[0] & _EXCEPTION_BIT and reply[1] == _ACKNOWLEDGE:
                stray_replies.append("it is busy with the request. Raise timeout")
            else:
                return bytes(reply)

    def _pause_for_late_reply(self) -> None:
        """Pauses the link after a timeout or a wrong reply.

        The right reply may still come, and a gateway could give it the next request's transaction
        id.
        """
        self._quiet_until = asyncio.get_running_loop().time() + self._timeout
        self._unanswered = [*self._unanswered[-100:], self._transaction_id]
        if not self._has_transaction_ids or self._timeouts >= _MAX_TIMEOUTS:
            self.close()

    async def _connected(self) -> Connection:
        if self._connection and self._connection.is_open:
            return self._connection
        self.close()
        self._has_replied, self._unanswered, self._timeouts = False, [], 0
        self._connection = await Connection.open(self._settings)
        rest = max(self._settings.connect_pause / 1000, self._warm_up)
        self._quiet_until = max(self._quiet_until, asyncio.get_running_loop().time() + rest)
        return self._connection
