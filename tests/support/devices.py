"""Small Modbus devices on real sockets, with the habits of those in the field.

They frame by hand, from the Modbus specifications, and so share nothing with the product.
"""

import asyncio
import struct
import time
from contextlib import asynccontextmanager, closing, suppress
from types import SimpleNamespace

from tests.support.places import free_port


def holding(request, table):
    """The reply from a table of each register's bytes."""
    addresses = range(request.address, request.address + request.count)
    if any(address not in table for address in addresses):
        return refusal(request, 2)
    data = b"".join(table[address] for address in addresses)
    return bytes([request.function, len(data)]) + data


def refusal(request, code):
    return bytes([request.function | 0x80, code])


def counting(request):
    """Each register holds its own address."""
    return holding(request, {a: a.to_bytes(2) for a in range(1000)})


def _parsed(frame, **more):
    number, _, _, device, function, address, count = struct.unpack(">HHHBBHH", frame)
    fields = {"device": device, "function": function, "address": address, "count": count}
    return SimpleNamespace(number=number, hang_up=False, time=time.monotonic(), **fields, **more)


def _framed(request, reply):
    return struct.pack(">HHHB", request.number, 0, len(reply) + 1, request.device) + reply


@asynccontextmanager
async def device(answer, more="", scheme="tcp"):
    """Gives a source's keys, and the requests so far.

    `answer(request)` gives a reply or None. It may change `number`, `device` or `hang_up`.
    """
    port, requests = free_port(), []

    async def serve(reader, writer):
        opened = time.monotonic()
        with suppress(OSError, EOFError), closing(writer):
            while True:
                requests.append(request := _parsed(await reader.readexactly(12), opened=opened))
                request.send = lambda header, reply: writer.write(_framed(header, reply))
                if reply := answer(request):
                    request.send(request, reply)
                if request.hang_up:
                    await asyncio.sleep(0.05)  # a hang-up takes a moment to cross a network
                    return

    class Datagrams(asyncio.DatagramProtocol):
        def datagram_received(self, frame, sender):
            requests.append(request := _parsed(frame))
            if reply := answer(request):
                server.sendto(_framed(request, reply), sender)

    if scheme == "udp":
        loop = asyncio.get_running_loop()
        server, _ = await loop.create_datagram_endpoint(Datagrams, ("127.0.0.1", port))
    else:
        server = await asyncio.start_server(serve, "127.0.0.1", port)
    keys = f'protocol = "modbus"\nurl = "{scheme}://127.0.0.1:{port}"\ntimeout = "300ms"\n{more}'
    with closing(server):
        yield keys, requests
    assert {request.function for request in requests} <= {1, 2, 3, 4}, "a collector wrote"
