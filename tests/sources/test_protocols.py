"""A protocol is one folder and one line. This adds one, and touches nothing in the package."""

import pytest

from hrsg_monitor.config.protocols import PROTOCOLS
from tests.support.plant import PAPER_DEW_POINT, PAPER_SIGNALS, running_service, unit_tables


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setitem(PROTOCOLS, "dial", "tests.support.dial")
    (tmp_path / "TT102").write_text("212")
    tag = '{ source = "wall", dial = "TT102", unit = "degF" }'
    (tmp_path / "plant.toml").write_text(
        f'[service]\ninterval = "50ms"\n[web]\nport = 0\n[sources.wall]\nprotocol = "dial"\n'
        f'url = "dial://{tmp_path}"\n'
        + unit_tables("unit1", PAPER_SIGNALS | {"che_inlet_temperature": tag})
    )
    return tmp_path / "plant.toml"


def test_it_is_browsed_checked_and_run(config, cli):
    assert cli("browse", f"dial://{config.parent}").out.split()[-2:] == ["TT102", "212"]
    assert "TT102 212 100 °C good" in " ".join(cli("check", config).out.split())
    with running_service(config) as api:
        assert api.latest()["dew_point_margin_k"] == pytest.approx(100 - PAPER_DEW_POINT, abs=0.05)


@pytest.mark.parametrize(
    ("key", "said"),
    [("node", "node is for OPC UA. A tag needs a dial."), ("dail", 'Did you mean "dial"?')],
)
def test_its_keys_are_checked_like_any_other(config, cli, key, said):
    config.write_text(config.read_text().replace("dial = ", f"{key} = "))
    assert said in cli("check", config, code=2).err
