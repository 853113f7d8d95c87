"""Simulated seasons through `calculate`, and through `backfill` and `report`."""

import json
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from hrsg_monitor import calculate
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS
from hrsg_simulators.plant import RARE_SIGNALS
from tests.support.report_text import text_of


def calculated(season, also=(), without=(), **arguments):
    """`also` names the rare signals that this plant has."""
    names = (set(CALCULATION_SIGNALS) - {*RARE_SIGNALS, *without} | {*also}) & {
        *season.readings.columns
    }
    signals = {name: season.readings[name].to_numpy() for name in names}
    gas = {name: season.readings[name].to_numpy() for name in season.conditions.gas}
    return calculate(gas, **signals | arguments)


@dataclass
class Stored:
    config: Path
    rows: pl.DataFrame  # the results of each row
    report: dict

    def pages(self, cli, *flags):
        path = self.config.with_name("report.html")
        found = json.loads(cli("report", self.config, "--json", "--output", path, *flags).out)
        return found, text_of(path)


def stored(cli, folder, season, without=(), settings="", **signals):
    config, export = season.write(folder, without, settings, **signals)
    cli("backfill", config, export, "--output", folder / "rows.parquet", "--with-readings")
    report = cli("report", config, "--json").json()
    return Stored(config, pl.read_parquet(folder / "rows.parquet"), report)


def with_readings(season, **columns):
    """Replaces or adds columns of its export."""
    season.readings = season.readings.with_columns(
        pl.Series(name, values) for name, values in columns.items()
    )
    return season
