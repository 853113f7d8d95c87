import asyncio

import pytest
from asyncua import Client, ua

from hrsg_monitor.service.monitor import Monitor
from tests.support.places import free_port
from tests.support.plant import PAPER_DEW_POINT, running_service
from tests.support.waiting import until

NODES = [
    "unit1/dew_point_c",
    "unit1/dew_point_c/EngineeringUnits",
    "unit1/efficiency_gain_pp",
    "unit1/quality",
    "unit1/alarms/dew_point_crossed",
    "service/heartbeat",
]


@pytest.fixture
def read(node_server):
    def run(**login):
        url = f"opc.tcp://127.0.0.1:{run.port}"
        return node_server.read_as_client(url=url, nodes=NODES, **login)

    run.port = free_port()
    return run


def test_node_opcua_reads_results_units_statuses_flags_and_heartbeat_and_cannot_write(plant, read):
    with running_service(plant.config(f"[opcua_server]\nport = {read.port}")) as api:
        api.wait_cycles(2)
        dew_point, units, gain, quality, flag, heartbeat, write = read().values()
        assert dew_point == {"value": pytest.approx(PAPER_DEW_POINT, abs=0.05), "status": "Good"}
        assert (units["value"]["unitId"], units["value"]["displayName"]["text"]) == (4408652, "°C")
        assert (gain["status"], quality["value"], flag["value"], "Bad" in write) == (
            "Good",
            "good",
            False,
            True,
        )

        plant.set(hrsg_inlet_temperature=1372, che_inlet_temperature=41)
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        api.wait_cycles(4)  # by then the step of t₁ is no spike
        dew_point, _, gain, quality, flag, later, _ = read().values()
        assert (dew_point["status"], gain, quality["value"]) == (
            "Good",
            {"value": None, "status": "BadNoData"},
            "bad",
        )
        assert flag["value"] is True
        assert later["value"] > heartbeat["value"]


def test_the_heartbeat_stops_with_the_cycles(plant, read, monkeypatch):
    async def heartbeat():
        async with Client(f"opc.tcp://127.0.0.1:{read.port}", timeout=20) as client:
            return await client.get_node("ns=2;s=service/heartbeat").read_value()

    with running_service(plant.config(f"[opcua_server]\nport = {read.port}")) as api:
        api.wait_cycles(2)
        monkeypatch.setattr(Monitor, "compute", lambda *_: 1 / 0)
        until(lambda: api.health()["tasks"]["cycles"]["restarts"])
        before = asyncio.run(heartbeat())
        shelved = {"duration": "1h", "comment": "This wakes the outlets."}
        assert api.http.post("/api/alarms/unit1/data_bad/shelve", json=shelved).is_success
        assert asyncio.run(heartbeat()) == before > 0


def test_it_is_not_opened_to_the_network_without_a_login(plant, cli):
    config = plant.config('[opcua_server]\nhost = "0.0.0.0"')
    assert "Add a username and password" in cli("check", config, "--offline", code=2).err


def test_with_a_login_it_is_encrypted_and_closed_to_others(plant, read):
    with running_service(
        plant.config(f'[opcua_server]\nport = {read.port}\nusername = "admin"\npassword = "hush"')
    ):
        found = read(user="admin", password="hush")
        assert (found["unit1/quality"]["value"], "Bad" in found["write"]) == ("good", True)
        assert "BadUserAccessDenied" in read(user="admin", password="guess")["error"]
        assert "error" in read()


def test_the_right_password_is_refused_on_a_plain_channel(plant, monkeypatch):
    """From a client that does not compare the server's offers with its own setting."""
    monkeypatch.setattr(Client, "find_endpoint", staticmethod(lambda offered, *_: offered[0]))
    port = free_port()

    async def connect():
        client = Client(f"opc.tcp://127.0.0.1:{port}", timeout=20)
        client.set_user("dcs")
        client.set_password("hush")
        async with client:
            pass

    config = plant.config(f'[opcua_server]\nport = {port}\nusername = "dcs"\npassword = "hush"')
    with running_service(config), pytest.raises(ua.uaerrors.BadUserAccessDenied):
        asyncio.run(connect())
