"""Puts columns of readings through the live monitor, or through a replay, with no clock or I/O."""

import numpy as np

from hrsg_monitor.config import load_config
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.raw import FROM_FILE, Readings
from hrsg_monitor.replay.unit_replay import Replay
from hrsg_monitor.service.monitor import Monitor
from hrsg_monitor.service.pacing import Tick
from hrsg_monitor.sources.live_sources import live_sources
from tests.support.plant import PAPER_DEW_POINT, PAPER_GAS, unit_tables

START = 1_767_225_600_000  # 2026-01-01
DEW_POINT = PAPER_DEW_POINT
# These give that dew point.
CONSTANTS = {"gas_pressure": 101, "excess_air": 3, "air_moisture": 0.01}


class Watch:
    def __init__(self, folder):
        self.folder = folder

    def plant(self, every, more="", fuel=PAPER_GAS, constants=CONSTANTS, **columns):
        """A row each `every` seconds. A column is an array or a number. NaN is a bad reading."""
        arrays = np.broadcast_arrays(*(np.asarray(x, float) for x in columns.values()))
        self.columns = dict(zip(columns, arrays, strict=True))
        self.step, self.times = 1000 * every, START + 1000 * every * np.arange(arrays[0].size)
        tags = {
            name: f'{{ source = "plc", address = {2 * at}, type = "float32", column = "{name}" }}'
            for at, name in enumerate(columns)
        }
        (self.folder / "plant.toml").write_text(
            f'[service]\ninterval = "{every}s"\n'
            '[sources.plc]\nprotocol = "modbus"\nurl = "tcp://127.0.0.1:1"\n'
            f"{unit_tables('unit1', constants | tags, fuel)}{more}"
        )
        self.config = load_config(self.folder / "plant.toml")
        self.unit = self.config.units["unit1"]
        return self

    def live(self):
        """Every event. The points are filled here, so no source is ever connected."""
        sources = live_sources(self.config)
        self.monitor, events = Monitor(self.config, sources), []
        for row, time in enumerate(self.times.tolist()):
            for name, point in sources.points["unit1"].items():
                value = self.columns[name][row]
                point.record(value, Status.BAD if np.isnan(value) else Status.GOOD, "", time)
            (self.cycle,) = self.monitor.compute(Tick(time, time), time)
            events += self.monitor.judge(Tick(time, time), [], "")
        return events

    def replayed(self, pages=1, duration=None):
        values = np.array([self.columns[name] for name in self.unit.model.measured])[:, np.newaxis]
        marks = np.where(np.isnan(values), Status.BAD, Status.GOOD).astype(np.uint8) | FROM_FILE
        durations = np.full(self.times.size, duration or self.step)
        rows = Readings(self.times, durations, values, marks, np.zeros(values.shape))
        self.replay, events, found = Replay(self.unit), [], []
        for page in np.array_split(np.arange(self.times.size), pages):
            found.append(self.replay.evaluate(self.unit.model, rows[page]))
            events += self.replay.events(found[-1], rows[page])
        joined = np.concatenate([evaluation.values[:, 0] for evaluation in found], axis=-1)
        self.values = dict(zip(found[0].names, joined, strict=True))
        self.quality = np.concatenate([evaluation.quality[0] for evaluation in found])
        codes = np.concatenate([evaluation.status[:, 0] for evaluation in found], axis=-1)
        labels = np.vectorize(lambda code: Status(code).label)(codes)
        self.states = dict(zip((i.name for i in self.unit.model.instruments), labels, strict=True))
        return events


def story(events, kinds=("raised", "worsened", "cleared")):
    """Each event of these kinds as (alarm, event, seconds after the start)."""
    return [(e.name, e.event, (e.time - START) // 1000) for e in events if e.event in kinds]


def announced(events):
    return [name for name, _, _ in story(events, ("raised", "worsened"))]
