"""Devices as the field has them: chromatographs, old PLCs and gateways."""

import asyncio
import os
import struct
import time
import tty
from contextlib import closing
from itertools import pairwise

import pytest
import serial

from hrsg_monitor.config import load_config
from hrsg_monitor.sources.live_sources import live_sources
from hrsg_monitor.sources.modbus.requests import POLLS_BEFORE_MERGING
from hrsg_simulators.plant import PIPELINE_GAS
from hrsg_simulators.simulator import Simulator, scenario_moments
from tests.support.collectors import Probe, config_for
from tests.support.devices import counting, device, holding, refusal
from tests.support.places import ROOT, free_port
from tests.support.plant import running_service
from tests.support.waiting import in_background, poll_until, until


def registers(*addresses):
    return {f"a{address}": f'address = {address}, type = "uint16"' for address in addresses}


def connections(requests):
    return len({request.opened for request in requests})


async def test_enron_registers(tmp_path):
    table = {7001 + n: struct.pack(">f", n + 0.5) for n in range(100)}
    table |= {5001: struct.pack(">i", -70_000), 3001: struct.pack(">h", -7)}
    tags = {f"r{n}": f"register = {n}" for n in (3001, 5001, *range(7001, 7101, 3))}
    async with (
        device(lambda request: holding(request, table), "enron = true") as (source, requests),
        Probe(tmp_path, source, tags) as probe,
    ):
        await probe.collector.poll()
        floats = {f"r{n}": n - 7000.5 for n in range(7001, 7101, 3)}
        assert probe.good() == {"r3001": -7, "r5001": -70_000} | floats
    assert [(r.address, r.count) for r in requests] == [
        (3001, 1),
        (5001, 1),
        (7001, 58),
        (7061, 40),
    ]


async def test_a_forgotten_enron_setting_is_named(tmp_path):
    table = dict.fromkeys((7001, 7002), struct.pack(">f", 1))
    async with (
        device(lambda request: holding(request, table)) as (source, _),
        Probe(tmp_path, source, {"a": 'address = 7001, type = "float32"'}) as probe,
    ):
        await probe.collector.poll()
        assert "set enron = true" in probe.points["a"].detail


def test_the_example_reads_the_simulated_chromatograph(cli, tmp_path):
    moment = next(scenario_moments("normal", 1, 1))
    with in_background(
        lambda: Simulator(1, list(PIPELINE_GAS), chromatograph_port=0).serving(moment)
    ) as (plant, _):
        url = f"tcp://127.0.0.1:{plant.chromatograph.port}"
        example = (ROOT / "config/daniel-chromatograph.toml").read_text()
        (tmp_path / "plant.toml").write_text(example.replace("tcp://127.0.0.1:5021", url))
        checked = " ".join(cli("check", tmp_path / "plant.toml").out.split())
        listed = cli("browse", url, "--enron", "--address", 7001, "--count", 17).out.splitlines()
    assert "N2 holding address 7008 1.4 1.4 % good" in checked
    assert listed[9].split()[:3] == ["7008", "3FB33333", "1.4"]
    assert listed[-1].split() == ["7017", "refused"]


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
async def test_bcd(tmp_path, scheme):
    table = {0: b"\x12\x34", 1: b"\x56\x78", 2: b"\x12\xf4"}
    tags = {
        "short": 'address = 0, type = "bcd16"',
        "long": 'address = 0, type = "bcd32", byte_order = "CDAB"',
        "wrong": 'address = 2, type = "bcd16"',
    }
    async with (
        device(lambda request: holding(request, table), scheme=scheme) as (source, _),
        Probe(tmp_path, source, tags) as probe,
    ):
        await probe.collector.poll()
        assert probe.good() == {"short": 1234, "long": 56_781_234}
        assert "12F4" in probe.points["wrong"].detail


async def serial_device(tmp_path, keys, tags, answer):
    """Polls once over a pseudo-terminal. Gives what was read, and each request with its time."""
    loop, (ours, theirs), requests = asyncio.get_running_loop(), os.openpty(), []
    tty.setraw(theirs)

    def hear():
        requests.append((time.monotonic(), os.read(ours, 256)))
        os.write(ours, answer(requests[-1][1]))

    loop.add_reader(ours, hear)
    source = f'protocol = "modbus"\nparity = "none"\n{keys.format(port=os.ttyname(theirs))}'
    async with Probe(tmp_path, source, tags) as probe:
        await probe.collector.poll()
        good = probe.good()
    loop.remove_reader(ours)
    os.close(ours)
    os.close(theirs)
    return good, requests


async def test_ascii_with_7_data_bits(tmp_path, monkeypatch):
    """The example of the Modbus application protocol, 6.3. A pty cannot be set to 7 bits."""
    opened, open_port = [], serial.serial_for_url

    def with_8_bits(url, bytesize, **settings):
        opened.append(bytesize)
        return open_port(url, bytesize=8, **settings)

    monkeypatch.setattr(serial, "serial_for_url", with_8_bits)
    keys, reply = 'url = "ascii://{port}"\ndevice_id = 17', b":110306022B0000006455\r\n"
    good, requests = await serial_device(tmp_path, keys, registers(107, 109), lambda _: reply)
    assert (good, opened) == ({"a107": 555, "a109": 100}, [7])
    assert [frame for _, frame in requests] == [b":1103006B00037E\r\n"]


async def test_a_serial_line_is_left_silent_between_frames(tmp_path):
    keys, reply = 'url = "rtu://{port}"\nbaudrate = 1200', bytes.fromhex("01030200017984")
    good, requests = await serial_device(tmp_path, keys, registers(0, 100, 200), lambda _: reply)
    assert list(good.values()) == [1, 1, 1]
    assert min(b[0] - a[0] for a, b in pairwise(requests)) >= 3.5 * 11 / 1200


async def test_pause_and_connect_pause(tmp_path):
    started = time.monotonic()
    async with (
        device(counting, 'pause = "80ms"\nconnect_pause = "200ms"') as (source, requests),
        Probe(tmp_path, source, registers(0, 100)) as probe,
    ):
        await probe.collector.poll()
    assert requests[0].time - started >= 0.2 and requests[1].time - requests[0].time >= 0.08


async def test_a_device_that_is_deaf_after_connecting(tmp_path):
    def answer(request):
        return counting(request) if request.time - request.opened > 0.5 else None

    async with device(answer) as (source, _), Probe(tmp_path, source, registers(5)) as probe:
        await poll_until(probe.collector, lambda: probe.good() == {"a5": 5})


async def test_a_device_that_hangs_up_after_each_reply(tmp_path):
    def answer(request):
        request.hang_up = True
        return counting(request)

    async with (
        device(answer) as (source, _),
        Probe(tmp_path, source, registers(1, 100, 200)) as probe,
    ):
        await probe.collector.poll()
        assert list(probe.good().values()) == [1, 100, 200]


async def test_a_busy_device_is_asked_again_on_the_same_connection(tmp_path):
    def answer(request):
        return counting(request) if len(requests) in (3, 30) else refusal(request, 6)

    async with device(answer) as (source, requests), Probe(tmp_path, source, registers(7)) as probe:
        await probe.collector.poll()
        assert probe.good() == {"a7": 7}
        await probe.collector.poll()
        assert "busy" in probe.source.error
        await poll_until(probe.collector, lambda: probe.source.up)
    assert connections(requests) == 1


async def test_a_gateway_that_gives_a_late_reply_the_newest_id(tmp_path):
    def answer(request):
        if len(requests) != 2:
            return counting(request)

        def late():
            request.send(requests[-1], counting(request))

        asyncio.get_running_loop().call_later(0.35, late)
        return None

    async with (
        device(answer) as (source, requests),
        Probe(tmp_path, source, registers(1, 100)) as probe,
    ):

        def all_right():
            assert probe.good().items() <= {"a1": 1, "a100": 100}.items()
            return len(probe.good()) == 2

        await poll_until(probe.collector, all_right)
    assert requests[2].time - requests[1].time > 0.35


def test_check_reads_a_device_that_ignores_merged_requests(tmp_path, cli):
    fussy = in_background(lambda: device(lambda r: counting(r) if r.count == 1 else None))
    with fussy as ((source, _), _):
        assert "good" in cli("check", config_for(tmp_path, source, registers(1, 4))).out


@pytest.mark.parametrize("numbering", ["right", "zero"])
async def test_a_late_reply_is_never_another_requests(tmp_path, numbering):
    """One reply goes out only when the next request has come."""

    def answer(request):
        late = next((r for r in requests[-2:-1] if r is requests[1]), None)
        if late and late.opened == request.opened:
            request.number, request.address = late.number, late.address
        request.number *= numbering == "right"
        return None if len(requests) == 2 else counting(request)

    async with (
        device(answer) as (source, requests),
        Probe(tmp_path, source, registers(1, 100)) as probe,
    ):

        def all_right():
            assert probe.good().items() <= {"a1": 1, "a100": 100}.items()
            return len(probe.good()) == 2 and len(requests) > 5

        await poll_until(probe.collector, all_right)


@pytest.mark.parametrize(
    ("field", "said"), [("number", "with transaction id 77"), ("device", "came from device 77")]
)
async def test_a_wrong_id_is_named(tmp_path, field, said):
    def answer(request):
        setattr(request, field, 77)
        return counting(request)

    async with device(answer) as (source, _), Probe(tmp_path, source, registers(1)) as probe:
        await probe.collector.poll()
        assert (probe.good(), said in probe.source.error) == ({}, True)


@pytest.mark.parametrize(
    "failure",
    [lambda request: refusal(request, 4), lambda request: None, lambda request: b"\x03\x02\0\0"],
    ids=["device failure", "silence", "a short reply"],
)
async def test_a_merged_request_is_tried_in_parts_and_merged_again(tmp_path, failure):
    def answer(request):
        return failure(request) if request.count > 1 and is_fussy else counting(request)

    is_fussy = True
    async with (
        device(answer) as (source, requests),
        Probe(tmp_path, source, registers(1, 4)) as probe,
    ):
        await poll_until(probe.collector, lambda: probe.good() == {"a1": 1, "a4": 4})
        is_fussy = False
        for _ in range(POLLS_BEFORE_MERGING + 2):
            await probe.collector.poll()
    assert [request.count for request in requests[-3:]] == [4, 4, 4]


async def test_a_gas_analysis_comes_from_one_poll(tmp_path):
    table = {0: (90).to_bytes(2), 500: (10).to_bytes(2)}

    def answer(request):
        return holding(request, table) if request.address in table else None

    async with device(answer) as (source, _):
        config = config_for(tmp_path, source, registers(0))
        methane, ethane = (f'{{ source = "s", {keys} }}' for keys in registers(0, 500).values())
        config.write_text(
            config.read_text().replace("CH4 = 100", f"CH4 = {methane}, C2H6 = {ethane}")
        )
        live = live_sources(load_config(config))
        (collector,), points = live.collectors, live.points["a0"]
        await collector.poll()
        table = {0: (95).to_bytes(2)}
        await collector.poll()
        await collector.close()
    assert [points[name].raw for name in ("coolant_flow", "CH4", "C2H6")] == [95, 90, 10]


def test_two_spellings_of_one_address_share_a_link(tmp_path):
    config = config_for(tmp_path, 'protocol = "modbus"\nurl = "tcp://LocalHost"', registers(0, 1))
    text = config.read_text().replace('"s", address = 1', '"t", address = 1')
    config.write_text(f'{text}[sources.t]\nprotocol = "modbus"\nurl = "tcp://127.0.0.1:502"')
    assert len(live_sources(load_config(config)).collectors) == 1


async def test_a_device_that_takes_only_small_transaction_ids(tmp_path):
    async with (
        device(lambda request: request.number < 256 and counting(request)) as (source, requests),
        Probe(tmp_path, source, registers(1)) as probe,
    ):
        for _ in range(300):
            await probe.collector.poll()
        assert (probe.good(), connections(requests)) == ({"a1": 1}, 1)
    assert max(request.number for request in requests) == 255


@pytest.mark.parametrize("noise", ["echo", "00", "ff 01 03", "01 03 f0"])
@pytest.mark.parametrize("piece", [1, 100])
async def test_an_rtu_reply_behind_an_echo_or_stray_bytes(tmp_path, noise, piece):
    reply = bytes.fromhex("01 03 02 00 2a 39 9b")  # 42, with its checksum

    async def serve(reader, writer):
        request = await reader.readexactly(8)
        sent = (request if noise == "echo" else bytes.fromhex(noise)) + reply + b"\0"
        for start in range(0, len(sent), piece):
            writer.write(sent[start : start + piece])
            await asyncio.sleep(0.002)
        await reader.read()
        writer.close()

    with closing(await asyncio.start_server(serve, "127.0.0.1", port := free_port())):
        source = f'protocol = "modbus"\nurl = "rtu+tcp://127.0.0.1:{port}"\ntimeout = "20s"'
        async with Probe(tmp_path, source, registers(0)) as probe:
            await probe.collector.poll()
            assert probe.good() == {"a0": 42}


@pytest.fixture
def chromatograph(tmp_path):
    """The example's configuration, and the registers of a device that it reads."""
    shares = [0.05, 0.8, 0.15, 0.15, 0.01, 0.08, 0.06, 1.0, 93.0, 0.7, 4.0]
    codes = [108, 102, 103, 104, 107, 105, 106, 114, 100, 117, 101]
    words = dict.fromkeys(range(3001, 3060), 0) | dict(enumerate(codes, 3001)) | {3034: 1, 3059: 1}
    table = words | dict(enumerate(shares, 7001))

    def answer(request):
        return holding(
            request, {a: struct.pack(">f" if a > 7000 else ">H", x) for a, x in table.items()}
        )

    with in_background(lambda: device(answer)) as ((keys, _), _):
        text = (ROOT / "config/daniel-chromatograph.toml").read_text(encoding="utf-8")
        text = text.replace("tcp://127.0.0.1:5021", keys.split('"')[3]).replace('"30s"', '"50ms"')
        text = text.replace("[service]", '[web]\nport = 0\n[service]\ninterval = "50ms"')
        (config := tmp_path / "plant.toml").write_text(text, encoding="utf-8")
        yield config, table


def test_check_compares_the_components_with_the_chromatographs_codes(chromatograph, cli):
    config, table = chromatograph
    cli("check", config)
    table |= {3002: 101, 3011: 102}
    assert "7002 holds C2H6 and not C3H8" in cli("check", config, code=1).err


@pytest.mark.parametrize("status", [{3034: 2}, {3059: 0}, {3046: 4}, {3047: 1}])
def test_the_example_holds_its_analysis_on_another_stream_or_an_alarm(chromatograph, status):
    config, table = chromatograph
    with running_service(config) as api:
        until(lambda: api.latest()["quality"] == "good")
        before = api.latest()["lhv_mj_kg"]
        table |= status
        until(lambda: api.latest()["quality"] == "estimated")
        table |= {7008: 11.0, 7009: 83.0}
        api.wait_cycles(5)
        assert api.latest()["lhv_mj_kg"] == before
