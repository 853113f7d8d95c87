"""A unit whose history a test writes as a file: the first reference case, with variations."""

import math
from datetime import datetime, timedelta

from hrsg_monitor.config import load_config
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import salvage
from tests.support.plant import PAPER_SIGNALS, unit_tables


def noisy(row):
    """A fuel flow that does not compress to nothing."""
    return 12 + math.sin(row * row) / 10


COLUMNS = ("che_inlet_temperature", "che_outlet_temperature", "fuel_flow", "running")


class History:
    def __init__(self, folder, cli):
        self.folder, self.cli, self.config = folder, cli, folder / "plant.toml"
        self.configure()

    def configure(self, more="", hrsg="unit1", **signals):
        signals = PAPER_SIGNALS | {name: f'{{ column = "{name}" }}' for name in COLUMNS} | signals
        self.config.write_text(f"{more}\n{unit_tables(hrsg, signals)}")

    def write(self, start, rows, every=60, **varied):
        """`varied` has for each column a value, or a function of the row's number."""
        values = PAPER_SIGNALS | {"running": 1} | varied
        lines = [",".join(["time", *COLUMNS])]
        for row in range(rows) if isinstance(rows, int) else rows:
            time = datetime.fromisoformat(start) + timedelta(seconds=row * every)
            cells = (
                values[name](row) if callable(values[name]) else values[name] for name in COLUMNS
            )
            lines.append(",".join([time.isoformat(), *map(str, cells)]))
        (self.folder / "history.csv").write_text("\n".join(lines))
        return self.folder / "history.csv"

    def add(self, *arguments, code=0, **varied):
        return self.cli("backfill", self.config, self.write(*arguments, **varied), code=code)

    def report(self, *flags):
        return self.cli("report", self.config, "--json", *flags).json()

    def journal(self):
        service = load_config(self.config).service
        return Journal.in_folder(service.data_dir, service.zone)


def salvaged(history):
    """Treats the journal as damaged, and salvages it to the end."""
    service = load_config(history.config).service
    salvage.set_aside(path := service.data_dir / "journal.sqlite")
    with Journal(path, service.zone) as journal:
        while salvage.step(journal):
            pass
