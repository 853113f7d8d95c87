"""Reads a range of addresses, around any that the device refuses."""

from hrsg_monitor.config.sections import ModbusSection
from hrsg_monitor.config.tags import Table
from hrsg_monitor.errors import OperationError
from hrsg_monitor.sources.modbus.link import Link, LinkDown, NoAnswer, Refused


async def read_what_answers(
    settings: ModbusSection, table: Table, addresses: range
) -> dict[int, int]:
    link = Link(settings)
    values: dict[int, int] = {}
    step = settings.max_registers
    spans = [addresses[first : first + step] for first in range(0, len(addresses), step)]
    try:
        while spans:
            span = spans.pop()
            try:
                values.update(
                    zip(
                        span,
                        await link.read(settings.device_id, table, span.start, len(span)),
                        strict=True,
                    )
                )
            except Refused as error:
                if not error.depends_on_span:
                    raise
                if len(span) > 1:
                    spans += [span[: len(span) // 2], span[len(span) // 2 :]]
    except LinkDown as error:
        raise OperationError(f"{settings.url}: {error}") from None
    except (NoAnswer, Refused) as error:
        raise OperationError(
            f"{settings.url}, device {settings.device_id}: {error}. Check --device-id and --table."
        ) from None
    finally:
        link.close()
    return values
