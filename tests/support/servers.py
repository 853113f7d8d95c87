"""Real servers on loopback, each a process that a test starts and stops."""

import json
import os
import signal
import subprocess
from contextlib import ExitStack
from typing import ClassVar
from uuid import uuid4

import httpx

from tests.support.places import PEER_ENVIRONMENT, PEERS, ROOT, free_port, node_with_opcua, program
from tests.support.waiting import until


class Server:
    ready_path = "/"

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False, verify=False)
        folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                self.command(), stdout=log, stderr=log, env=self.environment(), cwd=self.folder
            )
        until(lambda: self.process.poll() is not None or self.http.get(self.ready_path).is_success)
        assert self.process.poll() is None, self.log
        return self

    def environment(self):
        return PEER_ENVIRONMENT

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()
        self.http.close()


class Influx(Server):
    ready_path = "/ping"
    database = "hrsg"

    def __init__(self, folder, more_http=""):
        super().__init__(folder)
        (folder / "influxdb.conf").write_text(
            f"""reporting-enabled = false
            reporting-disabled = true
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{folder}/meta"
            [data]
            dir = "{folder}/data"
            wal-dir = "{folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
            {more_http}
            """
        )

    def command(self):
        return [program("influxd"), "-config", "influxdb.conf"]

    def query(self, text):
        """Rows as dicts, with times in milliseconds."""
        asked = {"db": self.database, "epoch": "ms"}
        answer = self.http.post("/query", params=asked, data={"q": text}).json()
        assert "error" not in answer and "error" not in answer["results"][0], (text, answer)
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in answer["results"][0].get("series", [])
            for row in series["values"]
        ]

    def times(self, hrsg="unit1", measurement="hrsg_results"):
        return [
            row["time"]
            for row in self.query(f"SELECT quality FROM {measurement} WHERE hrsg = '{hrsg}'")
        ]

    def section(self, url=None):
        return f'[influxdb]\nurl = "{url or self.url}"\nbucket = "hrsg"\n'


class UsersInflux(Influx):
    """A scratch database on the InfluxDB that HRSG_TEST_INFLUXDB_URL names. It is removed after."""

    def __init__(self):
        self.url, self.database = os.environ["HRSG_TEST_INFLUXDB_URL"], f"hrsg_test_{uuid4().hex}"
        self.token, self.org = (os.environ.get(f"HRSG_TEST_INFLUXDB_{n}") for n in ("TOKEN", "ORG"))
        login = {"Authorization": f"Token {self.token}"} if self.token else {}
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False, headers=login)
        self._removal = ExitStack()

    def start(self):
        ping = self.http.get("/ping")
        version = (ping.headers.get("X-Influxdb-Version") or ping.json()["version"]).lstrip("v")
        if version.startswith("1."):
            self.query(f"CREATE DATABASE {self.database}")
            self._removal.callback(self.query, f"DROP DATABASE {self.database}")
        elif version.startswith("3."):
            path, name = "/api/v3/configure/database", {"db": self.database}
            self.http.post(path, json=name).raise_for_status()
            self._removal.callback(self.http.delete, path, params=name)
        else:
            (org,) = self.http.get("/api/v2/orgs", params={"org": self.org}).json()["orgs"]
            bucket = {"orgID": org["id"], "name": self.database, "retentionRules": []}
            made = self.http.post("/api/v2/buckets", json=bucket).raise_for_status().json()
            self._removal.callback(self.http.delete, f"/api/v2/buckets/{made['id']}")
        return self

    def stop(self):
        self._removal.close()

    def section(self, url=None):
        keys = {
            "url": url or self.url,
            "bucket": self.database,
            "token": self.token,
            "org": self.org,
        }
        return "[influxdb]\n" + "".join(f'{key} = "{text}"\n' for key, text in keys.items() if text)


class VictoriaMetrics(Server):
    ready_path = "/health"

    def command(self):
        return [
            program("victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-retentionPeriod=100y",
        ]

    def series(self, name):
        self.http.get("/internal/force_flush")
        text = self.http.get("/api/v1/export", params={"match[]": name}).text
        return [json.loads(line) for line in text.splitlines()]


class Alertmanager(Server):
    ready_path = "/-/ready"

    def __init__(self, folder):
        super().__init__(folder)
        (folder / "share").symlink_to(PEERS / "debian/usr/share")

    def command(self):
        (self.folder / "am.yml").write_text(
            "route: {receiver: nobody}\nreceivers: [{name: nobody}]\n"
        )
        return [
            program("prometheus-alertmanager"),
            "--config.file=am.yml",
            "--storage.path=.",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]

    def alerts(self):
        return {
            alert["labels"]["alertname"]: alert for alert in self.http.get("/api/v2/alerts").json()
        }


class NodeOpcUa:
    """node-opcua's server, steered through its standard input. See tests/peers/opcua-server.js.

    Each server is new, but it takes over the Node process of an earlier one if it can. An idle
    process ends with the tests, when its input closes.
    """

    idle_processes: ClassVar[list] = []

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"opc.tcp://127.0.0.1:{self.port}"

    def start(self, **settings):
        """A server that is already running is killed first, as in a power cut."""
        self.kill()
        self.process = self._idle_or_new_process()
        settings |= {"port": self.port, "folder": str(self.folder)}
        self.certificate = self.tell(start=settings)["certificate"]
        return self

    def read_as_client(self, **settings):
        """What node-opcua's client finds on another server. See tests/peers/opcua-client.js."""
        self.process = self._idle_or_new_process()
        found = self.tell(read=settings | {"folder": str(self.folder)})
        self._leave_process_idle()
        return found

    def _leave_process_idle(self):
        self.idle_processes.append(self.process)
        self.process = None

    def _idle_or_new_process(self):
        if self.idle_processes:
            return self.idle_processes.pop()
        return subprocess.Popen(
            [*node_with_opcua(), ROOT / "tests/peers/opcua-server.js"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=PEER_ENVIRONMENT | {"HOME": str(self.folder), "XDG_CONFIG_HOME": str(self.folder)},
        )

    def tell(self, **command):
        print(json.dumps(command), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("ANSWER "):
                return json.loads(line.removeprefix("ANSWER "))
        raise ConnectionError("the node-opcua server has ended")

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGCONT)  # a test may have frozen it
            try:
                self.tell(stop=True)
            except ConnectionError:
                self.kill()
            else:
                self._leave_process_idle()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None
