"""Simulated readings as a file that `backfill` takes."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from hrsg_simulators import Array
from hrsg_simulators.plant import RARE_SIGNALS, Conditions, operate
from hrsg_simulators.tags import in_plant_units, unit_name


def as_export(seconds: Array, conditions: Conditions, seed: int = 0) -> pl.DataFrame:
    """A row for each Unix time, with the columns that `plant_config` names."""
    readings = in_plant_units(operate(conditions, np.random.default_rng(seed), RARE_SIGNALS))
    columns = {
        f"{unit_name(unit)}.{name}": values[unit].round(4)
        for unit in range(conditions.power.shape[0])
        for name, values in readings.items()
    }
    return with_times(seconds, columns)


def with_times(seconds: Array, columns: Mapping[str, Array]) -> pl.DataFrame:
    moments = pl.Series((seconds * 1000).astype(np.int64)).cast(pl.Datetime("ms", "UTC"))
    return pl.DataFrame({"time": moments, **columns}).fill_nan(None)
