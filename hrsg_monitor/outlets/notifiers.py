"""Alarm events to people: a webhook, Alertmanager, or whatever Apprise can reach."""

import asyncio
from abc import abstractmethod
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Protocol

from hrsg_monitor import times
from hrsg_monitor.alarms.rules import SERVICE
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.config.sections import NotifySection, ServiceSection
from hrsg_monitor.journal import events
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.outlet import (
    NETWORK_ERRORS,
    DeliveryError,
    Outlet,
    http_session,
    refused,
    unreachable,
)

_FIRING = ("unacknowledged", "acknowledged")


class Watched(Protocol):
    def alarms(self) -> Iterable[Alarm]: ...
    def is_cycling(self) -> bool: ...


class Notifier(Outlet):
    """Sends the journal's notices one at a time, in order, and at least once."""

    def __init__(
        self,
        name: str,
        settings: NotifySection,
        service: ServiceSection,
        store: Store,
        plant: Watched,
    ) -> None:
        super().__init__(name, settings.kind)
        self.settings, self._service, self._store, self._plant = settings, service, store, plant

    @abstractmethod
    async def send(self, event: Event) -> None: ...

    async def deliver(self) -> bool:
        waiting = await self._store.run(events.waiting_notices, self.name)
        for event in waiting:
            await self.send(event)
            await self._store.run(events.notices_sent, self.name, [event])
        return bool(waiting)


class _HttpNotifier(Notifier):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._http = http_session(self.settings.timeout, self.settings.ca_certificate)

    async def close(self) -> None:
        await self._http.close()

    async def _post(self, url: str, body: Any) -> None:
        token = self.settings.token
        headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
        try:
            # A redirect would turn the POST into a GET, and the event would vanish.
            async with self._http.post(
                url, json=body, headers=headers, allow_redirects=False
            ) as reply:
                if not 200 <= reply.status < 300:
                    raise refused(reply.status, reply.headers)
        except NETWORK_ERRORS as error:
            raise unreachable(error) from None


class Webhook(_HttpNotifier):
    async def send(self, event: Event) -> None:
        body = {
            "id": event.id,
            "event": event.event,
            "site": self._service.site,
            "hrsg": event.hrsg,
            "name": event.name,
            "priority": event.priority,
            "time": times.iso(event.time),
            "value": event.value,
            "message": event.message,
            "state": event.state,
            "user": event.user,
            "comment": event.comment,
        }
        await self._post(self.settings.url.get_secret_value(), body)


class Alertmanager(_HttpNotifier):
    """An alert that is not sent again resolves by itself, so the active ones are repeated."""

    resend_every = 30 * times.SECOND
    _LIFETIME = 2 * times.MINUTE
    _resent_at: int | None = None

    async def send(self, event: Event) -> None:
        firing = event.state in _FIRING
        alert = self._alert(event.hrsg, event.name, event.priority, event.message, event.value)
        alert["startsAt"] = times.iso(event.time)
        if not firing:
            alert["endsAt"] = times.iso(event.time)
        await self._post_alerts([alert])

    async def deliver(self) -> bool:
        if await super().deliver():
            return True
        clock = times.steady_now()
        if self._resent_at is not None and clock - self._resent_at < self.resend_every:
            return False
        alerts = [
            self._alert(a.hrsg, a.rule.name, a.rule.priority, a.message, a.reading)
            | {"startsAt": times.iso(a.since or times.now())}
            for a in self._plant.alarms()
            if a.state in _FIRING and self.settings.takes(a.hrsg, a.rule.priority)
        ]
        heartbeat = self._alert(SERVICE, "heartbeat", "none", "The monitor is alive.", None)
        await self._post_alerts([*alerts, heartbeat] if self._plant.is_cycling() else alerts)
        self._resent_at = clock
        return False

    def _alert(
        self, hrsg: str, name: str, priority: str, message: str, value: float | None
    ) -> dict[str, Any]:
        # Labels are an alert's identity, so nothing that changes goes among them.
        return {
            "labels": {
                "alertname": name,
                "site": self._service.site,
                "hrsg": hrsg,
                "priority": priority,
            },
            "annotations": {"summary": message}
            | ({} if value is None else {"value": f"{value:.4g}"}),
            "endsAt": times.iso(times.now() + self._LIFETIME),
        }

    async def _post_alerts(self, alerts: list[dict[str, Any]]) -> None:
        base = self.settings.url.get_secret_value().rstrip("/").removesuffix("/api/v2/alerts")
        await self._post(f"{base}/api/v2/alerts", alerts)


class AppriseNotifier(Notifier):
    def __init__(self, *arguments: Any) -> None:
        import apprise

        super().__init__(*arguments)
        self._apprise = apprise.Apprise(self.settings.url.get_secret_value())
        # Apprise blocks, and in a shared pool a dead mail server would hold up the others.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="apprise")

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def send(self, event: Event) -> None:
        from apprise import NotifyFormat, NotifyType

        tone = NotifyType.INFO
        if event.state == "unacknowledged":
            tone = NotifyType.FAILURE if event.priority == "high" else NotifyType.WARNING
        lines = [event.message, event.comment and f"Comment: {event.comment}"]
        lines += [f"Time: {times.iso(event.time, self._service.zone)}", f"Event: {event.id}"]
        notify = partial(
            self._apprise.notify,
            title=(
                f"[{event.priority}] {self._service.site} {event.hrsg}: {event.name} {event.event}"
            ),
            body="\n".join(line for line in lines if line),
            body_format=NotifyFormat.TEXT,  # so that Apprise escapes it for HTML mail
            notify_type=tone,
        )
        if not await asyncio.get_running_loop().run_in_executor(self._thread, notify):
            raise DeliveryError("the service did not take the message. Check its URL and server.")


NOTIFIERS: dict[str, type[Webhook | Alertmanager | AppriseNotifier]] = {
    "webhook": Webhook,
    "alertmanager": Alertmanager,
    "apprise": AppriseNotifier,
}
