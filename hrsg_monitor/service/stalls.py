"""The service's own problems, which are the causes of `outlet_stalled`."""

from collections.abc import Iterable

from hrsg_monitor import times
from hrsg_monitor.journal.store import ServiceStore
from hrsg_monitor.outlets.outlet import Outlet, is_recent
from hrsg_monitor.service.housekeeping import Housekeeper
from hrsg_monitor.sources.collector import Source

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


def standby_problems(sources: Iterable[Source], on_delay: int) -> dict[str, str]:
    return {
        f"standby of {source.name}": f"Source {source.name} has lost a standby. If the server in "
        f"use fails too, its readings are lost. {source.standby_error}"
        for source in sources
        if source.standby_error and times.steady_now() - source.standby_failed_at >= on_delay
    }


def outlet_problems(outlets: Iterable[Outlet], on_delay: int) -> dict[str, str]:
    return {key: text for outlet in outlets for key, text in outlet.problems(on_delay).items()}


def alarm_text(own: dict[str, str], of_outlets: dict[str, str]) -> str:
    texts = [*own.values()]
    if of_outlets:
        texts.append(_OUTLET_ALARM_TEXT.format(" ".join(of_outlets.values())))
    return " ".join(texts)
