"""Reading from Modbus devices."""

from hrsg_monitor.config.protocols import Protocol
from hrsg_monitor.sources.modbus.address import ModbusAddress
from hrsg_monitor.sources.modbus.section import SCHEMES, ModbusSection

PROTOCOL = Protocol(
    "modbus", "Modbus", ModbusSection, ModbusAddress, "A Modbus tag needs an address.", SCHEMES
)
