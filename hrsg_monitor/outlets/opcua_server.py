"""A read-only OPC UA server, so that operators see the results on their own DCS screens."""

import hmac
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from importlib.metadata import version
from typing import Any

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from hrsg_monitor import times
from hrsg_monitor.alarms.rules import SERVICE
from hrsg_monitor.alarms.states import Alarm
from hrsg_monitor.certificates import addresses_served, application_uri, own_identity
from hrsg_monitor.config import Config
from hrsg_monitor.config.sections import OpcUaServerSection
from hrsg_monitor.errors import OperationError
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.outlets.outlet import Outlet, Sender
from hrsg_monitor.readings.instruments import input_of
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.thermo.results import STORED_RESULTS

NAMESPACE = "urn:hrsg-monitor"
_NAME = "hrsg-monitor"
_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_UNECE_CODES = {
    "°C": "CEL",
    "K": "KEL",
    "%": "P1",
    "ppm": "59",
    "kW": "KWT",
    "kg/s": "KGS",
    "g/kg": "GK",
    "MJ/kg": "JK",
    "min": "MIN",
}
_CODES = ua.StatusCodes


class _Readers:
    """Gives read access only. asyncua's own manager lets anyone called "admin" write."""

    def __init__(self, settings: OpcUaServerSection) -> None:
        self._settings = settings

    def get_user(
        self,
        _: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        if expected := self._settings.password:
            right = hmac.compare_digest(
                (password or "").encode(), expected.get_secret_value().encode()
            )
            # asyncua also opens an unencrypted channel, for discovery. A login on it has no
            # certificate, and is refused.
            if not (right and username == self._settings.username and certificate):
                return None
        return User(role=UserRole.User)


class OpcUaOutlet(Outlet):
    def __init__(
        self, config: Config, latest: Mapping[str, Cycle], alarms: Callable[[], Iterable[Alarm]]
    ) -> None:
        super().__init__("OPC UA server", "opcua")
        assert config.opcua_server is not None
        self._config, self._settings = config, config.opcua_server
        self._latest, self._alarms = latest, alarms
        self._server = Server(user_manager=_Readers(self._settings))  # type: ignore[arg-type]
        self._nodes: dict[tuple[str, ...], ua.NodeId] = {}
        self._written: set[tuple[str, ...]] = set()  # in this round
        self._withdrawn: set[tuple[str, ...]] = set()
        self._published: Cycle | None = None
        self._heartbeat = 0
        self._started = False
        self.senders = [Sender(self.name, self.deliver)]

    async def start(self) -> None:
        settings, server = self._settings, self._server
        await server.init()
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        server.set_endpoint(f"opc.tcp://{host}:{settings.port}")
        server.set_server_name(_NAME)
        server.product_uri, server.manufacturer_name = NAMESPACE, _NAME
        built = times.to_datetime(times.now())
        await server.set_build_info(NAMESPACE, _NAME, _NAME, version(_NAME), "", built)
        await server.set_application_uri(application_uri("server"))
        policy = ua.SecurityPolicyType.NoSecurity
        if settings.username:
            addresses = addresses_served(settings.host)
            identity = own_identity(self._config.service.data_dir, "server", addresses)
            await server.set_application_uri(identity.application_uri)
            await server.load_certificate(identity.certificate)
            await server.load_private_key(identity.key)
            policy = ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt
        server.set_security_policy([policy])
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if settings.username else ua.AnonymousIdentityToken]
        )
        await self._build(await server.register_namespace(NAMESPACE))
        try:
            await server.start()
        except OSError as error:
            raise OperationError(
                f"The OPC UA server cannot listen on {host}:{settings.port}: {error.strerror}. "
                "Change opcua_server.port."
            ) from None
        self._started = True

    async def close(self) -> None:
        if self._started:
            self._started = False
            await self._server.stop()

    async def _build(self, index: Any) -> None:
        def named(*path: str) -> tuple[ua.NodeId, ua.QualifiedName]:
            return ua.NodeId(ua.String("/".join(path)), index), ua.QualifiedName(path[-1], index)

        async def variable(parent: Node, kind: ua.VariantType, *path: str) -> Node:
            blank = {ua.VariantType.String: "", ua.VariantType.Boolean: False}.get(kind, 0)
            node = await parent.add_variable(*named(*path), blank, kind)
            self._nodes[path] = node.nodeid
            await self._write(path, ua.Variant(), _CODES.BadWaitingForInitialData, times.now())
            return node

        objects = self._server.nodes.objects
        folders = {SERVICE: await objects.add_folder(*named(SERVICE))}
        await variable(folders[SERVICE], ua.VariantType.UInt32, SERVICE, "heartbeat")
        for unit in self._config.units.values():
            folder = folders[unit.name] = await objects.add_folder(*named(unit.name))
            await variable(folder, ua.VariantType.String, unit.name, "quality")
            for name in unit.model.result_names:
                node = await variable(folder, ua.VariantType.Double, unit.name, name)
                await _make_analog(node)
                units = _engineering_units(STORED_RESULTS[name].unit)
                await node.add_property(
                    named(unit.name, name, "EngineeringUnits")[0],
                    ua.QualifiedName("EngineeringUnits", ua.UInt16(0)),
                    units,
                    datatype=ua.NodeId(ua.Int32(ua.ObjectIds.EUInformation)),
                )
        for hrsg, folder in folders.items():
            parent = await folder.add_folder(*named(hrsg, "alarms"))
            for alarm in (alarm for alarm in self._alarms() if alarm.hrsg == hrsg):
                await variable(parent, ua.VariantType.Boolean, hrsg, "alarms", alarm.rule.name)

    async def deliver(self) -> bool:
        newest = next(iter(self._latest.values()), None)
        if newest is None:
            return False
        self._written.clear()
        for alarm in list(self._alarms()):
            flag = ua.Variant(alarm.active, ua.VariantType.Boolean)
            await self._write(
                (alarm.hrsg, "alarms", alarm.rule.name), flag, _CODES.Good, newest.time
            )
        if newest is not self._published:  # the heartbeat must stop if the cycles do
            self._published, self._heartbeat = newest, (self._heartbeat + 1) % 2**32
            for cycle in list(self._latest.values()):
                await self._publish(cycle)
            await self._withdraw_removed(newest.time)
            beat = ua.Variant(self._heartbeat, ua.VariantType.UInt32)
            await self._write((SERVICE, "heartbeat"), beat, _CODES.Good, newest.time)
        return False

    async def _withdraw_removed(self, time: int) -> None:
        """Marks the nodes that a reload has removed as bad, so their last value is not trusted."""
        for path in self._nodes.keys() - self._written - self._withdrawn - {(SERVICE, "heartbeat")}:
            await self._write(path, ua.Variant(), _CODES.BadOutOfService, time)
            self._withdrawn.add(path)

    async def _publish(self, cycle: Cycle) -> None:
        values, quality = cycle.results(), Quality(cycle.quality)
        await self._write(
            (cycle.hrsg, "quality"), ua.Variant(quality.label), _CODES.Good, cycle.time
        )
        doubted = (input_of(name) for name in cycle.faults.split(","))
        estimated = not cycle.inputs().keys().isdisjoint(doubted)
        present = _CODES.UncertainSubstituteValue if estimated else _CODES.Good
        absent = _CODES.BadOutOfService if quality == Quality.OFFLINE else _CODES.BadNoData
        for name in cycle.setup.result_names:
            value = (
                ua.Variant(values[name], ua.VariantType.Double) if name in values else ua.Variant()
            )
            await self._write(
                (cycle.hrsg, name), value, present if name in values else absent, cycle.time
            )

    async def _write(
        self, path: tuple[str, ...], value: ua.Variant, status: int, time: int
    ) -> None:
        # A reload has added this value. It gets its node at the next restart.
        if path not in self._nodes:
            return
        self._written.add(path)
        self._withdrawn.discard(path)
        data: Any = ua.DataValue(value, ua.StatusCode(ua.UInt32(status)))
        data.SourceTimestamp, data.ServerTimestamp = map(times.to_datetime, (time, times.now()))
        await self._server.write_attribute_value(self._nodes[path], data)


async def _make_analog(node: Node) -> None:
    """Part 8's type for a number that has EngineeringUnits, and no fixed range."""
    has_type = ua.ObjectIds.HasTypeDefinition
    await node.delete_reference(ua.ObjectIds.BaseDataVariableType, has_type, bidirectional=False)
    await node.add_reference(ua.ObjectIds.AnalogUnitType, has_type, bidirectional=False)


def _engineering_units(unit: str) -> ua.EUInformation:
    """OPC UA Part 8 packs a UNECE code's letters into an integer; -1 stands for none."""
    code = _UNECE_CODES.get(unit)
    packed: Any = reduce(lambda number, letter: number << 8 | ord(letter), code, 0) if code else -1
    return ua.EUInformation(
        ua.String(_UNECE), packed, ua.LocalizedText(unit), ua.LocalizedText(unit)
    )
