"""Real turbine readings and real gases, through both simulators, the service and a real influxd."""

import os
from itertools import islice

import numpy as np
import pytest

from hrsg_monitor import calculate
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS
from hrsg_simulators import replay
from hrsg_simulators.simulator import Simulator, moments_of
from tests.support.places import public_data
from tests.support.waiting import in_background, until

WHOLE_YEAR = os.environ.get("HRSG_REPLAY_ROWS") == "all"


@pytest.mark.slow
def test_influxdb_holds_what_calculate_gives_for_the_recorded_inputs(process, influx):
    conditions = replay.recorded(
        public_data("gas_turbine_2011.csv"), public_data("natural_gases.csv"), units=1
    )
    moments = list(
        islice(moments_of(conditions, np.random.default_rng(0)), None if WHOLE_YEAR else 200)
    )
    with in_background(lambda: Simulator(1, list(conditions.gas)).serving(moments[0])) as (
        simulator,
        run,
    ):
        settings = f'[service]\ninterval = "20ms"\n[web]\n{process.web}\n{influx.section()}'
        (process.folder / "plant.toml").write_text(settings + simulator.config(uncertainty=False))
        process.start()

        def has_read(values):
            seen = process.http.get("/api/console?hrsg=unit1").json()["units"][0]
            return (seen.get("power"), seen.get("CH4")) == (
                values["power"][0],
                float(np.float32(values["CH4"][0])),
            )

        for moment in moments:
            run(simulator.show(moment))
            until(lambda moment=moment: has_read(moment.values))
        assert process.finish() == 0

    inputs, results = (influx.query(f"SELECT * FROM hrsg_{name}") for name in ("inputs", "results"))
    assert [row["time"] for row in inputs] == [row["time"] for row in results]

    def columns(rows, names):
        return {
            name: np.array([row[name] for row in rows], float) for name in names if name in rows[0]
        }

    signals, gas = columns(inputs, CALCULATION_SIGNALS), columns(inputs, COMPONENTS)
    expected = calculate(gas, **signals).as_dict()
    stored = columns(results, expected)
    assert stored.keys() == expected.keys()
    for name, values in expected.items():  # inputs and results are both stored to seven digits
        assert stored[name] == pytest.approx(values, rel=1e-6, abs=1e-5, nan_ok=True), name

    # And those inputs are the files' own rows, through the plant's units and back.
    for row, moment in enumerate(moments):
        cycle = np.flatnonzero(signals["power"] == moment.values["power"][0])[-1]
        assert signals["ambient_pressure"][cycle] == pytest.approx(
            conditions.ambient_pressure[0, row]
        )
        assert np.isfinite(stored["efficiency_gain_pp"][cycle])
    print(f"\n{len(moments):,} rows, {len(results):,} cycles, {len(expected)} results each")
