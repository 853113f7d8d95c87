"""Many units of 25 tags, with InfluxDB and a console open in Chromium."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from zoneinfo import ZoneInfo

import psutil

from benchmarks.measuring import COMMAND, bytes_a_cycle, show
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import LATEST
from hrsg_simulators import plant, tags
from tests.support.browser import chromium_page
from tests.support.places import free_port
from tests.support.plant import ServiceProcess
from tests.support.servers import Influx

SECONDS = {10: 60, 100: int(os.environ.get("HRSG_LOAD_SECONDS", 600)), 300: 60, 1000: 60}
WARM_UP = 15


def measure(folder, units, duration, interval=1):
    opcua, modbus = free_port(), free_port()
    with ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(
                subprocess.Popen(
                    list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                )
            )
            stack.callback(process.terminate)
            return process

        ports = (f"--opcua-port={opcua}", f"--modbus-port={modbus}")
        start(*COMMAND, "simulate", f"--units={units}", "--step=5s", *ports).stdout.readline()
        influx, service = stack.enter_context(Influx(folder / "influx")), ServiceProcess(folder)
        influx.query("CREATE DATABASE hrsg")
        settings = f'[service]\ninterval = "{interval}s"\n[web]\n{service.web}\n{influx.section()}'
        (folder / "plant.toml").write_text(
            settings
            + tags.plant_config(units, plant.PIPELINE_GAS, opcua, modbus, uncertainty=False)
        )
        stack.enter_context(service)
        ours = psutil.Process(service.process.pid)
        bare = psutil.Process(
            start(sys.executable, "-m", "benchmarks.bare_loop", units, opcua, modbus, interval).pid
        )
        page = stack.enter_context(chromium_page(service.url))
        page.goto("/")
        page.wait_for_timeout(1000 * WARM_UP)

        def counters():
            health = service.health()
            journal = service.http.get("/api/diagnostics").json()["journal"]["bytes"]
            cpu = (sum(process.cpu_times()[:2]) for process in (ours, bare))
            return (*cpu, health["missed_cycles"], health["cycles"], journal, time.monotonic())

        before, memory = counters(), []
        for _ in range(10):
            page.wait_for_timeout(100 * duration)
            memory.append(ours.memory_info().rss / 1e6)
        cpu, bare_cpu, missed, count, size, elapsed = (
            b - a for a, b in zip(before, counters(), strict=True)
        )
        assert bare.status() != psutil.STATUS_ZOMBIE
        (stored,) = influx.query(
            f"SELECT count(dew_point_c) FROM hrsg_results WHERE hrsg = 'unit{units}'"
        )
        counted = "SELECT count(quality) FROM hrsg_results"
        (delivered,), good = map(influx.query, (counted, f"{counted} WHERE quality = 'good'"))

    def target(value):
        return value if units == 100 else None

    print(f"  {units} units at {interval} s, for {duration} s")
    show("  missed cycles", missed, at_most=target(0.5))
    show("  the last unit's dew points in InfluxDB", stored["count"], at_least=count)
    show(
        "  good cycles",
        100 * sum(row["count"] for row in good) / delivered["count"],
        "%",
        at_least=100,
    )
    show("  share of a core", cpu / elapsed, at_most=target(0.5))
    show("  CPU against the bare loop", cpu / bare_cpu, "×", at_most=target(1.5))
    show("  memory", max(memory), "MB", at_most=target(400))
    # By half time the five minutes of trend are held, and the journal's cache is full.
    show("  memory at the end against half time", memory[-1] / memory[4], "×", at_most=target(1.03))
    show("  journal before packing, a unit and cycle", size / count / units, "bytes")
    show("  and packed", packed_size(folder), "bytes", at_most=target(300))


def packed_size(folder):
    """What a live cycle adds to the journal once it is packed."""
    with Journal.in_folder(folder / "data", ZoneInfo("UTC")) as journal:
        for hrsg in journal.units_in("cycles"):
            cycles.pack(journal, hrsg, 0, LATEST)
    return bytes_a_cycle(folder / "data")


def run(folder):
    for units, duration in SECONDS.items():
        measure(folder / str(units), units, duration, interval=5 if units == 1000 else 1)
