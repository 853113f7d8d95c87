"""Against pymodbus's servers."""

import asyncio
import os
import tty
from contextlib import asynccontextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.collectors import Probe
from tests.support.places import free_port
from tests.support.waiting import poll_until


def words(*blocks):
    return [
        SimData(address, values=list(values), datatype=DataType.REGISTERS)
        for address, values in blocks
    ]


def bits(*values):
    return [SimData(0, values=list(values), datatype=DataType.BITS)]


@asynccontextmanager
async def serial_cable():
    """Two pseudo-terminals, joined as by a null-modem cable."""
    loop, pairs = asyncio.get_running_loop(), [os.openpty(), os.openpty()]
    for (master, slave), (other, _) in zip(pairs, reversed(pairs), strict=True):
        tty.setraw(slave)
        loop.add_reader(
            master, lambda here=master, there=other: os.write(there, os.read(here, 4096))
        )
    yield [os.ttyname(slave) for _, slave in pairs]
    for master, slave in pairs:
        loop.remove_reader(master)
        os.close(master)
        os.close(slave)


@asynccontextmanager
async def serving(devices, scheme="tcp", timeout="1s", **options):
    """Gives the keys of a source that reads these devices, and the requests that have come."""
    requests = []

    def trace(sending, pdu):
        if not sending:
            requests.append((pdu.dev_id, pdu.function_code, pdu.address, pdu.count))
        return pdu

    async with serial_cable() as (near, far):
        port = free_port()
        if scheme == "rtu":
            server, url = ModbusSerialServer(devices, port=far, trace_pdu=trace), f"rtu://{near}"
        else:
            framer = FramerType.SOCKET if scheme == "tcp" else FramerType.RTU
            server = ModbusTcpServer(
                devices, framer=framer, address=("127.0.0.1", port), trace_pdu=trace, **options
            )
            url = f"{scheme}://127.0.0.1:{port}"
        await server.serve_forever(background=True)
        yield (
            f'protocol = "modbus"\nurl = "{url}"\nparity = "none"\ntimeout = "{timeout}"',
            requests,
        )
        await server.shutdown()


# Registers worked out by hand from IEEE 754 and two's complement.
CASES = [
    ("float32", "ABCD", (0x42F6, 0xE979), 123.456),
    ("float32", "CDAB", (0xE979, 0x42F6), 123.456),
    ("float32", "BADC", (0xF642, 0x79E9), 123.456),
    ("float32", "DCBA", (0x79E9, 0xF642), 123.456),
    ("int16", "ABCD", (0xFF85,), -123),
    ("uint16", "BADC", (0x3412,), 0x1234),
    ("int32", "CDAB", (0x7960, 0xFFFE), -100_000),
    ("uint32", "ABCD", (0x8000, 0x0001), 2**31 + 1),
    ("int64", "ABCD", (0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE), -2),
    ("uint64", "CDAB", (0, 0, 1, 0), 2**32),
    ("float64", "DCBA", (0x182D, 0x4454, 0xFB21, 0x0940), 3.141592653589793),
]


@pytest.mark.parametrize("scheme", ["tcp", "rtu+tcp", "rtu"])
async def test_every_table_type_and_order_in_merged_requests_and_no_write(tmp_path, scheme):
    holding = words((0, [word for *_, registers, _ in CASES for word in (*registers, 0, 0, 0)[:4]]))
    first = SimDevice(
        1, (bits(False, False, True), bits(True, False, False), holding, words((0, [7, 0b100])))
    )
    tags = {
        f"t{i}": f'address = {4 * i}, type = "{kind}", byte_order = "{order}"'
        for i, (kind, order, *_) in enumerate(CASES)
    }
    tags |= {
        "coil": 'address = 2, table = "coil"',
        "discrete": "register = 10003",
        "input": 'register = 30001, type = "uint16"',
    }
    tags |= {
        "bit": "register = 30002, bit = 2",
        "other": 'address = 0, type = "uint16", device_id = 2',
    }
    async with (
        serving([first, SimDevice(2, words((0, [22])))], scheme) as (source, requests),
        Probe(tmp_path, source, tags) as probe,
    ):
        await probe.collector.poll()
        expected = {f"t{i}": case[3] for i, case in enumerate(CASES)} | {
            "coil": 1,
            "discrete": 0,
            "input": 7,
            "bit": 1,
            "other": 22,
        }
        assert probe.good() == pytest.approx(expected)
    assert sorted(requests) == [
        (1, 1, 2, 1),
        (1, 2, 2, 1),
        (1, 3, 0, 44),
        (1, 4, 0, 2),
        (2, 3, 0, 1),
    ]


def registers(addresses, more=""):
    return {f"a{address}": f'address = {address}, type = "uint16"{more}' for address in addresses}


async def test_no_request_is_longer_than_the_protocol_allows(tmp_path):
    tags = registers(range(0, 300, 5))
    async with (
        serving(SimDevice(1, words((0, range(300))))) as (source, requests),
        Probe(tmp_path, source, tags) as probe,
    ):
        await probe.collector.poll()
        assert list(probe.good().values()) == list(range(0, 300, 5))
    assert [count for *_, count in requests] == [116, 116, 56]


async def test_an_illegal_address_and_a_hole(tmp_path):
    device = SimDevice(1, words((0, range(7)), (8, range(8, 20)), (24, [24])))
    async with (
        serving(device) as (source, requests),
        Probe(tmp_path, source, registers([*range(20), 24])) as probe,
    ):
        await probe.collector.poll()
        assert list(probe.good().values()) == [*range(7), *range(8, 20), 24]
        assert probe.points["a7"].detail == "device 1, holding address 7: illegal data address."
        learning = len(requests)
        await probe.collector.poll()
        assert len(requests) - learning < learning


@pytest.mark.parametrize("scheme", ["tcp", "rtu+tcp"])
async def test_a_silent_device_does_not_slow_the_others(tmp_path, scheme):
    tags = {f"d{n}": f'address = 0, type = "uint16", device_id = {n}' for n in (1, 2, 3)}
    devices = [SimDevice(n, words((0, [n]))) for n in (1, 3)]
    async with (
        serving(devices, scheme, "500ms", ignore_missing_devices=True) as (source, requests),
        Probe(tmp_path, source, tags) as probe,
    ):
        for _ in range(30):
            await probe.collector.poll()
        asked = [sum(request[0] == n for request in requests) for n in (1, 2, 3)]
        assert (probe.good(), probe.source.up) == ({"d1": 1, "d3": 3}, True)
        assert asked == [30, 2, 30]
        assert "device 2: no answer" in probe.points["d2"].silence


async def test_many_silent_devices_do_not_starve_the_one_behind_them(tmp_path):
    tags = {f"d{n}": f'address = 0, type = "uint16", device_id = {n}' for n in range(1, 9)}
    async with (
        serving([SimDevice(8, words((0, [8])))], "tcp", "150ms", ignore_missing_devices=True) as (
            source,
            _,
        ),
        Probe(tmp_path, source, tags) as probe,
    ):
        await poll_until(probe.collector, lambda: probe.good() == {"d8": 8})
        assert probe.source.up


@asynccontextmanager
async def gateway_to(source, passes):
    """Gives the source through a gateway that asks `passes(request, client)` of each request."""
    device_port, port = source.split('"')[3].rpartition(":")[2], free_port()
    from_device, to_device = await asyncio.open_connection("127.0.0.1", device_port)

    async def relay(reader, writer):
        while request := await reader.read(256):
            if passes(request, writer):
                to_device.write(request)
                writer.write(await from_device.read(256))
        writer.close()

    server = await asyncio.start_server(relay, "127.0.0.1", port)
    yield source.replace(device_port, str(port))
    server.close()
    to_device.close()


async def test_a_gateway_that_hangs_up_over_one_device_still_serves_the_next(tmp_path):
    def passes(request, client):
        if request[6] == 1:
            client.close()
        return request[6] != 1

    tags = {f"d{n}": f'address = 0, type = "uint16", device_id = {n}' for n in (1, 2)}
    async with (
        serving([SimDevice(2, words((0, [2])))], timeout="300ms") as (direct, _),
        gateway_to(direct, passes) as source,
        Probe(tmp_path, source, tags) as probe,
    ):
        await poll_until(probe.collector, lambda: probe.good() == {"d2": 2})
        assert probe.points["d1"].silence.startswith("device 1: no answer")


async def test_an_address_that_is_ignored_leaves_the_devices_other_tags_their_rate(tmp_path):
    asked = []

    def passes(request, _):
        asked.append(int.from_bytes(request[8:10]))
        return asked[-1] != 0

    tags = registers([0, 500]) | {"other": 'address = 1, type = "uint16", device_id = 2'}
    devices = [SimDevice(1, words((500, [5]))), SimDevice(2, words((1, [2])))]
    async with (
        serving(devices, timeout="500ms") as (direct, _),
        gateway_to(direct, passes) as source,
        Probe(tmp_path, source, tags) as probe,
    ):
        for _ in range(30):
            await probe.collector.poll()
        assert probe.good() == {"a500": 5, "other": 2}
        assert [asked.count(address) for address in (0, 500, 1)] == [3, 29, 30]
        assert probe.points["a0"].silence.startswith("device 1, holding addresses 0 to 0: no")


async def test_a_device_that_ignores_many_requests_costs_one_timeout_a_poll(tmp_path):
    ignored = []

    def passes(request, _):
        if (address := int.from_bytes(request[8:10])) != 900:
            ignored.append(address)
        return address == 900

    async with (
        serving([SimDevice(1, words((900, [9])))], timeout="300ms") as (direct, _),
        gateway_to(direct, passes) as source,
        Probe(tmp_path, source, registers([0, 100, 200, 900])) as probe,
    ):
        for polls in range(1, 7):
            await probe.collector.poll()
            assert len(ignored) == polls
            assert probe.good() == ({"a900": 9} if polls > 3 else {})


async def test_a_late_reply_is_never_taken_for_the_next(tmp_path):
    """The gateway holds one reply back, and then passes it to whoever is connected."""
    clients, held = [], asyncio.Event()

    async def gateway(reader, writer):
        clients.append(writer)
        while request := await reader.read(256):
            to_device.write(request)
            reply = await from_device.read(256)
            if not held.is_set():
                held.set()
                await asyncio.sleep(0.6)
            clients[-1].write(reply)

    async with serving(SimDevice(1, words((0, [111]), (100, [222]))), "rtu+tcp", "400ms") as (
        source,
        _,
    ):
        device_port, port = source.split('"')[3].rpartition(":")[2], free_port()
        from_device, to_device = await asyncio.open_connection("127.0.0.1", device_port)
        server = await asyncio.start_server(gateway, "127.0.0.1", port)
        async with Probe(
            tmp_path, source.replace(device_port, str(port)), registers([0, 100])
        ) as probe:

            def both_right():
                assert probe.good().items() <= {"a0": 111, "a100": 222}.items()
                return len(probe.good()) == 2

            await poll_until(probe.collector, both_right)
            assert len(clients) > 1
        server.close()
        to_device.close()


async def test_a_short_reply_and_a_nan_are_bad(tmp_path):
    def shorten(sending, packet):
        return (
            packet[:5] + b"\x05" + packet[6:8] + b"\x02" + packet[9:11]
            if sending and packet[9] == 0x42
            else packet
        )

    tags = {"short": 'address = 0, type = "float32"', "nan": 'address = 50, type = "float32"'}
    device = SimDevice(1, words((0, [0x42F6, 0xE979]), (50, [0x7FC0, 0])))
    async with (
        serving(device, trace_packet=shorten) as (source, _),
        Probe(tmp_path, source, tags) as probe,
    ):
        await probe.collector.poll()
        assert probe.good() == {}
        assert "1 values of 2" in probe.points["short"].detail
        assert "not a number" in probe.points["nan"].detail
