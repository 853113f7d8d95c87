"""What the notifiers share: a queue for each recipient, whose events are sent at least once."""

from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.config import Config
from hrsg_monitor.config.sections import NotifySection, ServiceSection
from hrsg_monitor.journal import events
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.outlet import DeliveryError, Outlet, Sender

_TRIES_BEFORE_SKIPPING = 3
_NOTICES_AT_A_TIME = 2000  # enough for one event of every unit
_GROUPING_WINDOW = 10 * times.SECOND


class MonitoredPlant(Protocol):
    config: Config

    def alarms(self) -> Iterable[Alarm]: ...
    def is_cycling(self) -> bool: ...


@dataclass(frozen=True)
class Message:
    """One event, or the same event of several units."""

    events: list[Event]

    @property
    def first(self) -> Event:
        return self.events[0]

    @property
    def id(self) -> str:
        return self.first.id


def _grouped(waiting: Iterable[Event]) -> list[Message]:
    """Groups the same event of many units into one message, since it has one cause.

    The events of each alarm stay in their order.
    """
    messages: list[Message] = []
    newest_of_kind: dict[tuple[str, ...], int] = {}
    newest_of_alarm: dict[tuple[str, str], int] = {}
    for event in waiting:
        kind, alarm = (
            (event.name, event.event, event.priority, event.comment),
            (event.hrsg, event.name),
        )
        place = newest_of_kind.get(kind, -1)
        if (
            place <= newest_of_alarm.get(alarm, -1)
            or abs(event.time - messages[place].first.time) > _GROUPING_WINDOW
        ):
            place = newest_of_kind[kind] = len(messages)
            messages.append(Message([]))
        messages[place].events.append(event)
        newest_of_alarm[alarm] = place
    return messages


def _stale_reminders(waiting: Sequence[Event]) -> list[Event]:
    """All of an alarm's reminders but its last."""
    reminders = [event for event in waiting if event.event == "reminder"]
    last = {(event.hrsg, event.name): event for event in reminders}
    return [event for event in reminders if last[event.hrsg, event.name] is not event]


class Recipient(Sender):
    """Sends the notices of one queue.

    A failure seldom says whether the receiver or the message is at fault. So when a message keeps
    failing, a later one is tried. If the later one gets through and the first still fails, the
    first counts as refused for its content. It then no longer blocks the queue, and is retried from
    time to time.
    """

    retry_refused_every = 5 * times.MINUTE

    def __init__(
        self,
        name: str,
        queue: str,
        send: Callable[[Message], Awaitable[None]],
        store: Store,
        groups: bool,
    ) -> None:
        super().__init__(name, self.deliver_notices)
        self.queue, self.send, self._store, self._groups = queue, send, store, groups
        self._failures: Counter[str] = Counter()  # by message id
        self.refused: dict[str, tuple[str, int]] = {}  # by message id: why, and when it was tried
        self._newest_sent: dict[tuple[str, str], Event] = {}  # by unit and alarm

    async def wait_after(self, error: DeliveryError, seconds: float) -> None:
        if error.may_be_content and not error.retry_after:
            await self.wait_until_woken(seconds)  # a new alarm must not wait for a bad message
        else:
            await super().wait_after(error, seconds)

    async def deliver_notices(self) -> bool:
        limit = _NOTICES_AT_A_TIME + len(self.refused)
        notices = await self._store.run(events.waiting_notices, self.queue, limit)
        if stale := _stale_reminders(notices):
            await self._sent(*(Message([event]) for event in stale))
            return True
        waiting = _grouped(notices) if self._groups else [Message([event]) for event in notices]
        pending = [message for message in waiting if message.id not in self.refused]
        for place, message in enumerate(pending):
            if error := await self._try(message):
                await self._try_later_message(message, pending[place + 1 :], error)
                return True
            await self._sent(message)
            if self._woken.is_set():  # a more urgent event may have come
                return True
        for message in (message for message in waiting if message.id in self.refused):
            if times.steady_now() - self.refused[message.id][1] >= self.retry_refused_every:
                if await self._try_again(message):
                    await self._repeat_later_events(message)
                return True
        return bool(pending)

    async def _try_later_message(
        self, stuck: Message, later: list[Message], error: DeliveryError
    ) -> None:
        """Raises the error, unless a later message shows that the receiver works."""
        if self._failures[stuck.id] < _TRIES_BEFORE_SKIPPING or not later:
            raise error
        probe = min(later, key=lambda message: self._failures[message.id])
        if await self._try(probe):
            raise error
        # If the first message now gets through, the receiver was only down. The probe then stays in
        # the queue, and is sent again in the right order.
        if not await self._try_again(stuck):
            await self._sent(probe)

    async def _repeat_later_events(self, late: Message) -> None:
        """Resends newer events, so that the receiver's last event of each alarm is current."""
        newest = (self._newest_sent.get((event.hrsg, event.name), event) for event in late.events)
        for message in _grouped(event for event in newest if event.time > late.events[-1].time):
            await self._try(message)

    async def _try_again(self, message: Message) -> bool:
        if error := await self._try(message):
            what = f"{message.first.hrsg} {message.first.name} {message.first.event}"
            self.refused[message.id] = (f'"{what}" keeps failing: {error}', times.steady_now())
            return False
        await self._sent(message)
        return True

    async def _try(self, message: Message) -> DeliveryError | None:
        """Returns an error that the message's content may have caused, and raises any other."""
        try:
            await self.send(message)
        except DeliveryError as error:
            if not error.may_be_content:
                raise
            self._failures[message.id] += 1
            return error
        return None

    async def _sent(self, *messages: Message) -> None:
        for message in messages:
            self._failures.pop(message.id, None)
            if self.refused.pop(message.id, None) is None:
                self._newest_sent |= {(event.hrsg, event.name): event for event in message.events}
        done = [event for message in messages for event in message.events]
        await self._store.run(events.notices_sent, self.queue, done)


class Notifier(Outlet):
    def __init__(
        self,
        name: str,
        settings: NotifySection,
        service: ServiceSection,
        store: Store,
        plant: MonitoredPlant,
    ) -> None:
        super().__init__(name, settings.kind)
        self.settings, self._service, self._store, self._plant = settings, service, store, plant
        self.recipients: list[Recipient] = []

    def _add_recipient(
        self,
        send: Callable[[Message], Awaitable[None]],
        label: str = "",
        key: str = "",
        groups: bool = False,
    ) -> Recipient:
        """A notifier with several recipients gives each a label to show, and a key to store.

        A program gets each event separately. With `groups`, related events come in one message.
        """
        name = f"{self.name} ({label})" if label else self.name
        recipient = Recipient(name, events.queue_name(self.name, key), send, self._store, groups)
        self.recipients.append(recipient)
        self.senders.append(recipient)
        return recipient

    def _worded(self, text: str) -> str:
        return self._plant.config.display.text(text)

    def problems(self, on_delay: int = 0) -> dict[str, str]:
        refused = {
            f"{recipient.name} message": f"{recipient.name}: the message {why} Others get through."
            for recipient in self.recipients
            for why, _ in list(recipient.refused.values())[:1]
        }
        return super().problems(on_delay) | refused
