"""The size of a stored cycle, a start with a month of past, and the memory of `export`."""

import asyncio
import re
import time

import numpy as np

from benchmarks.history import COLUMNS, write_config
from benchmarks.measuring import COMMAND, bytes_a_cycle, quietly, show, whole_process
from hrsg_monitor.config import load_config
from hrsg_monitor.service.live import Service
from hrsg_simulators import history, plant, scenarios, tags
from tests.support.places import free_port
from tests.support.plant import ServiceProcess

DAY = 86_400
UNITS = 24


def backfill(config, moments):
    export = config.with_name("export.parquet")
    history.as_export(moments, scenarios.ordinary(moments, 1)).write_parquet(export)
    quietly([*COMMAND, "backfill", config, export])


def write_site(service, units, data_dir):
    """Each unit has 25 tags with error bars, and reads the first unit's columns."""
    text = tags.plant_config(units, plant.PIPELINE_GAS, free_port(), free_port())
    text = re.sub(r'column = "unit\d+\.', 'column = "unit1.', text)
    head = f'[service]\ninterval = "200ms"\ndata_dir = "{data_dir}"\n[web]\n{service.web}\n'
    (config := service.folder / "plant.toml").write_text(head + text)
    return config


async def cpu_before_the_first_cycle(config):
    service, began = Service(load_config(config)), time.process_time()
    async with service.running():
        return time.process_time() - began


def run(folder):
    now = time.time() // 3600 * 3600
    a_day = np.arange(now - DAY, now, 5)
    keys = (f'{n} = {{ column = "unit1.{n}"{u}, uncertainty = 0.2 }}\n' for n, u in COLUMNS.items())
    backfill(write_config(folder / "ten/plant.toml", "".join(keys)), a_day)
    show(
        "a cycle of ten signals with error bars",
        bytes_a_cycle(folder / "ten/data"),
        "bytes",
        at_most=250,
    )

    service = ServiceProcess(folder)
    backfill(config := write_site(service, UNITS, "aged"), a_day)
    show("a cycle of 25 tags with error bars", bytes_a_cycle(folder / "aged"), "bytes", at_most=300)
    backfill(config, np.arange(now - 30 * DAY, a_day[0], 3600))

    def peak_of_export(units):
        config, output = write_site(service, units, "aged"), folder / f"{units}.csv"
        return whole_process("hrsg_monitor", "export", config, "--output", output)[1]

    show(
        "memory of `export`, 24 units against 6",
        peak_of_export(24) / peak_of_export(6),
        "×",
        at_most=1.3,
    )

    def start(data_dir):
        return asyncio.run(cpu_before_the_first_cycle(write_site(service, UNITS, data_dir)))

    young, aged = map(min, zip(*((start(f"new{n}"), start("aged")) for n in range(5)), strict=True))
    show(
        "a start with a month of past, for each unit",
        1000 * (aged - young) / UNITS,
        "ms",
        at_most=20,
    )
