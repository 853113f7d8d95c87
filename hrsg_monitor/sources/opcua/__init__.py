"""Reading from OPC UA servers."""

from hrsg_monitor.config.protocols import Protocol
from hrsg_monitor.sources.opcua.address import NodeAddress
from hrsg_monitor.sources.opcua.section import SCHEMES, OpcUaSection

PROTOCOL = Protocol(
    "opcua", "OPC UA", OpcUaSection, NodeAddress, "An OPC UA tag needs a node.", SCHEMES
)
