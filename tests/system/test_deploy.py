"""deploy/, as far as it can be checked with no Docker engine and no running systemd."""

import json
import re
import subprocess
import sys

import pytest
import yaml

from hrsg_monitor import times
from hrsg_monitor.config import load_config
from hrsg_monitor.credentials import hash_password
from tests.support.places import ROOT, program
from tests.support.plant import PAPER_HEAT

DEPLOY = ROOT / "deploy"


def test_every_query_of_every_dashboard_gets_data(history, influx):
    start = times.now() // times.MINUTE * times.MINUTE - 90 * times.MINUTE
    history.configure(
        f'[service]\nsite = "north"\n{influx.section()}[hrsg.unit1]\ncondensation = "bulk"',
        coolant_inlet_temperature=20,
        coolant_outlet_temperature=45,
    )
    history.add(times.iso(start), 100, che_inlet_temperature=lambda row: 41 if row == 0 else 100)
    variables = {
        "${site:regex}": "north",
        "${hrsg:regex}": "unit1",
        "$timeFilter": "time > now() - 3h AND time < now() + 1h",
        "$__interval": "1m",
    }

    def answer(query):
        for name, value in variables.items():
            query = query.replace(name, value)
        rows = influx.query(query)
        values = [
            value
            for row in rows
            for key, value in row.items()
            if key not in ("time", "site", "hrsg")
        ]
        assert any(value is not None for value in values), query
        return [value for value in values if value is not None]

    answers = {}
    for name in ("unit", "history", "fleet"):
        dashboard = json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())
        for variable in dashboard["templating"]["list"]:
            assert variables[f"${{{variable['name']}:regex}}"] in answer(variable["query"])
        for panel in dashboard["panels"]:
            answers[panel["title"]], *_ = [answer(target["query"]) for target in panel["targets"]]
    for title in ("Recovered heat a day", "Recovered heat a day, by site"):
        assert sum(answers[title]) == pytest.approx(PAPER_HEAT * 99.3 / 60_000, rel=0.005)


def test_the_systemd_unit(tmp_path):
    unit = tmp_path / "hrsg-monitor.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/hrsg-monitor", sys.prefix))
    verified = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True, check=True
    )
    assert unit.name not in verified.stderr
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
