"""Simulated readings as a file that `backfill` takes."""

from pathlib import Path

import numpy as np
import polars as pl

from hrsg_simulators import Array
from hrsg_simulators.plant import Conditions, operate
from hrsg_simulators.scenarios import past_year
from hrsg_simulators.tags import in_plant_units, unit_name


def as_export(seconds: Array, conditions: Conditions, seed: int = 0) -> pl.DataFrame:
    """A row for each Unix time, with the columns that `plant_config` names."""
    readings = in_plant_units(operate(conditions, np.random.default_rng(seed)))
    columns = {
        f"{unit_name(unit)}.{name}": values[unit].round(4)
        for unit in range(conditions.power.shape[0])
        for name, values in readings.items()
    }
    moments = pl.Series((seconds * 1000).astype(np.int64)).cast(pl.Datetime("ms", "UTC"))
    return pl.DataFrame({"time": moments, **columns})


def write_past_year(path: Path, units: int, until: float) -> None:
    step = 1800
    seconds = np.arange(until // step * step - 365 * 86_400, until - step, step, dtype=float)
    as_export(seconds, past_year(seconds, units)).write_parquet(path)
