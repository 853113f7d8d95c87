"""Lists a server's variables, with the node ids to put in the configuration."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from asyncua import Client, ua

from hrsg_monitor.sources.opcua import session


@dataclass(frozen=True)
class Variable:
    path: str
    node: str
    value: Any
    status: str


async def list_variables(client: Client, match: str, limit: int) -> list[Variable]:
    """Breadth first from the Objects folder, leaving out the standard's own nodes."""
    namespaces = await client.get_namespace_array()
    found: dict[ua.NodeId, tuple[str, str]] = {}
    seen: set[ua.NodeId] = set()
    waiting = deque([(client.nodes.objects, "")])
    while waiting and len(found) < limit:
        parent, path = waiting.popleft()
        for child in await parent.get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            if node in seen or node.NamespaceIndex == 0:
                continue
            seen.add(node)
            child_path = f"{path}/{child.BrowseName.Name}".lstrip("/")
            waiting.append((client.get_node(node), child_path))
            # By URI, because an index can shift when the server restarts.
            uri = namespaces[node.NamespaceIndex].replace(";", "%3B")
            text = f"nsu={uri};{replace(node, NamespaceIndex=ua.Int16(0)).to_string()}"
            wanted = match.casefold() in f"{child_path} {text}".casefold()
            if child.NodeClass == ua.NodeClass.Variable and wanted and len(found) < limit:
                found[node] = (child_path, text)
    nodes, step = list(found), await session.read_limit(client)
    variables = []
    for start in range(0, len(nodes), step):
        batch = nodes[start : start + step]
        answers = await client.uaclient.read_attributes(batch, ua.AttributeIds.Value)
        for node, answer in zip(batch, answers, strict=True):
            status = (answer.StatusCode or ua.StatusCode()).name
            variables.append(Variable(*found[node], answer.Value and answer.Value.Value, status))
    return variables


async def offered_security(url: str, timeout: float) -> tuple[list[str], bytes | None]:
    """Each policy and mode that the server offers, and its certificate."""
    endpoints = await Client(url, timeout=timeout).connect_and_get_server_endpoints()
    offers = {
        f"{(endpoint.SecurityPolicyUri or '').rpartition('#')[2].replace('_', '')} "
        f"{endpoint.SecurityMode.name}".replace("None None_", "none")
        for endpoint in endpoints
    }
    return sorted(offers), next(
        (e.ServerCertificate for e in endpoints if e.ServerCertificate), None
    )
