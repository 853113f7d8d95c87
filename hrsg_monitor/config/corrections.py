"""The dated corrections of one instrument."""

from collections.abc import Sequence
from datetime import tzinfo
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from hrsg_monitor import times
from hrsg_monitor.config.fields import Moment, Number, Section
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.instruments import Correction


class CorrectionSection(Section):
    """A correction of an instrument's readings for a period, such as since a new probe."""

    start: Moment | None = Field(None, alias="from")
    """When it begins, such as `2024-04-15`. A date starts at midnight in the plant's zone. By
    default it holds from the first reading."""
    to: Moment | None = None
    """It ends just before this time. By default it never ends."""
    scale: Annotated[Number, Field(gt=0)] = 1.0
    """The reading is multiplied by this."""
    offset: Number = 0.0
    """This is added after `scale`, in the instrument's `unit`."""


def read_corrections(sections: Sequence[CorrectionSection], zone: tzinfo) -> tuple[Correction, ...]:
    """In the order of their times."""
    found = sorted(_correction(section, zone) for section in sections)
    for earlier, later in pairwise(found):
        if later.start < earlier.stop:
            when = times.iso(later.start, zone)[:16] if later.start else "the first reading"
            raise InputError(
                f"two of its corrections overlap from {when}. End the earlier one with `to`. "
                "They do not add up, so each states the whole correction."
            )
    return tuple(found)


def _correction(section: CorrectionSection, zone: tzinfo) -> Correction:
    start = times.parse_time(section.start, zone) if section.start else times.EARLIEST
    stop = times.parse_time(section.to, zone) if section.to else times.LATEST
    if start >= stop:
        raise InputError(f"its correction to {section.to} must end after it begins.")
    if (section.scale, section.offset) == (1, 0):
        raise InputError("each of its corrections needs an offset or a scale.")
    return Correction(start, stop, section.scale, section.offset)
