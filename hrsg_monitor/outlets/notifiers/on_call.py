"""Apprise's plugins for on-call services, such as PagerDuty, which keep an incident open."""

import copy
import hashlib
from typing import Any

from hrsg_monitor.alarms.states import Event
from hrsg_monitor.config.sections import ServiceSection

# Each plugin has one of these attributes for the key by which its service matches two messages.
_KEYS = ("dedup", "thirdparty", "external_id", "entity_id", "alias")


def is_on_call(service: Any) -> bool:
    """The action `map` makes a plugin end its incident on a message of success."""
    actions = service.template_args.get("action", {}).get("values", ())
    return "map" in actions and any(hasattr(service, key) for key in _KEYS)


def opens_incident(event: Event) -> bool:
    return event.state == "unacknowledged"


def ends_incident(event: Event) -> bool:
    """A shelved alarm clears without a notification, so its incident ends with the shelving."""
    return event.event in ("cleared", "shelved")


def for_alarm(service: Any, site: ServiceSection, event: Event) -> Any:
    """A copy of the plugin whose messages all belong to this alarm's incident."""
    from apprise import AppriseAsset, PersistentStoreMode

    own = copy.copy(service)
    own.action = "map"
    identity = hashlib.sha256(f"{site.site}/{event.hrsg}/{event.name}".encode()).hexdigest()[:32]
    for key in (key for key in _KEYS if hasattr(own, key)):
        setattr(own, key, identity)
    # Opsgenie and Jira end an incident by an id that they return, which must survive a restart.
    folder = str(site.data_dir / "incidents")
    own.asset = AppriseAsset(storage_path=folder, storage_mode=PersistentStoreMode.FLUSH)
    return own
