"""Seeded faults against the real process and a real influxd. `make soak` is the long form."""

import os
import random
import signal
from collections import Counter

from tests.support.plant import PROMPT_ALARMS
from tests.support.receivers import Receiver
from tests.support.waiting import until

KINDS = [
    "kill",
    "influx stopped",
    401,
    413,
    429,
    500,
    "source restarted",
    "source silent",
    "notifier down",
    "kill",
]
FAULTS = int(os.environ.get("HRSG_SOAK_FAULTS", len(KINDS)))


def test_nothing_committed_is_lost_or_doubled(plant, process, influx, receiver):
    chance = random.Random(2026)
    faults = [KINDS[index % len(KINDS)] for index in range(FAULTS)]
    chance.shuffle(faults)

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

    with Receiver(influx.url) as proxy:
        outlets = (
            f'{influx.section(proxy.url)}[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"\n'
        )
        plant.config(outlets, service='interval = "50ms"', web=process.web, alarms=PROMPT_ALARMS)
        process.start()
        for fault in faults:
            if fault == "influx stopped":
                influx.stop()
            elif fault == "source restarted":
                plant.stop()
            elif fault == "source silent":
                plant.silent = True
            elif fault == "notifier down":
                receiver.respond = lambda request: (503, {}, b"")
            elif fault != "kill":
                proxy.respond = lambda request, status=fault: (
                    None if status == 413 and request.body.count("\n") < 1 else (status, {}, b"")
                )
            operate()
            if str(fault).startswith("source"):
                until(lambda: process.alarm("data_bad")["active"])
            if fault == "kill" or chance.random() < 0.25:  # also in the middle of other faults
                plant.set(che_inlet_temperature=chance.choice([41, 100]))
                for _ in range(chance.randint(0, 30)):  # to land anywhere within a cycle
                    process.health()
                process.finish(signal.SIGKILL)
                process.start()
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
        until(lambda: process.health()["outlets"] == {"InfluxDB": True, "n": True}, timeout=90)
        assert process.finish() == 0

    cycles = [time for (time,) in plant.journal("SELECT time FROM cycles ORDER BY time")]
    events = plant.journal("SELECT id, name, event, notify FROM events ORDER BY sequence")
    assert influx.times() == influx.times(measurement="hrsg_inputs") == cycles
    assert Counter(row["id"] for row in influx.query("SELECT * FROM hrsg_alarms")) == Counter(
        id_ for id_, *_ in events
    )
    arrived = list(dict.fromkeys(body["id"] for body in receiver.accepted()))
    assert arrived == [id_ for id_, *_, notify in events if notify]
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
