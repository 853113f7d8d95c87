"""What keeps results from being stored or delivered. These are the causes of `outlet_stalled`."""

from collections.abc import Iterable

from hrsg_monitor.journal.store import ServiceStore
from hrsg_monitor.outlets.outlet import Outlet, is_recent
from hrsg_monitor.service.housekeeping import Housekeeper

_OUTLET_ALARM_TEXT = (
    "Results or notifications are not getting out. {} The journal keeps them for as long as it "
    "has room. Check the receiver and its credentials on the Diagnostics page."
)


def storage_problems(store: ServiceStore, housekeeper: Housekeeper) -> dict[str, str]:
    """A text for each cause, the most serious first. Its first sentence can be a headline."""
    found = {}
    if store.trouble:
        found["journal in memory"] = store.trouble
    if is_recent(store.replaced_at):
        found["journal replaced"] = store.replacement
    return found | housekeeper.problems()


def outlet_problems(outlets: Iterable[Outlet], on_delay: int) -> dict[str, str]:
    return {key: text for outlet in outlets for key, text in outlet.problems(on_delay).items()}


def alarm_text(of_storage: dict[str, str], of_outlets: dict[str, str]) -> str:
    texts = [*of_storage.values()]
    if of_outlets:
        texts.append(_OUTLET_ALARM_TEXT.format(" ".join(of_outlets.values())))
    return " ".join(texts)
