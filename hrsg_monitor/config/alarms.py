"""The [alarms] tables: changes to the built-in alarms, and the user's own limits."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hrsg_monitor.alarms.rules import BUILT_IN, UNUSABLE_INPUTS, WATCHABLE, Priority, Rule
from hrsg_monitor.config.fields import Duration, Key, Number, Reader, Section
from hrsg_monitor.errors import InputError, nearest, suggest_quantity
from hrsg_monitor.units.conversion import split_quantity
from hrsg_monitor.units.display import in_standard_unit

_CUSTOM_ALARM_KEYS = ("watch", "above", "below")
_TUNING_KEYS = ("on_delay", "off_delay", "priority", "horizon", "remind_after", "advice")


def _number_and_unit(raw: Any) -> Any:
    return split_quantity(raw) if isinstance(raw, str) else (raw, None)


_Quantity = Annotated[tuple[Number, str | None], BeforeValidator(_number_and_unit)]


class AlarmSection(Section):
    enabled: bool = True
    limit: _Quantity | None = None
    deadband: _Quantity | None = None
    on_delay: Duration | None = None
    off_delay: Duration | None = None
    priority: Priority | None = None
    horizon: Duration | None = None
    remind_after: Duration | None = None
    advice: Annotated[str, Field(max_length=500)] | None = None
    watch: str | None = None
    above: _Quantity | None = None
    below: _Quantity | None = None


Settings = dict[str, dict[str, Any]]


def read_alarms(reader: Reader, raw: Any, key: Key, inherited: Settings) -> Settings:
    """Each alarm's keys. Those that are given here override the inherited ones."""
    merged = dict(inherited)
    for name, table in reader.named(raw, key).items():
        if section := reader.read(AlarmSection, table, (*key, name)):
            own = section.model_dump(exclude_unset=True)
            base = inherited.get(name, {})
            if "above" in own or "below" in own:
                base = {k: v for k, v in base.items() if k not in ("above", "below")}
            try:
                if name == "outlet_stalled" and key != ("alarms",):
                    raise InputError("belongs to no unit. Set it under [alarms.outlet_stalled].")
                build_rule(name, base | own)
                merged[name] = base | own
            except InputError as error:
                reader.complain((*key, name), str(error))
    return merged


def build_rule(name: str, settings: Mapping[str, Any]) -> Rule:
    changes = {key: settings[key] for key in _TUNING_KEYS if key in settings}
    if "horizon" in settings and name != "dew_point_approach":
        raise InputError("horizon is for dew_point_approach only.")
    if rule := BUILT_IN.get(name):
        fixed = _CUSTOM_ALARM_KEYS if rule.process else (*_CUSTOM_ALARM_KEYS, "limit", "deadband")
        if misplaced := [key for key in fixed if key in settings]:
            raise InputError(f"this built-in alarm takes no {misplaced[0]}.")
        return replace(rule, **changes, **_limits(settings, rule.watch))
    if "watch" not in settings:
        guess = "".join(f' Did you mean "{near}"?' for near in nearest(name, BUILT_IN))
        raise InputError(
            f"is not a built-in alarm.{guess} An alarm of your own needs watch, and above or below."
        )
    watch, known = settings["watch"], WATCHABLE
    if watch not in known:
        with_unit = [name for name in known if name.startswith(f"{watch}_")]
        hint = suggest_quantity(watch, with_unit or known)
        raise InputError(f'watch: "{watch}" is not a result or a signal.{hint}')
    if ("above" in settings) == ("below" in settings) or "limit" in settings:
        raise InputError("an alarm of your own takes its limit as either above or below.")
    above, figures = "above" in settings, _limits(settings, watch)
    limit = figures.pop("above" if above else "below")
    headline = f"{WATCHABLE[watch].label} is too {'high' if above else 'low'}"
    rule = Rule(name, watch, "medium", headline, "", limit, above, deadband=abs(limit) * 0.02)
    return replace(rule, **changes, **figures)


def _limits(settings: Mapping[str, Any], watch: str) -> dict[str, Any]:
    """The limits and the deadband, in the standard unit of what is watched."""
    figures = {}
    for key in settings.keys() & {"limit", "above", "below", "deadband"}:
        number, unit = settings[key]
        try:
            figures[key] = in_standard_unit(number, unit, WATCHABLE[watch].unit, key == "deadband")
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    if figures.get("deadband", 0) < 0:
        raise InputError("deadband cannot be negative.")
    return figures


def unit_rules(settings: Settings, available: Collection[str]) -> tuple[Rule, ...]:
    """The alarms that are enabled and have something to watch."""
    rules = _enabled_rules({name: {} for name in BUILT_IN} | settings)
    return tuple(rule for rule in rules if rule.watch in (*available, UNUSABLE_INPUTS))


def without_input(settings: Settings, available: Collection[str]) -> tuple[Rule, ...]:
    """The alarms that the file sets up, but which have nothing to watch on this unit."""
    rules, missing = _enabled_rules(settings), WATCHABLE.keys() - set(available)
    return tuple(rule for rule in rules if rule.watch in missing)


def _enabled_rules(settings: Settings) -> list[Rule]:
    return [build_rule(name, keys) for name, keys in settings.items() if keys.get("enabled", True)]
