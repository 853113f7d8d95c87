"""Where a tag is in an OPC UA server."""

import re
import uuid
from base64 import b64decode
from typing import Annotated, Any, Self

from pydantic import Field, field_validator

from hrsg_monitor.config.fields import Whole
from hrsg_monitor.config.protocols import Address
from hrsg_monitor.errors import InputError

_NODE = re.compile(r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<id>.+)")


def parse_node(node: str) -> tuple[int | str, int | str | uuid.UUID | bytes]:
    """The namespace (an index or a URI) and the identifier of an OPC UA node id."""
    wrong = InputError(f'"{node}" is not a node id like "nsu=urn:plant;s=TT102" or "ns=2;i=1042".')
    if not (match := _NODE.fullmatch(node)) or int(match["index"] or 0) > 65535:
        raise wrong
    namespace = match["uri"].replace("%3B", ";") if match["uri"] else int(match["index"] or 0)
    reader: Any = {"i": int, "s": str, "g": uuid.UUID, "b": b64decode}[match["kind"]]
    try:
        identifier = reader(match["id"])
    except ValueError:
        raise wrong from None
    if isinstance(identifier, int) and not 0 <= identifier < 2**32:
        raise wrong
    return namespace, identifier


class NodeAddress(Address):
    node: str = ""
    """OPC UA: the node's id. Prefer `nsu=URI;s=NAME` to `ns=2;s=NAME`, because a namespace's index
    can change when the server restarts."""
    member: str | None = None
    """OPC UA: one member of a structure, with dots between nested ones, as in `Loop.PV`."""
    index: Annotated[Whole, Field(ge=0)] | None = None
    """OPC UA: one element of an array, counted from 0."""

    @field_validator("node")
    @classmethod
    def _is_node(cls, node: str) -> str:
        parse_node(node)
        return node

    @property
    def label(self) -> str:
        return f"{parse_node(self.node)[1]!s}{self._within}"

    @property
    def location(self) -> str:
        return self.node + self._within

    @property
    def _within(self) -> str:
        index = "" if self.index is None else f"[{self.index}]"
        return (f".{self.member}" if self.member else "") + index

    def on(self, source: Any) -> Self:
        if not self.node:
            raise InputError("needs a node. `hrsg-monitor browse URL` lists them.")
        return self
