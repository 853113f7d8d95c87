"""Where the tests find their data and their servers."""

import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
PEERS = ROOT / ".peers"
PEER_ENVIRONMENT = os.environ | {
    "LD_LIBRARY_PATH": ":".join(map(str, PEERS.glob("debian/usr/lib/*-linux-gnu*"))),
    "NODE_PATH": str(PEERS / "node" / "node_modules"),
}


def public_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data file ../shared/data/{name} is not beside this clone")
    return path


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def program(name):
    found = shutil.which(name, path=f"{PEERS}/debian/usr/bin{os.pathsep}{os.environ['PATH']}")
    return found or unavailable(f"{name} is not on PATH, and tests/peers/fetch.sh did not bring it")


def node_with_opcua():
    if not (PEERS / "node" / "node_modules" / "node-opcua").exists():
        unavailable("tests/peers/fetch.sh could not bring node-opcua")
    # With more room for new objects, node-opcua starts in about half the time.
    return [program("node"), "--min-semi-space-size=64", "--max-semi-space-size=64"]


def _ports():
    """Below the range that the system hands out. A process owns the block whose first it holds."""
    for first in range(10_000, 30_000, 500):
        with suppress(OSError), socket.create_server(("127.0.0.1", first)):
            while True:
                yield from range(first + 1, first + 500)


_PORTS = _ports()


def free_port():
    for port in _PORTS:
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return port
    raise AssertionError
