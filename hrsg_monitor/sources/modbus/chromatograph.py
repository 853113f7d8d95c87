"""Compares the configured components with the codes that a Daniel-style chromatograph publishes."""

from collections.abc import Collection
from contextlib import suppress

from hrsg_monitor.readings.instruments import input_of
from hrsg_monitor.sources.collector import Point
from hrsg_monitor.sources.modbus.connection import LinkDown
from hrsg_monitor.sources.modbus.link import Link, NoAnswer, Refused
from hrsg_monitor.thermo.fuel.components import COMPONENTS

# Registers 3001 to 3016 say which component is in each of the registers 7001 to 7016.
_FIRST_CODE = 3001
_FIRST_SHARE = 7001
_COUNT = 16
_COMPONENT_OF_CODE = {
    100: "CH4",
    101: "C2H6",
    102: "C3H8",
    103: "iC4H10",
    104: "nC4H10",
    105: "iC5H12",
    106: "nC5H12",
    107: "neoC5H12",
    **dict.fromkeys(range(108, 112), "C6H14"),  # C6+, with four ways to split it
    114: "N2",
    117: "CO2",
}


async def wrong_order(link: Link, device_id: int, points: Collection[Point]) -> str:
    """A sentence on the registers that hold another component. An unknown code is not judged."""
    configured = {
        place: input_of(point.name)
        for point in points
        if 0 <= (place := point.address.wire[1] - _FIRST_SHARE) < _COUNT
        and input_of(point.name) in COMPONENTS
    }
    codes = []
    with suppress(LinkDown, NoAnswer, Refused):  # not every chromatograph publishes them
        codes = await link.read(device_id, "holding", _FIRST_CODE, _COUNT) if configured else []
    wrong = [
        f"{_FIRST_SHARE + place} holds {held} and not {configured[place]}"
        for place, held in enumerate(map(_COMPONENT_OF_CODE.get, codes))
        if held and configured.get(place, held) != held
    ]
    if not wrong:
        return ""
    return (
        f"device {device_id} lists its components in another order than the configuration. By its "
        f"registers from {_FIRST_CODE}, {'; '.join(wrong)}. Correct each component's register."
    )
