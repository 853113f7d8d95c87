"""The plant's OPC UA and Modbus servers."""

import math
import socket
import struct
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from asyncua import Server, ua
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hrsg_monitor.errors import OperationError
from hrsg_simulators import Array
from hrsg_simulators.tags import (
    BLOCK,
    DEVICES,
    NAMESPACE,
    Kind,
    modbus_place,
    unit_name,
)

_FORMATS = {"int16": ">h", "uint16": ">H", "uint32": ">I", "float32": ">f"}
_HOLDING = 3  # a function code
_INPUT = 4


def free_port(host: str, wanted: int, protocol: str) -> int:
    """The wanted port if it is free, or any free one for 0."""
    try:
        with socket.create_server((host, wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise OperationError(
            f"The {protocol} simulator cannot listen on {host}:{wanted}: {reason}."
        ) from None


class Dcs:
    """Serves each unit's gas-side signals as OPC UA variables."""

    def __init__(self, host: str, port: int, units: Sequence[Kind]) -> None:
        self.port, self._host, self._units = free_port(host, port, "OPC UA"), host, units
        self._server = Server()
        self._nodes: dict[tuple[int, str], ua.NodeId] = {}

    async def prepare(self) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(f"opc.tcp://{self._host}:{self.port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        index: Any = await server.register_namespace(NAMESPACE)
        for unit, kind in enumerate(self._units):
            hrsg = unit_name(unit)
            folder = await server.nodes.objects.add_folder(
                ua.NodeId(ua.String(hrsg), index), f"{index}:{hrsg}"
            )
            for name, tag in kind.dcs_tags.items():
                node = self._nodes[unit, name] = ua.NodeId(ua.String(f"{hrsg}.{tag.name}"), index)
                await folder.add_variable(
                    node, f"{index}:{tag.name} {name}", False if name == "running" else 0.0
                )

    async def start(self) -> None:
        await self._server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def publish(self, values: Mapping[str, Array], failed: Mapping[str, Array]) -> None:
        for (unit, name), node in self._nodes.items():
            value = bool(values[name][unit]) if name == "running" else float(values[name][unit])
            broken = name in failed and failed[name][unit]
            status: Any = ua.StatusCodes.BadSensorFailure if broken else ua.StatusCodes.Good
            await self._server.write_attribute_value(
                node, ua.DataValue(ua.Variant(value), ua.StatusCode(status))
            )


class Plc:
    """One device for each unit. Holding registers have the gas, input registers the water side."""

    def __init__(
        self, host: str, port: int, units: Sequence[Kind], components: Sequence[str]
    ) -> None:
        self.port = free_port(host, port, "Modbus")
        self._units, self._components = units, components
        size = math.ceil(len(units) / DEVICES) * BLOCK
        ids = range(1, min(len(units), DEVICES) + 1)
        self._tables = {(device, code): [0] * size for device in ids for code in (_HOLDING, _INPUT)}

        def tables() -> Any:
            bits = [[SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2)]
            words = [[SimData(0, size, 0, DataType.REGISTERS, readonly=True)] for _ in range(2)]
            return (*bits, *words)

        devices = [
            SimDevice(device, tables(), action=partial(self._fill, device)) for device in ids
        ]
        self._server = ModbusTcpServer(devices, address=(host, self.port))

    async def _fill(
        self,
        device: int,
        code: int,
        _start: int,
        _address: int,
        _count: int,
        registers: list[int],
        _written: Any,
    ) -> None:
        table = self._tables.get((device, code), [])
        registers[: len(table)] = table

    async def start(self) -> None:
        await self._server.serve_forever(background=True)

    async def stop(self) -> None:
        await self._server.shutdown()

    def publish(self, values: Mapping[str, Array]) -> None:
        for unit, kind in enumerate(self._units):
            device, base = modbus_place(unit)
            analysis = [
                word for name in self._components for word in _words(values[name][unit], "float32")
            ]
            self._tables[device, _HOLDING][base : base + len(analysis)] = analysis
            for name, register in kind.registers.items():
                words = _words(values[name][unit] / register.scale, register.type)
                first = base + register.address
                if register.byte_order == "CDAB":
                    words.reverse()
                self._tables[device, _INPUT][first : first + len(words)] = words


def _words(value: float, kind: str) -> list[int]:
    if kind != "float32":
        limits = np.iinfo(kind)
        value = round(min(max(float(np.nan_to_num(value)), limits.min), limits.max))
    packed = struct.pack(_FORMATS[kind], value)
    return list(struct.unpack(f">{len(packed) // 2}H", packed))
