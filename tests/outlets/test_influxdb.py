import base64
from urllib.parse import parse_qs, urlsplit

import pytest

from hrsg_monitor import times
from tests.support.plant import PAPER_DEW_POINT, running_service
from tests.support.receivers import Receiver
from tests.support.servers import Influx, VictoriaMetrics
from tests.support.waiting import until

START = "2026-03-01T00:00Z"


@pytest.fixture
def proxy(influx):
    """For the answers that a real influxd cannot be made to give."""
    with Receiver(influx.url) as server:
        yield server


def writes(proxy):
    return [request for request in proxy.requests if "/write" in request.path]


def test_names_types_and_users_text(plant, influx, proxy):
    plant.set(che_inlet_temperature=41)
    site, comment = 'a b,c=d"é', 'x" y=1\nevil value=2 \\'
    with running_service(
        plant.config(influx.section(proxy.url), service=f"site = '{site}'")
    ) as api:
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        api.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge", json={"comment": comment})
        (event,) = until(
            lambda: influx.query("SELECT * FROM hrsg_alarms WHERE event = 'acknowledged'")
        )
    assert (event["site"], event["name"], event["comment"]) == (
        site,
        "dew_point_crossed",
        comment.replace("\n", " "),
    )
    assert [row["name"] for row in influx.query("SHOW MEASUREMENTS")] == [
        "hrsg_alarms",
        "hrsg_inputs",
        "hrsg_results",
    ]
    assert {row["fieldType"] for row in influx.query("SHOW FIELD KEYS")} == {"float", "string"}
    assert influx.times() == [time for (time,) in plant.journal("SELECT time FROM cycles")]
    assert (
        influx.query("SELECT * FROM hrsg_inputs")[0]["excess_air"]
        == influx.query("SELECT * FROM hrsg_results")[0]["excess_air"]
        == 3
    )
    assert {request.headers["Content-Encoding"] for request in writes(proxy)} == {"gzip"}


def test_influxdb_client_against_victoria_metrics(history, tmp_path):
    with VictoriaMetrics(tmp_path / "vm") as server, Receiver(server.url) as proxy:
        history.configure(
            f'[influxdb]\nurl = "{proxy.url}"\nbucket = "b"\norg = "o"\ntoken = "hush"'
        )
        history.add(START, 2500)
        blocks = until(
            lambda: (
                (found := server.series("hrsg_results_dew_point_c"))
                and sum(len(b["values"]) for b in found) == 2500
                and found
            )
        )
    assert min(min(block["timestamps"]) for block in blocks) == times.parse_time(START, None)
    assert (blocks[0]["metric"]["hrsg"], blocks[0]["values"][0]) == (
        "unit1",
        pytest.approx(PAPER_DEW_POINT, abs=0.05),
    )
    first, *others = writes(proxy)
    assert (urlsplit(first.path).path, first.headers["Authorization"], len(others)) == (
        "/api/v2/write",
        "Token hush",
        2,
    )
    assert parse_qs(urlsplit(first.path).query) == {
        "org": ["o"],
        "bucket": ["b"],
        "precision": ["ms"],
    }


def test_the_client_path_sorts_errors_too(history, influx):
    history.configure(influx.section() + 'api = "v2"')
    assert "it answered 404" in history.add(START, 2, code=1).err


def test_a_real_login_and_a_real_size_limit(history, tmp_path):
    with Influx(tmp_path / "influx", "auth-enabled = true\nmax-body-size = 50000") as influx:
        influx.query("CREATE USER admin WITH PASSWORD 'hush' WITH ALL PRIVILEGES")
        influx.http.headers["Authorization"] = "Basic " + base64.b64encode(b"admin:hush").decode()
        influx.query("CREATE DATABASE hrsg")
        history.configure(influx.section() + 'username = "admin"\npassword = "wrong"')
        assert (
            "it answered 401"
            in history.add(START, 900, fuel_flow=lambda row: 5 + row / 97, code=1).err
        )
        history.configure(influx.section() + 'username = "admin"\npassword = "hush"')
        history.cli("resend", history.config)
        assert len(influx.times()) == 900
        assert influx.query("SHOW STATS FOR 'httpd'")[0]["clientError"] > 1


def test_row_13_a_type_conflict_and_expired_points_are_set_aside_and_the_queue_drains(
    history, influx
):
    influx.query("ALTER RETENTION POLICY autogen ON hrsg DURATION 10d SHARD DURATION 1d")
    now = times.now() // times.HOUR * times.HOUR
    history.configure(influx.section())
    assert "beyond retention" in history.add(times.iso(now - 30 * times.DAY), 1500, code=1).err
    influx.http.post(
        "/write",
        params={"db": "hrsg", "precision": "ms"},
        content=f'hrsg_results delta_d_g_kg="text" {now}',
    )
    outlet = lambda row: 40 if row == 5 else "Bad"  # noqa: E731
    assert (
        "type conflict"
        in history.add(times.iso(now), 20, che_outlet_temperature=outlet, code=1).err
    )
    assert len(influx.times()) == 19
    with history.journal() as journal:
        assert journal.one("SELECT count(*) FROM cycles WHERE due") == 0
        assert (
            journal.meta("rejected_lines")
            == journal.one("SELECT count(*) FROM rejects")
            == 2 * 1500 + 1
        )
        assert journal.one("SELECT line FROM rejects ORDER BY rowid DESC").endswith(
            f" {now + 300_000}"
        )


@pytest.mark.parametrize(
    ("answer", "alarmed"),
    [
        ((429, {"Retry-After": "1"}, b""), False),
        ((503, {}, b""), False),
        ((403, {}, b'{"message": "token hush may not write"}'), True),
        ((400, {}, b'{"message": "Please provide either orgID or org"}'), True),
        ((200, {}, b"<html>Sign in</html>"), True),
    ],
    ids=lambda value: str(value)[1:4],
)
def test_a_refusal_keeps_the_data(plant, influx, proxy, answer, alarmed):
    proxy.respond = lambda request: answer if "/write" in request.path else None
    with running_service(plant.config(influx.section(proxy.url) + 'token = "hush"')) as api:
        until(lambda: len(writes(proxy)) >= 2)
        api.wait_cycles(2)
        assert (api.alarm("outlet_stalled")["active"], api.health()["status"]) == (
            alarmed,
            "degraded",
        )
        assert (
            "hush"
            not in api.http.get("/api/diagnostics").text + api.alarm("outlet_stalled")["message"]
        )
        proxy.respond = lambda request: None
        until(lambda: api.health()["outlets"]["InfluxDB"])
    assert influx.times() == [time for (time,) in plant.journal("SELECT time FROM cycles")]


def test_row_16_a_cycle_with_no_result_records_its_quality(plant, influx, proxy):
    plant.stop()
    config = plant.config(influx.section(proxy.url))
    config.write_text(
        config.read_text().replace(
            "CH4 = 98.9", 'CH4 = { source = "plc", address = 0, type = "int16" }'
        )
    )
    with running_service(config):
        row = until(lambda: influx.query("SELECT * FROM hrsg_results"))[0]
    assert (row["quality"], "dew_point_c" in row, "lhv_mj_kg" in row) == ("bad", False, False)
    assert all(request.body for request in writes(proxy))


def test_after_an_outage_the_present_goes_first(history, plant, influx, proxy):
    history.add(START, 5000)
    with running_service(plant.config(influx.section(proxy.url), service='interval = "20ms"')):
        until(
            lambda: (
                len(
                    influx.query(
                        f"SELECT quality FROM hrsg_results WHERE time < {times.now() - times.DAY}ms"
                    )
                )
                == 5000
            )
        )
    newest = [
        max(int(line.rpartition(" ")[2]) for line in request.body.splitlines())
        for request in writes(proxy)
    ]
    backlog_done = max(
        index for index, request in enumerate(writes(proxy)) if " 1772323200000" in request.body
    )
    assert backlog_done >= 4
    assert max(newest[:backlog_done]) > times.now() - times.HOUR


def test_two_sites_share_one_influxdb(tmp_path, plant, influx):
    configs = [
        plant.config(influx.section(), service=f'site = "{s}"\ndata_dir = "{s}"').rename(
            tmp_path / f"{s}.toml"
        )
        for s in ("north", "south")
    ]
    with running_service(configs[0]), running_service(configs[1]):
        rows = until(
            lambda: (
                len(
                    found := influx.query(
                        "SELECT last(dew_point_c) FROM hrsg_results GROUP BY site, hrsg"
                    )
                )
                == 2
                and found
            )
        )
    assert [(row["site"], row["hrsg"], round(row["last"])) for row in rows] == [
        ("north", "unit1", 42),
        ("south", "unit1", 42),
    ]
