"""A gas chromatograph with Enron (Daniel) registers, on Modbus TCP."""

import asyncio
import struct
from collections.abc import Mapping
from contextlib import closing, suppress

from hrsg_simulators import Array
from hrsg_simulators.servers import free_port

# The mol % of these components are in the registers from 7001 on, in this order.
COMPONENTS = (
    "C6H14",
    "C3H8",
    "iC4H10",
    "nC4H10",
    "neoC5H12",
    "iC5H12",
    "nC5H12",
    "N2",
    "CH4",
    "CO2",
    "C2H6",
)
_FIRST = 7001
_REGISTERS = 16
# The 16-bit registers: each component's code, the stream, and "not calibrating". The rest are 0.
_CODES = (108, 102, 103, 104, 107, 105, 106, 114, 100, 117, 101)
_STATUS = dict(enumerate(_CODES, 3001)) | {3034: 1, 3059: 1}
_READ_HOLDING = 3  # a function code
_ILLEGAL_FUNCTION = 1  # an exception code
_ILLEGAL_ADDRESS = 2


class Chromatograph:
    """Serves the first unit's gas. It is its own server, as pymodbus has no 32-bit registers."""

    def __init__(self, host: str, port: int) -> None:
        self.port, self._host = free_port(host, port, "chromatograph"), host
        self._shares = [0.0] * _REGISTERS

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._serve, self._host, self.port)

    async def stop(self) -> None:
        self._server.close()

    def publish(self, values: Mapping[str, Array]) -> None:
        for place, name in enumerate(COMPONENTS):
            self._shares[place] = float(values[name][0]) if name in values else 0.0

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, struct.error), closing(writer):
            while True:
                number, _, length, device = struct.unpack(">HHHB", await reader.readexactly(7))
                reply = self._answer(await reader.readexactly(max(length - 1, 1)))
                writer.write(struct.pack(">HHHB", number, 0, len(reply) + 1, device) + reply)

    def _answer(self, request: bytes) -> bytes:
        if request[0] != _READ_HOLDING:
            return bytes([request[0] | 0x80, _ILLEGAL_FUNCTION])
        address, count = struct.unpack(">HH", request[1:])
        if min(_STATUS) <= address < address + count <= max(_STATUS) + 1:
            words = (_STATUS.get(register, 0) for register in range(address, address + count))
            return struct.pack(f">BB{count}H", _READ_HOLDING, 2 * count, *words)
        if not _FIRST <= address < address + count <= _FIRST + _REGISTERS:
            return bytes([_READ_HOLDING | 0x80, _ILLEGAL_ADDRESS])
        shares = self._shares[address - _FIRST :][:count]
        return struct.pack(f">BB{count}f", _READ_HOLDING, 4 * count, *shares)
