"""Lists a server's variables, with the node ids to put in the configuration."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding

from hrsg_monitor.config.fields import Reader
from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.sources.browsing import BrowseRequest, Listing
from hrsg_monitor.sources.opcua import session
from hrsg_monitor.sources.opcua.address import parse_node
from hrsg_monitor.sources.opcua.batches import BatchReader
from hrsg_monitor.sources.opcua.section import OpcUaSection
from hrsg_monitor.sources.opcua.values import members, node_id, plain, value_of

# A server's tree may have no end.
_MAX_NODES = 1_000_000
_MAX_PAGES = 1000  # of one node's children
_LOGIN_FLAGS = (
    "security",
    "mode",
    "server_certificate",
    "ca_certificate",
    "username",
    "user_certificate",
    "user_key",
)


async def browse(request: BrowseRequest) -> Listing:
    target, start = request.flags["save_certificate"], request.flags["start"]
    # A server shows its certificate to anyone.
    keys = {"security": "none"} if target else request.chosen(*_LOGIN_FLAGS)
    if "username" in keys:
        keys["password"] = request.ask_password()
    given = {"protocol": "opcua", "url": request.url, **keys}
    settings = Reader(Path("browse")).require(OpcUaSection, given)
    if target and target.exists():
        raise InputError(f"{target} exists already. Name another file.")
    parse_node(start)
    if target:
        return await _save_certificate(settings, target)
    async with session.for_one_job(settings.url[0], settings, request.flags["data_dir"]) as client:
        return await _list_variables(client, start, request.flags["match"], request.flags["limit"])


async def _save_certificate(settings: OpcUaSection, target: Path) -> Listing:
    (url,) = settings.url
    try:
        offers, chain = await session.offers(url, settings.timeout / 1000)
    except Exception as error:
        raise OperationError(f"{url}: {session.explain(error, settings, None, True)}") from None
    if not chain:
        raise OperationError(f"{url}: it shows no certificate. It offers: {', '.join(offers)}.")
    target.write_bytes(chain[0].public_bytes(Encoding.DER))
    notes = [
        f"Saved {target}. The server offers: {', '.join(offers)}.",
        "Before you trust it, compare its thumbprint with the one that the server itself shows:",
    ]
    for algorithm in (hashes.SHA1(), hashes.SHA256()):
        notes.append(
            f"  {algorithm.name.upper():<6} {chain[0].fingerprint(algorithm).hex().upper()}"
        )
    return Listing(notes=notes)


async def _list_variables(client: Client, start: str, match: str, limit: int) -> Listing:
    """Breadth first, leaving out the standard's own nodes."""
    namespaces, notes = await client.get_namespace_array(), []
    if (first := node_id(start, namespaces)) is None:
        raise InputError(f"the server has no such namespace as in {start}. It has: {namespaces}.")
    found: dict[ua.NodeId, tuple[str, str]] = {}
    seen, waiting = {first}, deque([(first, "")])
    while waiting and len(found) < limit and len(seen) < _MAX_NODES:
        parent, path = waiting.popleft()
        children, status = await _children(client, parent)
        if not status.is_good():
            notes.append(f"{path or start} could not be opened: the server says {status.name}.")
        for child in children:
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            if node in seen or not 0 < node.NamespaceIndex < len(namespaces):
                continue
            seen.add(node)
            child_path = f"{path}/{child.BrowseName.Name}".lstrip("/")
            waiting.append((node, child_path))
            # By URI, because an index can shift when the server restarts.
            uri = namespaces[node.NamespaceIndex].replace(";", "%3B")
            text = f"nsu={uri};{replace(node, NamespaceIndex=ua.Int16(0)).to_string()}"
            wanted = match.casefold() in f"{child_path} {text}".casefold()
            if child.NodeClass == ua.NodeClass.Variable and wanted and len(found) < limit:
                found[node] = (child_path, text)
    if waiting and len(found) < limit:
        notes.append(f"Stopped after {_MAX_NODES:,} nodes. Narrow it with --start.")
    if len(found) == limit:
        notes.append(f"Stopped at {limit}. Narrow it with --match or --start, or raise --limit.")
    answers = await _values(client, list(found))
    rows = [
        (*names, _shown(value_of(answer)), plain(answer.StatusCode).name)
        for names, answer in zip(found.values(), answers, strict=True)
    ]
    return Listing(("Variable", "node", ">Value", "Status"), rows, notes)


async def _children(client: Client, parent: ua.NodeId) -> tuple[list[Any], ua.StatusCode]:
    """A node's children, and the status of the request, which asyncua's own method drops."""
    hierarchy = ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences))
    asked: Any = ua.BrowseDescription(parent, ua.BrowseDirection.Forward, hierarchy, True)
    asked.ResultMask = ua.BrowseResultMask.All
    children: list[Any] = []
    try:
        (result,) = await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=[asked]))
        children += result.References or []
        for _ in range(_MAX_PAGES):
            if not result.ContinuationPoint:
                break
            more = ua.BrowseNextParameters(False, [result.ContinuationPoint])
            (result,) = await client.uaclient.browse_next(more)
            children += result.References or []
    except ua.UaStatusCodeError as error:
        return children, plain(ua.StatusCode(ua.UInt32(error.code)))
    except TimeoutError:
        return children, ua.StatusCode(ua.UInt32(ua.StatusCodes.BadTimeout))
    return children, plain(result.StatusCode)


async def _values(client: Client, nodes: list[ua.NodeId]) -> list[ua.DataValue]:
    reader = BatchReader()
    await reader.ask_limit(client)
    answers = await reader.read(client, nodes)
    if any(isinstance(value_of(answer), ua.ExtensionObject) for answer in answers):
        with suppress(Exception):  # a structure that cannot be described is still listed
            await client.load_data_type_definitions()
            return await reader.read(client, nodes)
    return answers


def _shown(value: Any) -> str:
    if members(value):
        return f"members: {', '.join(members(value))}"[:80]
    return f"{value:.6g}" if isinstance(value, float) else str(value)[:40]
