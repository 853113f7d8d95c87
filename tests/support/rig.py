"""A healthy turbine whose columns a test spoils, and then puts through `backfill`."""

import numpy as np
import polars as pl

from hrsg_monitor.config import load_config
from hrsg_monitor.journal import events
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import LATEST
from tests.support.plant import PAPER_GAS, unit_tables

START = 1_767_225_600  # 2026-01-01
# Each signal's mean, its swing with the load, and its noise.
HEALTHY = {
    "hrsg_inlet_temperature": (550, -10, 0.5),
    "che_inlet_temperature": (95, 5, 0.2),
    "che_outlet_temperature": (38, 1.5, 0.05),
    "o2_dry": (14.5, -0.3, 0.02),
    "fuel_flow": (7.5, 1.1, 0.015),
    "power": (130, 22, 0.1),
}


def tag(column, keys=""):
    return f'{{ column = "{column}"{keys and ", "}{keys} }}'


class Rig:
    def __init__(self, folder, cli):
        self.folder, self.cli, self.config = folder, cli, folder / "plant.toml"

    def healthy(self, hours=3, every=10, swing=1):
        """The load goes up and down every three hours. The columns are items of the rig."""
        self.seconds = np.arange(0, hours * 3600, every)
        self.random = np.random.default_rng(0)
        load = swing * np.sin(2 * np.pi * self.seconds / (3 * 3600))
        self.columns = {
            name: mean + size * load + self.noise(noise)
            for name, (mean, size, noise) in HEALTHY.items()
        } | {"running": np.ones(self.seconds.size)}
        self.signals = {name: tag(name) for name in self.columns} | {"air_moisture": 0.008}
        self.fuel = dict(PAPER_GAS)
        return self

    def noise(self, size):
        return self.random.normal(0, size, self.seconds.size)

    def during(self, start, stop=np.inf):
        """In minutes."""
        return (self.seconds >= 60 * start) & (self.seconds < 60 * stop)

    def __getitem__(self, column):
        return self.columns[column]

    def __setitem__(self, column, values):
        self.columns[column] = np.broadcast_to(values, self.seconds.shape).astype(float)

    def spoil(self, column, where, values):
        self[column] = np.where(where, values, self[column])

    def configure(self, more="", **signals):
        signals = {name: x for name, x in (self.signals | signals).items() if x is not None}
        self.config.write_text(unit_tables("unit1", signals, self.fuel) + more)
        return self.config

    def backfill(self, more="", rows=slice(None), **signals):
        """The results' columns. A signal of None is left out."""
        table = pl.DataFrame({"time": START + self.seconds} | self.columns)[rows]
        table.fill_nan(None).write_csv(self.folder / "in.csv", null_value="Bad")
        config, output = self.configure(more, **signals), self.folder / "out.csv"
        self.outcome = self.cli("backfill", config, self.folder / "in.csv", "--output", output)
        return self.read(output)

    def stored(self, *flags):
        self.cli("export", self.config, "--output", self.folder / "stored.csv", *flags)
        return self.read(self.folder / "stored.csv")

    def read(self, path):
        table = pl.read_csv(path, infer_schema_length=None)
        table = table.with_columns(pl.col("faults").cast(pl.String).fill_null(""))
        return {name: table[name].to_numpy() for name in table.columns}

    def alarms(self, name):
        """Each event of this alarm with its minute, but for the end that the file's end gives."""
        service = load_config(self.config).service
        with Journal.in_folder(service.data_dir, service.zone) as journal:
            found = sorted(events.between(journal, 0, LATEST), key=lambda event: event.time)
        seconds = ((e.event, e.time / 1000 - START) for e in found if e.name == name)
        last = 2 * self.seconds[-1] - self.seconds[-2] - 0.01
        return [(event, second / 60) for event, second in seconds if second < last]


def states(results, where=slice(None)):
    """The pairs of quality and faults that occur there."""
    return set(zip(results["quality"][where], results["faults"][where], strict=True))


GOOD = {("good", "")}
