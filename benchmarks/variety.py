"""The CPU of a live cycle for 100 units that all differ, against that for 100 equal ones."""

import time

import numpy as np

from benchmarks.measuring import show
from hrsg_monitor.config import load_config
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.service.monitor import Monitor
from hrsg_monitor.service.pacing import Tick
from hrsg_monitor.sources.live_sources import live_sources
from hrsg_simulators import plant, tags
from hrsg_simulators.simulator import scenario_moments

UNITS, CYCLES, ROUNDS = 100, 20, 7
TRACES = ("iC4H10", "iC5H12", "nC5H12", "C6H14", "He", "Ar", "C2H4")


def own_settings_and_fuel(index):
    """Each unit gets other numbers, and another set of trace components in its gas."""
    traces = "".join(f"{name} = 0.05\n" for bit, name in enumerate(TRACES) if index >> bit & 1)
    settings = f"boiler_efficiency = {80 + index / 10}\nfilm_ratio = {0.12 + index / 2000}\n"
    return settings, f"{traces}lhv = {46 + index / 100}\nbiogenic = {index / 10}\n"


def cycle_timer(path, varied):
    """Gives a function that times the service's work between collecting and committing."""
    text = tags.plant_config(UNITS, plant.PIPELINE_GAS, 1, 1, uncertainty=True)
    for index in range(UNITS if varied else 0):
        tables = (f"[hrsg.{tags.unit_name(index)}{part}]\n" for part in ("", ".fuel"))
        for table, more in zip(tables, own_settings_and_fuel(index), strict=True):
            text = text.replace(table, table + more)
    path.write_text(text)
    config = load_config(path)
    live = live_sources(config)
    monitor, moments = Monitor(config, live), scenario_moments("normal", UNITS, 1)
    clock = iter(range(1000, 10**9, 1000))

    def cycle():
        now, values = next(clock), next(moments).values
        for index, points in enumerate(live.points.values()):
            for name, point in points.items():
                point.record(values[name][index] / point.tag.scale, Status.GOOD, "", now)
        start = time.process_time()
        computed = monitor.compute(Tick(now, now), now)
        monitor.judge(Tick(now, now), [], "")
        spent = time.process_time() - start
        assert all(c.quality == 0 and "recovered_heat_kw_low" in c.results() for c in computed)
        return spent

    return lambda: np.mean([cycle() for _ in range(CYCLES)])


def run(folder):
    timers = [cycle_timer(folder / f"{varied}.toml", varied) for varied in (False, True)]
    equal, varied = np.median([[timer() for timer in timers] for _ in range(ROUNDS)], axis=0)
    show("a cycle of 100 equal units, with error bars", 1000 * equal, "ms")
    show("with their own settings and fuels, against that", varied / equal, "×", at_most=1.5)
