"""`backfill` as a whole process, the journal's size, and history requests."""

from functools import cache
from statistics import median

import numpy as np

from benchmarks.calculation import coolprop_seconds_a_sample
from benchmarks.measuring import seconds, show, whole_process
from hrsg_simulators import history, scenarios
from tests.support.plant import PAPER_GAS, running_service

YEAR_OF_MINUTES = 525_600
START = 1_451_606_400  # 2016-01-01
COLUMNS = {
    "hrsg_inlet_temperature": "",
    "che_inlet_temperature": "",
    "che_outlet_temperature": "",
    "o2_dry": "",
    "gas_pressure": ', unit = "mbarg"',
    "fuel_flow": ', unit = "t/h"',
    "ambient_temperature": "",
    "ambient_humidity": "",
    "coolant_inlet_temperature": "",
    "coolant_outlet_temperature": "",
}


def write_config(path, signals):
    fuel = "".join(f"{name} = {share}\n" for name, share in PAPER_GAS.items())
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"[web]\nport = 0\n[hrsg.unit1.fuel]\n{fuel}[hrsg.unit1.signals]\n{signals}")
    return path


@cache
def simulated_year():
    moments = START + 60.0 * np.arange(YEAR_OF_MINUTES)
    year = history.as_export(moments, scenarios.ordinary(moments, 1))
    return year.select("time", *(f"unit1.{name}" for name in COLUMNS))


def write_export(folder, years, into, names=COLUMNS):
    """A configuration in a folder of its own, and the file for it."""
    signals = "".join(f'{n} = {{ column = "unit1.{n}"{COLUMNS[n]} }}\n' for n in names)
    year, export = simulated_year(), folder / "export.csv"
    with export.open("wb") as file:
        for index in range(years):
            shifted = year.with_columns(year["time"].dt.offset_by(f"{365 * index}d"))
            shifted.write_csv(file, include_header=index == 0, datetime_format="%Y-%m-%d %H:%M:%S")
    return write_config(folder / into / "plant.toml", signals), export


def run(folder):
    def backfill(*export):
        return whole_process("hrsg_monitor", "backfill", *write_export(folder, *export))

    before = coolprop_seconds_a_sample()
    time, memory = backfill(1, "1")
    gas_side, _ = backfill(1, "gas", [name for name in COLUMNS if "coolant" not in name])
    loop = YEAR_OF_MINUTES * median(
        [before, coolprop_seconds_a_sample(), coolprop_seconds_a_sample()]
    )
    show("a year of minutes, the gas side's 8 columns", gas_side, "s")
    show("the CoolProp loop for as many samples, against that", loop / gas_side, "×", at_least=10)
    show("a year of minutes with the cold wall, 10 columns", time, "s")
    show("the CoolProp loop against that", loop / time, "×", at_least=7)
    show("its peak memory", memory, "MB", at_most=600)
    show("its journal, a day", (folder / "1/data/journal.sqlite").stat().st_size / 365e6, "MB")
    longer, larger = backfill(10, "10")
    # A year on either side, since the machine's speed drifts over minutes.
    usual = (time + backfill(1, "again")[0]) / 2
    show("ten years against one, time", longer / usual, "×", at_most=12)
    show("ten years against one, memory", larger / memory, "×", at_most=1.5)

    with running_service(
        write_config(folder / "10/plant.toml", "excess_air = 3\nair_moisture = 0")
    ) as api:

        def request(start):
            query = {"from": start, "to": "2024-06-15"}
            return seconds(
                lambda: api.http.get("/api/hrsg/unit1/history", params=query).raise_for_status()
            )

        day, years = map(
            median,
            zip(*((request("2024-06-14"), request("2019-06-15")) for _ in range(15)), strict=True),
        )
    show("a one-day history request", 1000 * day, "ms")
    show("a five-year request against that", years / day, "×", at_most=3)
