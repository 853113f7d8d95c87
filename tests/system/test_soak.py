"""Seeded faults against the real process and a real influxd, behind the answers of 2.7.

It begins on a journal of the first format. `make soak` is the long form.
"""

import gzip
import json
import os
import random
import signal
from collections import Counter

import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import files
from tests.support.influx_versions import Influx3, Influx27, LateDeletes, is_delete
from tests.support.places import REFERENCE
from tests.support.plant import PROMPT_ALARMS, ServiceWithOwnClock, damage
from tests.support.waiting import until

KINDS = [
    "kill",
    "influx stopped",
    401,
    413,
    429,
    500,
    "influx shutting down",
    "redirect",
    "late delete",
    "failed delete",
    "source restarted",
    "source silent",
    "notifier down",
    "message refused",
    "damage",
    "full disk",
    "clock step",
    "kill",
]
FAULTS = int(os.environ.get("HRSG_SOAK_FAULTS", len(KINDS)))


@pytest.fixture
def process(tmp_path):
    (tmp_path / "data").mkdir()
    packed = (REFERENCE / "journal-format-1.sqlite.gz").read_bytes()
    (tmp_path / "data/journal.sqlite").write_bytes(gzip.decompress(packed))
    yield (process := ServiceWithOwnClock(tmp_path))
    process.stop()


@pytest.mark.slow
def test_nothing_committed_is_lost_or_doubled(plant, process, influx, receiver, cli, tmp_path):
    chance = random.Random(2026)
    faults = [KINDS[index % len(KINDS)] for index in range(FAULTS)]
    chance.shuffle(faults)
    plant.timeout, plant.max_age = "1s", "2s"  # so that a silent source is soon noticed

    def operate():
        """Some cycles, with alarms coming and going and being acknowledged."""
        for _ in range(chance.randint(2, 4)):
            plant.set(
                che_inlet_temperature=chance.choice([41, 48, 100]),
                che_outlet_temperature=chance.choice([30, 50]),
            )
            process.wait_cycles(chance.randint(1, 6))
            if chance.random() < 0.4:
                process.http.post(
                    "/api/alarms/unit1/dew_point_crossed/acknowledge", json={"comment": "seen"}
                )

    def lose_a_result():
        """Recalculates the last seconds with t₂ out of range, which asks for a delete."""
        until(lambda: process.latest()["dew_point_c"])  # the source may be on its way back
        process.wait_cycles(2)
        newest = times.parse_time(process.latest()["time"], None)
        narrowed = tmp_path / "narrowed.toml"
        column = 'column = "che_outlet_temperature"'
        narrowed.write_text(config.read_text().replace(column, f"{column}, range = [1, 2]"))
        asked = sum(map(is_delete, proxy.requests))
        cli("recalculate", narrowed, "--from", times.iso(newest - 300), "--to", times.iso(newest))
        until(lambda: sum(map(is_delete, proxy.requests)) > asked, timeout=90)

    def cross():
        """Whatever else is wrong, a crossing is raised. Its delivery is checked at the end."""
        plant.set(che_inlet_temperature=41, che_outlet_temperature=30)
        until(lambda: process.alarm("dew_point_crossed")["active"])

    late, refused = LateDeletes(), set()

    def refuse_one_message(request):
        message = json.loads(request.body)["id"]
        if not chosen:
            chosen.add(message)
            refused.add(message)
        return (400, {}, b"") if message in chosen else None

    with Influx27(influx) as proxy:
        outlets = f'{proxy.section()}[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"\n'
        config = plant.config(
            outlets, service='interval = "50ms"', web=process.web, alarms=PROMPT_ALARMS
        )
        process.start()
        operate()
        for number, fault in enumerate(faults, 1):
            if fault == "influx stopped":
                influx.stop()
            elif fault == "influx shutting down":
                proxy.fail_writes(Influx3.own_trouble)
            elif fault == "redirect":
                proxy.fail_writes((307, {"Location": "/login"}, b""))
            elif fault == "late delete":
                proxy.on_delete(late)
                lose_a_result()
            elif fault == "failed delete":
                proxy.on_delete(lambda carry_out: carry_out() and (500, {}, b""))
                lose_a_result()
            elif fault == "source restarted":
                plant.stop()
            elif fault == "source silent":
                plant.silent = True
            elif fault == "notifier down":
                receiver.respond = lambda request: (503, {}, b"")
            elif fault == "message refused":
                chosen = set()
                receiver.respond = refuse_one_message
            elif fault == "damage":  # of an index, so that every record can be salvaged
                process.finish(signal.SIGKILL)
                damage(tmp_path / "data/journal.sqlite", "cycles_by_unit")
                process.start()
                until(lambda: process.health()["journal"] == "replaced")
            elif fault == "full disk":
                process.let_disk_fail()
            elif fault == "clock step":  # to a new time, so the hour before is packed
                process.set_clock(chance.choice([-1, 1]) * number * 4 * times.HOUR)
            elif fault != "kill":
                proxy.respond = lambda request, status=fault: (
                    None if status == 413 and request.body.count("\n") < 1 else (status, {}, b"")
                )
            operate()
            if str(fault).startswith("source"):
                until(lambda: process.alarm("data_bad")["active"])
            else:
                cross()
            if fault == "full disk":  # what is only in memory would not survive a kill
                process.let_disk_fail(False)
                until(lambda: process.health()["journal"] != "in memory")
            if fault == "kill" or chance.random() < 0.25:  # also in the middle of other faults
                plant.set(che_inlet_temperature=chance.choice([41, 100]))
                for _ in range(chance.randint(0, 30)):  # to land anywhere within a cycle
                    process.health()
                process.finish(signal.SIGKILL)
                process.start()
            until(lambda: not files.awaiting_salvage(tmp_path / "data"))
            if fault == "influx stopped":
                influx.start()
            elif fault == "source restarted":
                plant.start()
            plant.silent, proxy.respond, receiver.respond = (
                False,
                lambda request: None,
                lambda request: None,
            )
            operate()
            late.release()
        # A restart sends a refused message again, and brings the booked rewrites forward.
        assert process.finish() == 0
        plant.journal("UPDATE rewrites SET time = 0")
        process.start()
        waiting = "SELECT 1 FROM rewrites UNION SELECT 1 FROM notices UNION SELECT 1 FROM purges"
        until(lambda: not plant.journal(f"{waiting} WHERE refusal IS NULL"), timeout=90)
        until(lambda: not plant.journal("SELECT 1 FROM cycles WHERE due"), timeout=90)
        assert process.finish() == 0

    cycles = [time for (time,) in plant.journal("SELECT time FROM cycles ORDER BY time")]
    events = plant.journal("SELECT id, name, event, notify FROM events ORDER BY sequence")
    assert influx.times() == influx.times(measurement="hrsg_inputs") == cycles
    assert Counter(row["id"] for row in influx.query("SELECT * FROM hrsg_alarms")) == Counter(
        id_ for id_, *_ in events
    )
    arrived = list(dict.fromkeys(body["id"] for body in receiver.accepted()))
    sent = [id_ for id_, *_, notify in events if notify]
    assert sorted(arrived) == sorted(sent)
    for alarm in {name for _, name, *_ in events}:
        own = {id_ for id_, name, *_ in events if name == alarm} - refused
        assert [id_ for id_ in arrived if id_ in own] == [id_ for id_ in sent if id_ in own]
    assert plant.journal("SELECT * FROM rejects") == []
    revised = {time for (time,) in plant.journal("SELECT time FROM cycles WHERE outdated NOT NULL")}
    points = [row for row in influx.query("SELECT * FROM hrsg_results") if row["time"] in revised]
    assert points
    assert all(row["delta_d_g_kg"] is None or "delta_d_g_kg" in row["outdated"] for row in points)
    for alarm in {name for _, name, *_ in events}:
        changes = [
            event
            for _, name, event, _ in events
            if name == alarm and event in ("raised", "cleared")
        ]
        assert changes == (["raised", "cleared"] * len(changes))[: len(changes)]
    assert len(arrived) > FAULTS
    assert "Traceback" not in process.log
    print(
        f"\n{FAULTS} faults, {process.log.count('Monitoring 1') - 1} kills: {len(cycles):,} "
        f"cycles, {len(events)} events, {len(arrived)} notifications"
    )
