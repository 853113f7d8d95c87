"""Alarm events as messages to people, by way of Apprise: mail, Teams, Slack, ntfy and more."""

import asyncio
import copy
import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.outlets.notifiers import on_call
from hrsg_monitor.outlets.notifiers.notifier import Message, Notifier
from hrsg_monitor.outlets.outlet import DeliveryError

# Where Apprise's plugins keep their recipients.
_RECIPIENT_LISTS = ("targets", "channels", "topics", "rooms", "users", "devices")
_MAX_NAMES_IN_TITLE = 4  # more units are given as their number


class AppriseNotifier(Notifier):
    """Apprise fails a whole send if one recipient is refused, so each is sent to separately."""

    def __init__(self, *arguments: Any) -> None:
        import apprise

        super().__init__(*arguments)
        services = apprise.Apprise(self.settings.url.get_secret_value())
        for service in services:
            if "timeout" in self.settings.model_fields_set:
                seconds = self.settings.timeout / 1000
                service.socket_connect_timeout = service.socket_read_timeout = seconds
            if self.settings.ca_certificate:  # its plugins hand this to the library `requests`
                service.verify_certificate = str(self.settings.ca_certificate)  # type: ignore
        single = {
            f"{place} {target}": one
            for place, service in enumerate(services)
            for target, one in _one_recipient_each(service)
        }
        # Apprise blocks. In a shared thread pool, a dead mail server would delay other notifiers.
        self._threads = ThreadPoolExecutor(len(single), thread_name_prefix="apprise")
        for number, (identity, service) in enumerate(single.items(), 1):
            # Any other kind of address may be a secret, such as a device's token.
            label = service.targets[0][1] if _is_mail(service) else f"recipient {number}"
            is_on_call = on_call.is_on_call(service)
            self._add_recipient(
                partial(self._keep_incident if is_on_call else self._send, service),
                label if len(single) > 1 else "",
                key=hashlib.sha256(identity.encode()).hexdigest()[:16],
                groups=not is_on_call,
            )

    async def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def _keep_incident(self, service: Any, message: Message) -> None:
        """An on-call service gets one incident for an alarm, which ends with the alarm."""
        event = message.first
        if on_call.opens_incident(event) or on_call.ends_incident(event):
            await self._send(on_call.for_alarm(service, self._service, event), message)

    async def _send(self, service: Any, message: Message) -> None:
        from apprise import Apprise, NotifyFormat, NotifyType

        event, count, tone = message.first, len(message.events), NotifyType.INFO
        if event.state == "unacknowledged":
            tone = NotifyType.FAILURE if event.priority == "high" else NotifyType.WARNING
        if on_call.is_on_call(service) and on_call.ends_incident(event):
            tone = NotifyType.SUCCESS
        lines = [*self._texts(message), event.comment and f"Comment: {event.comment}"]
        lines += [f"Time: {times.iso(event.time, self._service.zone)}", f"Event: {event.id}"]
        names = ", ".join(one.hrsg for one in message.events)
        units = names if count <= _MAX_NAMES_IN_TITLE else f"{count} units"
        notify = partial(
            Apprise(service).notify,
            title=f"[{event.priority}] {self._service.site} {units}: {event.name} {event.event}",
            body="\n".join(line for line in lines if line),
            body_format=NotifyFormat.TEXT,  # so that Apprise escapes it for HTML mail
            notify_type=tone,
        )
        if not await asyncio.get_running_loop().run_in_executor(self._threads, notify):
            text = "the message was not taken. Check the address, the URL and the server."
            raise DeliveryError(text, may_be_content=True)

    def _texts(self, message: Message) -> list[str]:
        """Each distinct text once. With several units, each text follows the names of its units."""
        units_by_text: dict[str, list[str]] = {}
        for event in message.events:
            units_by_text.setdefault(self._worded(event.message), []).append(event.hrsg)
        if len(message.events) == 1:
            return list(units_by_text)
        advice = _common_ending(list(units_by_text))
        return [
            *(
                f"{', '.join(units)}: {text.removesuffix(advice).rstrip()}"
                for text, units in units_by_text.items()
            ),
            advice,
        ]


def _common_ending(texts: list[str]) -> str:
    """The sentences with which all of several texts end. No text's first sentence is among them."""
    ending = texts[0] if len(texts) > 1 else ""
    while ending and not all(text.endswith(f". {ending}") for text in texts):
        ending = ending.partition(". ")[2]
    return ending


def _is_mail(service: Any) -> bool:
    return hasattr(service, "smtp_host") and bool(service.targets)


def _one_recipient_each(service: Any) -> Iterator[tuple[str, Any]]:
    """Yields each recipient's identity, and a copy of the Apprise plugin for that recipient.

    The identity does not depend on the password, so a new password keeps the recipient's queue.
    """
    if _is_mail(service):
        for target in [*service.targets, *((False, a) for a in sorted(service.cc | service.bcc))]:
            yield target[1].casefold(), _changed(service, targets=[target], cc=set(), bcc=set())
        return
    held = {name: getattr(service, name, None) for name in _RECIPIENT_LISTS}
    lists = {name: value for name, value in held.items() if isinstance(value, list)}
    targets = [(name, target) for name, listed in lists.items() for target in listed]
    if len(targets) != len(service):
        yield "", service
        return
    for name, target in targets:
        only: dict[str, Any] = {other: [target] if other == name else [] for other in lists}
        # Otherwise the addresses in cc would get one copy for each target.
        if (name, target) != targets[0]:
            only |= {copied: set() for copied in ("cc", "bcc") if hasattr(service, copied)}
        yield str(target), _changed(service, **only)


def _changed(service: Any, **attributes: Any) -> Any:
    twin = copy.copy(service)
    for name, value in attributes.items():
        setattr(twin, name, value)
    return twin
