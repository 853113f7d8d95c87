"""A one-unit plant on a real Modbus server that a test steers, and the service that reads it."""

import resource
import signal
import struct
import sys
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager
from zoneinfo import ZoneInfo

import apsw
import httpx
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hrsg_monitor.config import load_config
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.service.live import Service
from hrsg_monitor.times import LATEST
from tests.support.places import free_port
from tests.support.servers import Server
from tests.support.waiting import in_background, until

PAPER_GAS = {"CH4": 98.9, "C2H6": 0.94, "C3H8": 0.08, "nC4H10": 0.08}
# The first reference case, and what it gives.
PAPER_SIGNALS = {
    "hrsg_inlet_temperature": 550,
    "che_inlet_temperature": 100,
    "che_outlet_temperature": 40,
    "gas_pressure": 101,
    "fuel_flow": 12,
    "excess_air": 3,
    "air_moisture": 0.01,
}
PAPER_DEW_POINT, PAPER_HEAT = 42.0582, 49143.52
PROMPT_ALARMS = "[alarms]\n" + "".join(
    f'{name} = {{ on_delay = "0s", off_delay = "0s" }}\n'
    for name in ("dew_point_crossed", "dew_point_approach", "condensation_lost", "data_bad")
)


def unit_tables(hrsg, signals, fuel=PAPER_GAS):
    return "".join(
        f"[hrsg.{hrsg}.{name}]\n" + "".join(f"{key} = {value}\n" for key, value in table.items())
        for name, table in (("fuel", fuel), ("signals", signals))
    )


class Plant:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.values = PAPER_SIGNALS | {"running": 1}
        self.function_codes, self.silent = set(), False
        # These are long, so that a busy computer raises no data_bad that a test does not expect.
        self.timeout, self.max_age = "20s", "1m"
        self._stack = ExitStack()

    def start(self):
        @asynccontextmanager
        async def serving():
            async def fill(code, _start, _address, _count, registers, _written):
                self.function_codes.add(code)
                count = len(self.values)
                registers[: 2 * count] = struct.unpack(
                    f">{2 * count}H", struct.pack(f">{count}f", *self.values.values())
                )

            device = SimDevice(1, [SimData(0, 60, 0, DataType.REGISTERS)], action=fill)
            server = ModbusTcpServer(
                device,
                address=("127.0.0.1", self.port),
                trace_packet=lambda sending, packet: b"" if sending and self.silent else packet,
            )
            await server.serve_forever(background=True)
            yield
            await server.shutdown()

        self._stack.enter_context(in_background(serving))
        return self

    def stop(self):
        self._stack.close()

    def set(self, **values):
        self.values = self.values | values

    def config(self, more="", service="", web="port = 0", hrsg="unit1", alarms=PROMPT_ALARMS):
        tags = {
            name: f'{{ source = "plc", address = {2 * index}, type = "float32", '
            f'max_age = "{self.max_age}", column = "{name}" }}'
            for index, name in enumerate(self.values)
        }
        names = [hrsg] if isinstance(hrsg, str) else hrsg
        interval = "" if "interval" in service else 'interval = "100ms"'
        path = self.folder / "plant.toml"
        path.write_text(
            f"[service]\n{interval}\n{service}\n[web]\n{web}\n"
            f'[sources.plc]\nprotocol = "modbus"\nurl = "tcp://127.0.0.1:{self.port}"\n'
            f'timeout = "{self.timeout}"\n'
            f"{''.join(unit_tables(name, tags) for name in names)}{alarms}{more}"
        )
        return path

    def journal(self, query, *parameters):
        return query_journal(self.folder / "data" / "journal.sqlite", query, *parameters)


def query_journal(path, query, *parameters):
    """In the query, the table `cycles` has the packed cycles too."""
    with closing(apsw.Connection(str(path), apsw.SQLITE_OPEN_READWRITE)) as db:
        db.set_busy_timeout(30_000)
        if " cycles" not in query:
            return db.execute(query, parameters).fetchall()
    with Journal(path, ZoneInfo("UTC")) as journal, journal.snapshot():
        rows = [
            (*cycle[:3], cycle.setup.id, *cycle[4:], int(series.due[row]))
            for hrsg in journal.units_in("hours")
            for series in cycles.read(journal, hrsg, 0, LATEST)
            for row, cycle in enumerate(map(series.cycle, range(len(series))))
        ]
        journal.db.execute(f"CREATE TEMP TABLE cycles ({cycles.COLUMNS}, due)")
        journal.db.executemany(f"INSERT INTO cycles VALUES ({', '.join('?' * 11)})", rows)
        return journal.rows(query, *parameters)


class Api:
    """What the tests ask of a service, wherever it runs."""

    def latest(self, hrsg="unit1"):
        return self.http.get(f"/api/hrsg/{hrsg}").json()

    def alarm(self, name):
        return next(alarm for alarm in self.http.get("/api/alarms").json() if alarm["name"] == name)

    def wait_for_state(self, name, state):
        until(lambda: self.alarm(name)["state"] == state)

    def health(self):
        return self.http.get("/healthz").json()

    def wait_cycles(self, count):
        target = self.health()["cycles"] + count
        until(lambda: self.health()["cycles"] >= target)

    def events(self, name):
        return [
            event for event in self.http.get("/api/alarms/history").json() if event["name"] == name
        ]


@contextmanager
def running_service(config_file):
    """The service in this process, on a loop of its own."""
    with in_background(lambda: Service(load_config(config_file)).running()) as (service, _):
        api = Api()
        api.service, api.url = service, service.url
        with httpx.Client(
            base_url=service.url, trust_env=False, verify=False, timeout=30
        ) as api.http:
            until(lambda: service.cycle_status.cycles)
            yield api


class ServiceProcess(Server, Api):
    """`hrsg-monitor run`, or another command that serves the console."""

    ready_path = "/readyz"

    def __init__(self, folder):
        super().__init__(folder)
        self.arguments, self.more_environment = ["run", "plant.toml"], {}
        self.web = f"port = {self.port}"

    def command(self):
        return [sys.executable, "-m", "hrsg_monitor", *self.arguments]

    def environment(self):
        return super().environment() | self.more_environment

    def finish(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(40)

    def let_disk_fail(self, fails=True):
        """Each write of this one process to a file fails, as on a full disk."""
        _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (0 if fails else hard, hard))


class ServiceWithOwnClock(ServiceProcess):
    """Its system clock is the machine's plus what `set_clock` says."""

    def __init__(self, folder):
        super().__init__(folder)
        self.set_clock(0)

    def command(self):
        start = (
            "import pathlib, time; from hrsg_monitor.cli import main; real = time.time_ns; "
            "time.time_ns = lambda: real() + 10**6 * int(pathlib.Path('clock').read_text()); main()"
        )
        return [sys.executable, "-c", start, *self.arguments]

    def set_clock(self, ahead):
        (draft := self.folder / "clock.new").write_text(str(ahead))
        draft.replace(self.folder / "clock")


def damage(path, table):
    """Overwrites the first page of a table or an index, in a journal that nobody has open."""
    query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
    ((page,),) = query_journal(path, query, table)
    with path.open("r+b") as file:
        file.seek((page - 1) * 8192)
        file.write(b"scribble" * 1024)
