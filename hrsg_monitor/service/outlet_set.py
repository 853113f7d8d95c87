"""The running service's outlets, which a reload can add, change and remove."""

from collections.abc import Sequence
from typing import Any

from hrsg_monitor.alarms.states import Event
from hrsg_monitor.config import Config
from hrsg_monitor.journal import events, purges
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.influxdb.influx_outlet import InfluxOutlet
from hrsg_monitor.outlets.notifiers import NOTIFIERS
from hrsg_monitor.outlets.notifiers.notifier import MonitoredPlant, Notifier
from hrsg_monitor.outlets.outlet import Outlet


class OutletSet:
    def __init__(self) -> None:
        # By section and name, each with the settings that it was built from.
        self._outlets_by_key: dict[tuple[str, str], tuple[Any, Outlet]] = {}

    async def changed(self, config: Config, store: Store, plant: MonitoredPlant) -> "OutletSet":
        """A set for this configuration. It shares the outlets whose settings are the same."""
        wanted: dict[tuple[str, str], Any] = {}
        if config.influxdb:
            wanted["influxdb", ""] = config.influxdb
        wanted |= {("notify", name): settings for name, settings in config.notify.items()}
        new = OutletSet()
        try:
            for (section, name), settings in wanted.items():
                old_settings, outlet = self._outlets_by_key.get((section, name), (None, None))
                # A certificate's file may have been renewed under its old name.
                made_from = (
                    settings,
                    settings.ca_certificate and settings.ca_certificate.read_bytes(),
                )
                if outlet is None or old_settings != made_from:
                    outlet = (
                        NOTIFIERS[settings.kind](name, settings, config.service, store, plant)
                        if section == "notify"
                        else InfluxOutlet(settings, config.service, store, len(config.units))
                    )
                new._outlets_by_key[section, name] = made_from, outlet
        except BaseException:
            for outlet in new.not_in(self):
                await outlet.close()
            raise
        return new

    @property
    def outlets(self) -> list[Outlet]:
        return [outlet for _, outlet in self._outlets_by_key.values()]

    @property
    def _notifiers(self) -> list[Notifier]:
        return [outlet for outlet in self.outlets if isinstance(outlet, Notifier)]

    def not_in(self, other: "OutletSet") -> list[Outlet]:
        return [outlet for outlet in self.outlets if outlet not in other.outlets]

    def notices_of(self, raised: Sequence[Event]) -> list[tuple[str, str]]:
        """The notifications to send, as pairs of a recipient's queue and an event's id."""
        return [
            (recipient.queue, event.id)
            for event in raised
            for notifier in self._notifiers
            if event.notify and notifier.settings.takes(event.hrsg, event.priority)
            for recipient in notifier.recipients
        ]

    def register(self, journal: Journal, config: Config) -> None:
        """Brings the journal's queues in line with these outlets."""
        events.follow_configuration(
            journal, [r.queue for n in self._notifiers for r in n.recipients]
        )
        if config.influxdb:
            purges.forget_other_buckets(journal, config.influxdb.bucket)
        journal.set_meta(
            "service_delivers_to", config.influxdb.destination if config.influxdb else ""
        )
