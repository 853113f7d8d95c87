"""Writes lines, and finds out which of them a refusal is about.

A line is dropped only when the server's answer proves that the line is at fault. The patterns of
the answers come from InfluxDB's source: tsdb/shard.go and tsdb/field_validator.go in 1.x and 2.x,
and influxdb3_write/src/write_buffer in 3.
"""

import re
from dataclasses import dataclass, field

from hrsg_monitor.outlets.influxdb.influx_server import Answer, InfluxServer
from hrsg_monitor.outlets.outlet import DeliveryError

# Refused requests allowed for one batch. The lines that are then still in doubt are kept.
MAX_REFUSALS = 30

_EXPIRED = re.compile(r"(beyond|outside)( of)?( the)? retention")
_TYPE_IN_SHARD = re.compile(r'input field "([^"]+)" on measurement "([^"]+)" is type')
_TYPE_IN_TABLE = re.compile(r"invalid column type for column '([^']+)'")
# An error about exceeding a limit of the server does not mean that the line is malformed.
_MALFORMED = re.compile(
    r"""unable to parse '|measurement "[^"]+" is too long|line protocol parse failed(?!.*exceed)"""
)
_STRING = re.compile(r'="(?:[^"\\]|\\.)*"')


@dataclass
class Outcome:
    rejected: list[tuple[str, str]] = field(default_factory=list)  # each line with its reason
    kept: set[str] = field(default_factory=set)  # neither stored nor rejected, because of `error`
    error: DeliveryError | None = None


async def write(server: InfluxServer, lines: list[str]) -> Outcome:
    """`lines` are in order of time, newest first."""
    outcome, waiting, refusals, max_lines = Outcome(), [lines], 0, len(lines)
    while waiting:
        group = waiting.pop(0)
        if len(group) > max_lines:
            waiting[:0] = _halves(group)
            continue
        try:
            answer = await server.write(group)
            # InfluxDB answers 204. A 200 comes from something else, such as a proxy's login page.
            if answer.status == 204:
                continue
            refusals += 1
            if answer.status == 413 and len(group) > 1:
                waiting.insert(0, group)
                max_lines = (len(group) + 1) // 2
            elif not _is_about_lines(answer):
                raise answer.error()
            elif _is_about_all(answer, group):
                outcome.rejected += [(line, answer.summary) for line in group]
            elif refusals >= MAX_REFUSALS:
                text = f'it refuses many single lines. It says "{answer.summary}".'
                raise DeliveryError(text, may_be_content=True)
            else:
                waiting[:0] = _parts(answer, group)
        except DeliveryError as error:
            outcome.kept, outcome.error = set(group).union(*waiting), error
            break
    return outcome


def _is_about_lines(answer: Answer) -> bool:
    patterns = (_EXPIRED, _TYPE_IN_SHARD, _TYPE_IN_TABLE, _MALFORMED)
    return answer.status in (400, 422) and any(p.search(answer.text) for p in patterns)


def _is_about_all(answer: Answer, lines: list[str]) -> bool:
    if len(lines) == 1 or _dropped(answer) == len(lines):
        return True
    # On 3 a column has one type in its whole table. On 1.x and 2.x that holds for a shard only.
    column = _TYPE_IN_TABLE.search(answer.text)
    measurement = _measurement(lines[0])
    return column is not None and all(_has(line, column[1], measurement) for line in lines)


def _parts(answer: Answer, lines: list[str]) -> list[list[str]]:
    """Splits the lines into those that the answer does not blame and those that it does.

    If the answer does not help, the lines are split into halves.
    """
    suspects: set[str] = set()
    if _EXPIRED.search(answer.text) and (dropped := _dropped(answer)):
        suspects = set(lines[-dropped:])
    elif named := _TYPE_IN_SHARD.search(answer.text):
        suspects = {line for line in lines if _has(line, named[1], named[2])}
    elif named := _TYPE_IN_TABLE.search(answer.text):
        with_column = [line for line in lines if _has(line, named[1], _measurement(line))]
        suspects = {x for x in with_column if _measurement(x) == _measurement(with_column[0])}
    parts = [[x for x in lines if x not in suspects], [x for x in lines if x in suspects]]
    return parts if all(parts) else _halves(lines)


def _halves(lines: list[str]) -> list[list[str]]:
    return [lines[: len(lines) // 2], lines[len(lines) // 2 :]]


def _dropped(answer: Answer) -> int | None:
    counts = re.findall(r" dropped=(\d+)", answer.text)
    return int(counts[-1]) if counts else None


def _measurement(line: str) -> str:
    return line.partition(",")[0]


def _has(line: str, key: str, measurement: str) -> bool:
    """Whether the line is of this measurement, and has this tag or field."""
    keys = _STRING.sub("=", line)
    return _measurement(line) == measurement and (f",{key}=" in keys or f" {key}=" in keys)
