import base64
from collections import Counter
from urllib.parse import parse_qs, urlsplit

import pytest

from hrsg_monitor import times
from hrsg_monitor.outlets.influxdb import writing
from hrsg_monitor.service import delivery
from tests.support.influx_versions import Influx3, Influx27
from tests.support.plant import PAPER_DEW_POINT, query_journal, running_service
from tests.support.receivers import Receiver
from tests.support.servers import Influx, VictoriaMetrics
from tests.support.waiting import until

START = "2026-03-01T00:00Z"


def test_names_types_and_users_text(plant, influx, server):
    plant.set(che_inlet_temperature=41)
    site, comment = 'a b,c=d"é', 'x" y=1\nevil value=2 \\'
    with running_service(plant.config(server.section(), service=f"site = '{site}'")) as api:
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
    assert {request.headers["Content-Encoding"] for request in server.writes()} == {"gzip"}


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
    first, *others = [request for request in proxy.requests if "/write" in request.path]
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


def due(history):
    with history.journal() as journal:
        return query_journal(journal.path, "SELECT count(*) FROM cycles WHERE due")[0][0]


def rejected(history):
    with history.journal() as journal:
        lines = [line for (line,) in journal.db.execute("SELECT line FROM rejects")]
        assert len(lines) == (journal.meta("rejected_lines") or 0)
    return lines


def test_expired_points_are_set_aside_in_a_few_requests(history, influx, server):
    if not server.expires_on_write:
        pytest.skip("this version takes expired points")
    influx.query("ALTER RETENTION POLICY autogen ON hrsg DURATION 1d SHARD DURATION 1h")
    history.configure(server.section())
    start = times.now() // times.HOUR * times.HOUR - 3 * times.DAY
    assert "retention" in history.add(times.iso(start), 2000, every=120, code=1).err
    stored = influx.times()
    assert min(stored) < times.now() - times.DAY + 2 * times.MINUTE
    assert (due(history), len(rejected(history))) == (0, 2 * (2000 - len(stored)))
    assert len(server.writes()) <= 4


def test_only_the_lines_of_a_type_conflict_are_set_aside(history, influx, server):
    conflicting = f'hrsg_results delta_d_g_kg="text" {times.parse_time(START, None)}'
    server.store("hrsg", conflicting)
    history.configure(server.section())
    every_third = {"che_outlet_temperature": lambda row: "Bad" if row % 3 else 40}
    assert "delta_d_g_kg" in history.add("2026-03-01T00:01Z", 900, code=1, **every_third).err
    assert (len(influx.times()), len(influx.times(measurement="hrsg_inputs"))) == (600, 900)
    assert (due(history), len(rejected(history))) == (0, 300)
    assert all(",delta_d_g_kg=" in line for line in rejected(history))
    assert len(server.writes()) <= 3


def test_lines_that_are_refused_one_by_one_cost_a_bounded_number_of_requests(
    history, influx, monkeypatch
):
    """Here the answer names no line, so that each has to be found by halving."""
    monkeypatch.setattr(delivery, "_MAX_FAILURES", 1)
    with Influx3(influx) as server:
        history.configure(server.section())
        bad_line = server.invalid("line protocol parse failed: No fields were provided")
        server.fail_writes(bad_line, when=lambda request: "hrsg_inputs" in request.body)
        history.add(START, 1000, code=1)
    assert len(server.writes()) <= 2 * writing.MAX_REFUSALS
    assert {line.partition(",")[0] for line in rejected(history)} == {"hrsg_inputs"}
    assert due(history) == 1000 - len(rejected(history)) < 1000


def test_trouble_of_the_server_sets_nothing_aside(history, influx, server, monkeypatch):
    monkeypatch.setattr(delivery, "_MAX_FAILURES", 2)
    history.configure(server.section())
    server.fail_writes(server.own_trouble)
    assert "safe in the journal" in history.add(START, 1, code=1).err
    assert (due(history), rejected(history), len(server.writes())) == (1, [], 2)
    server.respond = lambda request: None
    history.add("2026-03-02T00:00Z", 1)
    assert len(influx.times()) == 2


@pytest.mark.slow
def test_a_batch_that_keeps_failing_holds_up_neither_the_present_nor_the_rest(
    history, plant, influx, server
):
    history.add(START, 2500)
    poison = f" {times.parse_time(START, None) + 2000 * times.MINUTE}"
    server.fail_writes((400, {}, b"Request blocked"), when=lambda request: poison in request.body)
    with running_service(plant.config(server.section())) as api:
        waiting = "SELECT count(*) FROM cycles WHERE due AND NOT live"
        until(lambda: plant.journal(waiting)[0][0] <= 250)
        api.wait_for_state("outlet_stalled", "unacknowledged")
        # The last good batch may have just got through. Then the bad one fails again.
        until(lambda: "Request blocked" in api.alarm("outlet_stalled")["message"])
        now = times.now()
        until(lambda: max(influx.times()) > now)
        server.respond = lambda request: None
        until(lambda: plant.journal(waiting) == [(0,)] and api.health()["outlets"]["InfluxDB"])
    assert (influx.times(), rejected(history)) == (
        [t for (t,) in plant.journal("SELECT time FROM cycles ORDER BY time")],
        [],
    )


@pytest.mark.parametrize("server", [Influx27], indirect=True)
@pytest.mark.parametrize(
    ("answer", "alarmed"),
    [
        ((429, {"Retry-After": "1"}, b""), False),
        ((503, {}, b""), False),
        ((403, {}, b'{"message": "token hush may not write"}'), True),
        ((400, {}, b'{"message": "Please provide either orgID or org"}'), True),
        ((400, {}, b""), True),
        ((400, {}, b"The size of the request headers is too long."), True),
        ((400, {}, b"partial write: max-series-per-database limit exceeded dropped=2"), True),
        ((400, {}, b"line protocol parse failed: Update to schema would exceed a limit"), True),
        ((200, {}, b"<html>Sign in</html>"), True),
    ],
    ids=lambda value: str(value)[1:4],
)
def test_a_refusal_keeps_the_data(plant, influx, server, answer, alarmed):
    server.fail_writes(answer)
    with running_service(plant.config(server.section())) as api:
        until(lambda: len(server.writes()) >= 2)
        api.wait_cycles(2)
        assert (api.alarm("outlet_stalled")["active"], api.health()["status"]) == (
            alarmed,
            "degraded",
        )
        assert (
            "hush"
            not in api.http.get("/api/diagnostics").text + api.alarm("outlet_stalled")["message"]
        )
        server.respond = lambda request: None
        until(lambda: api.health()["outlets"]["InfluxDB"])
    assert influx.times() == [time for (time,) in plant.journal("SELECT time FROM cycles")]


def test_check_tries_the_login_and_the_bucket_and_changes_nothing(plant, cli, influx, server):
    assert server.version.lstrip("v") in cli("check", plant.config(server.section())).out
    assert '"hrgs"' in cli("check", plant.config(server.section(bucket="hrgs")), code=1).err
    if server.login:
        wrong = server.section(login=server.login.replace("hush", "wrong"))
        assert "answered 401" in cli("check", plant.config(wrong), code=1).err
    assert (server.databases(), influx.query("SHOW MEASUREMENTS")) == (["hrsg"], [])


def test_a_cycle_with_no_result_records_its_quality(plant, influx, server):
    plant.stop()
    config = plant.config(server.section())
    config.write_text(
        config.read_text().replace(
            "CH4 = 98.9", 'CH4 = { source = "plc", address = 0, type = "int16" }'
        )
    )
    with running_service(config):
        row = until(lambda: influx.query("SELECT * FROM hrsg_results"))[0]
    assert (row["quality"], "dew_point_c" in row, "lhv_mj_kg" in row) == ("bad", False, False)
    assert all(request.body for request in server.writes())


@pytest.mark.parametrize("server", [Influx27], indirect=True)
def test_after_an_outage_the_present_goes_first(history, plant, influx, server):
    history.add(START, 5000)
    with running_service(plant.config(server.section(), service='interval = "20ms"')):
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
        for request in server.writes()
    ]
    backlog_done = max(
        index for index, request in enumerate(server.writes()) if " 1772323200000" in request.body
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


@pytest.mark.parametrize("server", [Influx27], indirect=True)
def test_one_cycle_that_is_refused_for_no_known_reason_holds_back_no_other(history, influx, server):
    history.configure(server.section())
    poison = f" {times.parse_time(START, None) + 11 * times.MINUTE}"
    server.fail_writes((400, {}, b"odd"), when=lambda request: poison in request.body)
    history.add(START, 16, code=1)
    assert (len(influx.times()), due(history), rejected(history)) == (15, 1, [])


@pytest.mark.any_influxdb
def test_imported_and_live_cycles_and_a_comment_arrive_once(history, plant, influx):
    history.configure(influx.section())
    history.add(times.iso(times.now() // times.HOUR * times.HOUR - 5 * times.HOUR), 1500, every=10)
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(influx.section())) as api:
        comment = {"comment": 'x" y=1, é \\'}
        api.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge", json=comment)
        query = "SELECT comment FROM hrsg_alarms WHERE event = 'acknowledged'"
        assert until(lambda: influx.query(query))[0]["comment"] == comment["comment"]
    assert influx.times() == [time for (time,) in plant.journal("SELECT time FROM cycles")]


def test_version_3_0_is_known_by_the_body_of_its_ping(history, receiver):
    answers = {"GET": (200, {}, b'{"version":"3.0.3","revision":"0"}'), "POST": (204, {}, b"")}
    receiver.respond = lambda request: answers[request.command]
    history.configure(f'[influxdb]\nurl = "{receiver.url}"\nbucket = "b"')
    assert "version 3.0.3" in history.cli("check", history.config).out


def test_under_a_rate_limit_the_backlog_does_not_starve_the_current_values(history, plant, influx):
    """The server takes 100 lines, which are 50 cycles, in each 20 cycles of the service."""
    history.add(START, 5000)
    used, written = Counter(), set()

    def limited(request):
        window = api_of[0].service.cycle_status.cycles // 20 if api_of else 0
        if "write" in request.path:
            if used[window] >= 100:
                return 429, {}, b""
            used[window] += len(lines := request.body.splitlines())
            written.update(int(line.rsplit(" ", 1)[1]) for line in lines)
        return None

    api_of, began = [], times.now()
    with Receiver(influx.url) as proxy:
        proxy.respond = limited
        config = plant.config(influx.section(proxy.url), service='interval = "50ms"')
        with running_service(config) as api:
            api_of.append(api)
            until(lambda: max(used, default=0) >= 5, timeout=60)
            assert max(written) > began
    assert max(used[window] for window in used if window >= 2) < 500  # a free batch has 2,000
