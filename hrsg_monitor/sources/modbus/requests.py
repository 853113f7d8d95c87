"""Tags grouped into as few requests as a device allows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from hrsg_monitor import times
from hrsg_monitor.sources.collector import Point
from hrsg_monitor.sources.modbus.address import BIT_TABLES, ModbusAddress, Table, words_per_register
from hrsg_monitor.sources.modbus.decoding import words_of
from hrsg_monitor.sources.modbus.section import ModbusSection

_MAX_BITS = 1968
# A silent device blocks the link until the timeout. So the wait before its next try is this many
# times as long as the time that was lost.
_SILENCE_BACKOFF = 20
_MAX_BACKOFF = 60 * times.SECOND
POLLS_BEFORE_MERGING, _MAX_POLLS_BEFORE_MERGING = 60, 3600


class Place(NamedTuple):
    table: Table
    words_per_register: int
    start: int
    stop: int
    address: ModbusAddress
    point: Point


@dataclass(eq=False, kw_only=True)
class Asked:
    """The retry state of a device or a request: when to try again after it did not answer."""

    silences: int = 0
    retry_at: int = 0

    def record_timeout(self, since: int, free_tries: int) -> None:
        """Records a timeout. A lost frame is normal, so the first retries are made at once."""
        now = times.steady_now()
        wait = _SILENCE_BACKOFF * (now - since) if self.silences >= free_tries else 0
        self.silences, self.retry_at = self.silences + 1, now + min(wait, _MAX_BACKOFF)

    def reset(self) -> None:
        self.silences = self.retry_at = 0


@dataclass(eq=False)
class RegisterRead(Asked):
    places: list[Place]
    whole: "RegisterRead | None" = None  # the merged request that this is a part of
    polls_before_merging: int = POLLS_BEFORE_MERGING  # of a merged request that is read in parts
    polls_in_parts: int = 0
    misses: int = 0  # in a row, whether or not the device answered others
    span: tuple[Table, int, int] = field(init=False)

    def __post_init__(self) -> None:
        self.span = self.places[0].table, self.places[0].start, max(p.stop for p in self.places)

    def halves(self) -> list["RegisterRead"]:
        middle = len(self.places) // 2
        parts = self.places[:middle], self.places[middle:]
        return [RegisterRead(places, self.whole or self) for places in parts]

    def is_due_for_merging(self) -> bool:
        """Call it once per poll of the parts. The wait doubles after each attempt to merge."""
        self.polls_in_parts += 1
        if self.polls_in_parts < self.polls_before_merging:
            return False
        self.polls_in_parts, self.polls_before_merging = (
            0,
            min(2 * self.polls_before_merging, _MAX_POLLS_BEFORE_MERGING),
        )
        return True

    def explain_silence(self, why: str) -> None:
        for place in self.places:
            place.point.silence = why


def merge(points: Iterable[Point], settings: ModbusSection) -> list[RegisterRead]:
    """Groups neighbouring tags into requests."""
    places = sorted((_place(point, settings.enron) for point in points), key=lambda p: p[:4])
    groups: list[list[Place]] = []
    for (table, words), alike in groupby(places, key=lambda place: place[:2]):
        most = _MAX_BITS if table in BIT_TABLES else settings.max_registers // words
        group: list[Place] = []
        for place in alike:
            near = group and place.start - max(p.stop for p in group) <= settings.max_gap
            if not near or place.stop - group[0].start > most:
                groups.append(group := [])
            group.append(place)
    return [RegisterRead(group) for group in groups]


def _place(point: Point, enron: bool) -> Place:
    address = point.address
    assert isinstance(address, ModbusAddress)
    table, start = address.wire
    words = words_per_register(table, start, enron)
    return Place(table, words, start, start + words_of(address.type) // words, address, point)
