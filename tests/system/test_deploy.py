"""deploy/, as far as it can be checked with no Docker engine and no running systemd."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling.daily_health import DailyHealth
from hrsg_monitor.config import load_config
from hrsg_monitor.credentials import hash_password
from hrsg_monitor.web.server import MAX_CONNECTIONS
from hrsg_simulators.seasons import Season
from tests.support.influx_versions import Influx27
from tests.support.places import ROOT, program
from tests.support.plant import PAPER_HEAT

DEPLOY = ROOT / "deploy"


class Grafana:
    """Asks a dashboard's queries as Grafana would, with its variables filled in."""

    def __init__(self, influx, name, time_filter):
        self.influx, self.variables = influx, {"$timeFilter": time_filter, "$__interval": "1m"}
        self.dashboard = json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())
        for variable in self.dashboard["templating"]["list"]:
            assert "$timeFilter" in variable["query"]  # or InfluxDB 3 sees only the last day
            chosen = self.values(variable["query"])[-1]
            for style in ("regex", "raw"):
                self.variables[f"${{{variable['name']}:{style}}}"] = str(chosen)

    def rows(self, query):
        for name, value in self.variables.items():
            query = query.replace(name, value)
        return self.influx.query(query)

    def values(self, query):
        cells = (cell for row in self.rows(query) for cell in row.items())
        return [v for key, v in cells if key not in ("time", "site", "hrsg") and v is not None]

    def queries(self, title):
        (panel,) = (panel for panel in self.dashboard["panels"] if panel["title"] == title)
        return [target["query"] for target in panel["targets"]]


@pytest.mark.parametrize("name", ["unit", "history", "fleet"])
@pytest.mark.any_influxdb
def test_every_query_of_every_dashboard_gets_data(history, influx, name, monkeypatch):
    start = times.now() // times.MINUTE * times.MINUTE - 90 * times.MINUTE
    history.configure(
        influx.section(),
        coolant_inlet_temperature=20,
        coolant_outlet_temperature=45,
        coolant_flow=480,
        che_pressure_drop=1,
        power=250,
        feedwater_temperature=60,
        stack_temperature=50,
    )
    history.config.write_text(
        history.config.read_text().replace(".fuel]\n", ".fuel]\nH2S = 0.01\n")
    )
    history.add(times.iso(start), 100, che_inlet_temperature=lambda row: 41 if row == 0 else 100)
    grafana = Grafana(influx, name, "time > now() - 3h AND time < now() + 1h")
    # The health needs months of history, so only its delivery is tried here.
    with history.journal() as journal:
        DailyHealth("unit1", {start: 97.5}).store(journal)
        monkeypatch.setattr(DailyHealth, "store", lambda *_: None)
    history.cli("note", history.config, "--kind", "wash")
    annotations = grafana.dashboard.get("annotations", {"list": []})["list"]
    queries = [annotation["target"]["query"] for annotation in annotations]
    for panel in grafana.dashboard["panels"]:
        queries += grafana.queries(panel["title"])
    assert [query for query in queries if not grafana.values(query)] == []
    # InfluxDB 3 Core refuses a query of more than about 72 hours.
    assert (
        times.parse_duration(grafana.dashboard["time"]["from"].removeprefix("now-")) < 3 * times.DAY
    )


@pytest.mark.parametrize(
    ("name", "title"),
    [("history", "Recovered heat a day"), ("fleet", "Recovered heat a day, by site")],
)
def test_days_are_the_plants_and_leave_out_outdated_values(history, influx, name, title):
    """Berlin's 29 March 2026 has 23 hours. In the first six of them t₂ proves to be wrong."""
    with Influx27(influx) as server:
        server.on_delete(lambda _: (403, {}, b""))
        outlet = f'[service]\ntimezone = "Europe/Berlin"\n{server.section()}'
        history.configure(outlet)
        wrong = {"che_outlet_temperature": lambda hour: 20 if 24 <= hour < 30 else 40}
        history.add("2026-03-27T23:00Z", 71, every=3600, **wrong)
        history.configure(outlet, che_outlet_temperature='{ column = "t", range = [30, 60] }')
        history.cli("recalculate", history.config)
    grafana = Grafana(
        influx, name, "time >= '2026-03-27T23:00:00Z' AND time < '2026-03-30T22:00:00Z'"
    )
    days = grafana.values(grafana.queries(title)[0])
    assert days == pytest.approx([hours * PAPER_HEAT / 1000 for hours in (24, 17, 24)], rel=0.003)
    reported = history.report("--from", "2026-03-29", "--to", "2026-03-30")["recovered_heat_mwh"]
    assert days[1] == pytest.approx(reported)


@pytest.mark.parametrize("name", ["unit", "history", "fleet"])
def test_no_query_has_a_comparison_inside_a_comparison(name):
    """InfluxDB 3 loses the other filters of such a query."""
    dashboard = json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())
    queries = [target["query"] for panel in dashboard["panels"] for target in panel["targets"]]
    assert queries
    assert not [query for query in queries if re.search(r"\) *(=|!=|<>) *(true|false)", query)]


@pytest.mark.any_influxdb
def test_the_dashboards_days_of_exposure_add_up_to_the_reports(cli, influx, tmp_path):
    season = Season("daily-starts", days=3, every=120)
    config, export = season.write(tmp_path)
    config.write_text(influx.section() + config.read_text())
    cli("backfill", config, export)
    reported = cli("report", config, "--json").json()
    grafana = Grafana(influx, "history", "time >= '2024-12-31' AND time < '2025-01-04'")
    for title, total in {
        "Time with wet tubes a day": "tube_wet_h",
        "Exposure of the wet tubes a day": "tube_wet_kelvin_h",
        "Spells of wet tubes a day": "tube_wet_events",
        "CO₂ emitted a day": "co2_t",
    }.items():
        days = grafana.values(grafana.queries(title)[0])
        assert sum(days) == pytest.approx(reported[total]) != 0, title
    # The first of the four days has no data, which is not the same as dry tubes.
    assert len(grafana.values(grafana.queries("Time with wet tubes a day")[0])) == 3


@pytest.mark.any_influxdb
@pytest.mark.parametrize(
    ("every", "ago", "is_shown"), [(600, 10, True), (600, 30, False), (5, 3, False)]
)
def test_a_tile_shows_a_cycle_only_while_it_is_current(history, influx, every, ago, is_shown):
    history.configure(influx.section())
    last = times.now() // times.SECOND * times.SECOND - ago * times.MINUTE
    history.add(times.iso(last - 5 * every * times.SECOND), 6, every=every)
    for name in ("unit", "fleet"):
        grafana = Grafana(influx, name, "time > now() - 3h")
        panels = grafana.dashboard["panels"]
        tiles = [t["query"] for panel in panels for t in panel["targets"] if "fresh" in t["query"]]
        assert any(map(grafana.values, tiles)) == is_shown


def test_grafana_gets_a_token_that_can_only_read(receiver, tmp_path):
    """The routes are those of InfluxDB 2's authorization/http_server.go and tenant/."""
    made = []

    def respond(request):
        if request.command == "POST":
            made.append(json.loads(request.body))
        known = {"authorizations": made, "buckets": [{"id": "b1", "orgID": "o1"}], "token": "r"}
        return 200, {}, json.dumps(known).encode()

    receiver.respond = respond
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    script = [sys.executable, DEPLOY / "grafana/read_only_token.py"]
    for _ in range(2):
        arguments = [receiver.url, "hrsg", tmp_path / "token"]
        subprocess.run([*script, *arguments], env={"INFLUX_TOKEN": "admin"}, check=True)
    (authorization,) = made
    bucket = {"type": "buckets", "id": "b1", "orgID": "o1"}
    assert authorization["permissions"] == [{"action": "read", "resource": bucket}]
    assert (tmp_path / "token").read_text() == "r"
    assert "INFLUX_TOKEN" not in str(services["grafana"])


def test_the_systemd_unit(tmp_path):
    unit = tmp_path / "hrsg-monitor.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/hrsg-monitor", sys.prefix))
    verified = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True, check=True
    )
    assert unit.name not in verified.stderr
    assert int(re.search(r"LimitNOFILE=(\d+)", unit.read_text())[1]) > 4 * MAX_CONNECTIONS
    subprocess.run(
        [program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit],
        capture_output=True,
        check=True,
    )


def test_the_compose_file(monkeypatch):
    path = DEPLOY / "compose.yaml"
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", path],
        check=True,
    )
    services = yaml.safe_load(path.read_text())["services"]
    for service in services.values():
        for name, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|TOKEN|HASH", name) or re.fullmatch(
                r"\$\{\w+:\?.+\}", value
            )
        assert all(
            (DEPLOY / v.partition(":")[0]).exists()
            for v in service.get("volumes", [])
            if v.startswith(".")
        )
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert "8086" in services["influxdb"]["healthcheck"]["test"][-1]
    for name in services["monitor"]["environment"]:
        monkeypatch.setenv(name, hash_password("any"))
    assert list(load_config(DEPLOY / "plant.toml").units) == ["unit1", "unit2"]


def test_the_dockerfiles_health_check_and_copies(plant, process):
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    copied = [
        name
        for line in re.findall(r"^COPY (?!--)(.+) \S+$", dockerfile, re.MULTILINE)
        for name in line.split()
    ]
    assert all(
        (ROOT / name).exists() and f"!{name}\n" in (ROOT / ".dockerignore").read_text()
        for name in copied
    )
    _, *check = json.loads(
        re.search(r"HEALTHCHECK .*CMD (.+)", dockerfile)[1].replace("8080", str(process.port))
    )
    assert (
        subprocess.run([sys.executable, *check], capture_output=True, check=False).returncode == 1
    )
    plant.config(web=process.web)
    process.start()
    subprocess.run([sys.executable, *check], check=True)


def test_the_windows_service_does_not_run_as_local_system():
    service = ElementTree.parse(DEPLOY / "windows/hrsg-monitor-service.xml")
    assert service.findtext("serviceaccount/user") == "LocalService"


def test_the_live_service_does_not_import_polars(plant, process):
    plant.config(web=process.web)
    process.more_environment = {"PYTHONPROFILEIMPORTTIME": "1"}
    process.start()
    for path in ("/", "/hrsg/unit1", "/api/hrsg/unit1/totals", "/api/hrsg/unit1/history"):
        process.http.get(path)
    assert ("numpy" in process.log, "polars" in process.log) == (True, False)
