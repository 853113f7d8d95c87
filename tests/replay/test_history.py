"""`backfill`, `recalculate` and `resend`, with the journal and a real influxd."""

import csv
import shutil
import signal
import subprocess
import sys

import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import events
from tests.support import cantera_balance
from tests.support.places import ROOT, public_data
from tests.support.plant import PAPER_GAS, PAPER_HEAT, PAPER_SIGNALS, query_journal, running_service
from tests.support.receivers import Receiver
from tests.support.waiting import until

START = "2026-03-01T00:00Z"


def test_repeating_changes_nothing_and_a_coarser_file_counts_nothing_twice(history, influx):
    history.configure(influx.section())
    assert "120 stored, 0 unchanged" in history.add(START, 120).out
    assert "0 stored, 120 unchanged\nDelivered 0 cycles" in history.add(START, 120).out
    history.add(START, 6, every=600)
    assert history.report()["condensing_h"] == 2
    assert len(influx.times()) == 6 + 60


@pytest.mark.parametrize(
    ("start", "rows"), [("00:10", 50), ("01:00", 5), ("01:20", 5), ("00:50", 90)]
)
def test_a_finer_file_over_part_of_a_coarser_one_keeps_the_total_time(history, influx, start, rows):
    history.configure(influx.section())
    history.add(START, 3, every=3600)
    history.add(f"2026-03-01T{start}Z", rows, che_outlet_temperature=50)
    assert history.report()["condensing_h"] == pytest.approx(3 - rows / 60)
    assert influx.query("SELECT sum(duration_s) FROM hrsg_results")[0]["sum"] == 3 * 3600


def test_an_alarm_that_outlasts_its_file_ends_with_it(history):
    history.add(START, 60, che_inlet_temperature=lambda row: 41 if row >= 50 else 100)
    history.add("2026-03-01T01:00Z", 600)
    for _ in range(2):
        with history.journal() as journal:
            raised, cleared = events.between(journal, 0, times.LATEST)
        assert cleared.time - raised.time == pytest.approx(10 * times.MINUTE, abs=30_000)
        history.cli("recalculate", history.config)


def test_discard_undoes_a_wrong_import(history, influx):
    history.configure(influx.section())
    history.add(START, 180, che_inlet_temperature=lambda row: 41 if 5 < row < 20 else 100)
    assert (
        "removed 90"
        in history.cli("discard", history.config, "--from", START, "--to", "2026-03-01T01:30").out
    )
    found = history.report()
    assert (found["from"], found["condensing_h"], found["alarms_raised"]) == (
        "2026-03-01T01:30:00+00:00",
        1.5,
        0,
    )
    assert (len(influx.times()), influx.query("SELECT * FROM hrsg_alarms WHERE withdrawn = 0")) == (
        90,
        [],
    )


def test_a_delete_that_fails_holds_up_no_write(history, influx):
    with Receiver(influx.url) as proxy:
        proxy.respond = lambda request: (500, {}, b"") if "/query" in request.path else None
        history.configure(influx.section(proxy.url))
        history.add(START, 2)
        said = history.add(START, 5, che_outlet_temperature="Bad", code=1).err
        assert "removed values could not be deleted: it answered 500" in said
        assert len(influx.times()) == 5
        proxy.respond = lambda request: None
        history.cli("resend", history.config)
    assert influx.query("SELECT delta_d_g_kg FROM hrsg_results") == []


@pytest.mark.slow
def test_an_interrupted_backfill_is_finished_by_the_next(history):
    command = [
        sys.executable,
        "-m",
        "hrsg_monitor",
        "backfill",
        history.config,
        history.write(START, 120_000),
    ]

    def stored():
        if (history.folder / "data/journal.sqlite").exists():
            with history.journal() as journal:
                return query_journal(journal.path, "SELECT count(*) FROM cycles")[0][0]
        return 0

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as first:
        until(stored)
        first.send_signal(signal.SIGKILL)
    kept = stored()
    assert f"{120_000 - kept:,} stored, {kept:,} unchanged" in history.cli(*command[3:]).out
    assert history.report()["condensing_h"] == 2000


def test_beside_the_live_service_it_notifies_nobody_and_leaves_live_cycles_alone(
    plant, influx, receiver, cli
):
    config = plant.config(
        influx.section() + f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"'
    )
    with running_service(config) as api:
        api.wait_cycles(3)
        first_live = plant.journal("SELECT min(time) FROM cycles")[0][0]
        wet = plant.values | {"che_inlet_temperature": 41}
        # Whole seconds, because a row that runs past a full hour would be stored in two parts.
        last_second = (first_live - 1) // 1000 * 1000
        moments = [*range(last_second - 29_000, last_second + 1, 1000), first_live]
        rows = [",".join([times.iso(moment), *map(str, wet.values())]) for moment in moments]
        (plant.folder / "past.csv").write_text("\n".join([",".join(["time", *wet]), *rows]))
        out = cli("backfill", config, plant.folder / "past.csv").out
        assert "30 stored, 0 unchanged, 1 left to the live service" in out
        assert "The running service delivers" in out
        until(lambda: influx.query("SELECT * FROM hrsg_alarms WHERE historical = 1"))
        assert len(influx.query("SELECT * FROM hrsg_results WHERE dew_point_margin_k < 0")) == 30
        assert (receiver.events(), api.alarm("dew_point_crossed")["state"]) == ([], "normal")
        assert plant.journal("SELECT DISTINCT notify FROM events WHERE historical") == [(0,)]
    live = plant.journal("SELECT time FROM cycles WHERE live")
    cli("discard", config, "--from", times.iso(moments[0]), "--to", times.iso(times.now() + 1000))
    assert plant.journal("SELECT time FROM cycles") == live


def test_recalculating_after_a_corrected_unit(history, influx):
    history.configure(influx.section())
    history.add(START, 10, che_outlet_temperature=104, che_inlet_temperature=120)
    (before,) = {row["config"] for row in influx.query("SELECT config FROM hrsg_results")}
    assert [row["withdrawn"] for row in influx.query("SELECT * FROM hrsg_alarms")] == [0, 0]

    history.configure(
        influx.section(),
        che_outlet_temperature='{ column = "t", unit = "degF" }',
        che_inlet_temperature=100,
    )
    assert "10 stored" in history.cli("recalculate", history.config).out
    rows = influx.query("SELECT * FROM hrsg_results")
    assert [row["recovered_heat_kw"] for row in rows] == pytest.approx([PAPER_HEAT] * 10, rel=0.003)
    assert before not in {row["config"] for row in rows}
    assert [row["withdrawn"] for row in influx.query("SELECT * FROM hrsg_alarms")] == [1, 1]
    assert history.report()["recovered_heat_mwh"] == pytest.approx(PAPER_HEAT / 6000, rel=0.003)

    history.configure(influx.section())  # the reading that became a constant was not thrown away
    history.cli("recalculate", history.config)
    assert {row["che_inlet_temperature"] for row in influx.query("SELECT * FROM hrsg_inputs")} == {
        120
    }


def test_recalculating_keeps_what_operators_did_and_each_result_names_its_configuration(plant, cli):
    plant.set(che_inlet_temperature=41)
    config = plant.config()
    with running_service(config) as api:
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        api.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge", json={"comment": "known"})
        events, old = api.events("dew_point_crossed"), api.latest()["config"]
    config.write_text(config.read_text().replace("CH4 = 98.9", "CH4 = 88.9\nN2 = 10"))
    cli("recalculate", config)
    with running_service(config) as api:
        assert api.events("dew_point_crossed") == events
        shares = [
            api.http.get(f"/api/configurations/{key}").json()["channels"]["CH4"]["constant"]
            for key in (old, api.latest()["config"])
        ]
    assert shares == [98.9, 88.9]
    assert plant.journal("SELECT count(DISTINCT setup), min(live) FROM cycles") == [(1, 1)]


def test_a_signal_that_was_never_recorded(history):
    history.add(START, 3)
    history.configure(stack_temperature='{ column = "new" }')
    assert "3 good" in history.cli("recalculate", history.config).out
    history.configure(hrsg_inlet_temperature='{ column = "new" }')
    assert "no reading of hrsg_inlet" in history.cli("recalculate", history.config, code=2).err
    history.configure(air_moisture='{ column = "new" }')
    assert "no reading of air_moisture" in history.cli("recalculate", history.config, code=2).err


def test_results_wait_for_influxdb_and_resend_fills_a_new_database(history, influx):
    history.configure(influx.section())
    influx.query("DROP DATABASE hrsg")
    assert "safe in the journal" in history.add(START, 5, code=1).err
    for _ in range(2):
        influx.query("CREATE DATABASE hrsg")
        history.cli("resend", history.config)
        assert len(influx.times()) == 5
        influx.query("DROP DATABASE hrsg")


def run_example(cli, tmp_path, example, data, *flags):
    config = shutil.copy(ROOT / "config" / example, tmp_path)
    out = cli("backfill", config, public_data(data), "--output", tmp_path / "out.csv", *flags).out
    return out, list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))


def test_the_real_turbine_file_as_it_is(cli, tmp_path):
    out, rows = run_example(
        cli,
        tmp_path,
        "gas-turbine-export.toml",
        "gas_turbine_2011.csv",
        "--start",
        "2011-01-01",
        "--every",
        "1h",
    )
    assert "7,411 good, 0 estimated, 0 bad" in out
    vapour = 0.83675 * cantera_balance.saturation(273.15 + 4.5878)  # its first row
    signals = PAPER_SIGNALS | {
        "excess_air": float(rows[0]["excess_air"]),
        "gas_pressure": 102.37,
        "air_moisture": 0.622 * vapour / (101_870 - vapour),
    }
    expected = cantera_balance.balance(
        dict.fromkeys(PAPER_GAS, 0) | {"CH4": 95, "C2H6": 3, "N2": 2}, **signals
    )
    assert float(rows[0]["dew_point_c"]) == pytest.approx(expected["dew_point_c"], abs=0.05)


def test_the_real_coal_file_as_it_is(cli, tmp_path):
    out, rows = run_example(cli, tmp_path, "coal-unit-export.toml", "coal_unit.csv")
    assert "Read 1,846 rows" in out
    assert {row["quality"] for row in rows} == {"good"}
    assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)
    assert all(
        35 < float(row["dew_point_c"]) < 45 and 110 < float(row["acid_dew_point_c"]) < 150
        for row in rows
    )
