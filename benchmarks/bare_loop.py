"""The least that reading the simulator's tags can cost."""

import asyncio
import sys
import time

from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from hrsg_simulators.tags import DCS_TAGS, modbus_place, unit_name


async def poll(units, opcua_port, modbus_port, interval):
    nodes = [
        ua.NodeId(f"{unit_name(unit)}.{tag.name}", 2)
        for unit in range(units)
        for tag in DCS_TAGS.values()
    ]
    async with (
        Client(f"opc.tcp://127.0.0.1:{opcua_port}", 10, 10) as dcs,
        AsyncModbusTcpClient("127.0.0.1", port=modbus_port) as plc,
    ):
        while True:
            # Half an interval from the service's poll, so that the two do not queue at the servers.
            await asyncio.sleep(interval - (time.time() + interval / 2) % interval)
            for first in range(0, len(nodes), 1000):
                await dcs.uaclient.read_attributes(
                    nodes[first : first + 1000], ua.AttributeIds.Value
                )
            for device, base in map(modbus_place, range(units)):
                gas = await plc.read_holding_registers(base, count=14, device_id=device)
                plc.convert_from_registers(gas.registers, plc.DATATYPE.FLOAT32)
                await plc.read_input_registers(base, count=7, device_id=device)


if __name__ == "__main__":
    asyncio.run(poll(*map(int, sys.argv[1:])))
