"""The [alarms] tables: changes to the built-in alarms, and the user's own limits."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hrsg_monitor.alarms.rule_record import WATCHABLE, Priority, Rule
from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_monitor.config.fields import Duration, Key, Number, Reader, Section, written_as
from hrsg_monitor.errors import InputError, nearest, suggest_quantity
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.results import RESULTS
from hrsg_monitor.thermo.signals import has_exchanger
from hrsg_monitor.units.conversion import in_standard_unit, split_quantity

_CUSTOM_ALARM_KEYS = ("watch", "above", "below")
_TUNING_KEYS = ("on_delay", "off_delay", "priority", "horizon", "remind_after", "advice")
_CUSTOM_DEADBAND = 0.02  # of the limit


def _number_and_unit(raw: Any) -> Any:
    return split_quantity(raw) if isinstance(raw, str) else (raw, None)


_Quantity = Annotated[
    tuple[Number, str | None], BeforeValidator(_number_and_unit), written_as("number", "string")
]


class AlarmSection(Section):
    """Changes a built-in alarm, or sets up one of your own. A unit's table overrides the site's."""

    enabled: bool = True
    """Whether the alarm is on. It also needs the signals of what it watches."""
    limit: _Quantity | None = None
    """The limit of a built-in alarm: a number in the standard unit, or a text with its unit. A
    margin is a difference, so `"27 degF"` is 15 K."""
    deadband: _Quantity | None = None
    """How far the value must come back from the limit for the alarm to end. For an alarm of your
    own it is 2 % of the limit by default."""
    on_delay: Duration | None = None
    """How long the limit must be passed before the alarm is raised. For an alarm of your own it is
    10 s by default. If you set a delay, `meters_disagree` goes by that, and not by its hours."""
    off_delay: Duration | None = None
    """How long the value must be normal before the alarm ends. For an alarm of your own it is 30 s
    by default. If you set it, it also holds for a fault that keeps coming back."""
    priority: Priority | None = None
    """How urgent the alarm is. An alarm of your own is `medium` by default."""
    horizon: Duration | None = None
    """For `dew_point_approach` only: it is raised if a margin's trend reaches zero this soon."""
    remind_after: Duration | None = None
    """How often a high alarm is repeated until someone acknowledges it. By default that is every
    15 min, and `"0s"` means never."""
    advice: Annotated[str, Field(max_length=500)] | None = None
    """What the message tells the operator to do. It is shown exactly as you write it."""
    watch: str | None = None
    """For an alarm of your own: the result or signal that it watches."""
    above: _Quantity | None = None
    """For an alarm of your own: it is raised above this value, which is written like `limit`."""
    below: _Quantity | None = None
    """For an alarm of your own: it is raised below this value, which is written like `limit`."""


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


def build_rule(name: str, settings: Mapping[str, Any], is_plain_hrsg: bool = False) -> Rule:
    rule = BUILT_IN.get(name)
    if "horizon" in settings and (rule is None or rule.horizon is None):
        raise InputError("horizon is for dew_point_approach only.")
    if rule is None:
        return _custom_rule(name, settings)
    fixed = (*_CUSTOM_ALARM_KEYS, *(("limit", "deadband") if rule.has_fixed_limit else ()))
    if misplaced := [key for key in fixed if key in settings]:
        raise InputError(f"this built-in alarm takes no {misplaced[0]}.")
    return _tuned(replace(rule, **rule.without_exchanger) if is_plain_hrsg else rule, settings)


def _tuned(rule: Rule, settings: Mapping[str, Any]) -> Rule:
    changes = {key: settings[key] for key in _TUNING_KEYS if key in settings}
    if not rule.has_fixed_limit:
        changes |= _limits(settings, rule.watch)
    # A delay that the user has set is kept to exactly.
    if "off_delay" in settings:
        changes["lingers"] = False
    if "off_delay" in settings or "on_delay" in settings:
        changes["recent_level"] = ""
    return replace(rule, **changes, also=tuple(_tuned(part, settings) for part in rule.also))


def _custom_rule(name: str, settings: Mapping[str, Any]) -> Rule:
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
    rule = Rule(
        name,
        watch,
        "medium",
        headline,
        "",
        limit=limit,
        above=above,
        deadband=figures.get("deadband", _CUSTOM_DEADBAND * abs(limit)),
        doubt_holds_it=watch in RESULTS and RESULTS[watch].cold_end,
    )
    return replace(rule, **{key: settings[key] for key in _TUNING_KEYS if key in settings})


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


def unit_rules(
    settings: Settings, available: Collection[str], model: UnitModel | None = None
) -> tuple[Rule, ...]:
    """The alarms that are enabled and have something to watch."""
    rules = _enabled_rules({name: {} for name in BUILT_IN} | settings, available)
    fitted = (
        (rule if model is None or rule.suits(model) else None)
        if rule.suits
        else _fitted(rule, available)
        for rule in rules
    )
    return tuple(rule for rule in fitted if rule)


def without_input(settings: Settings, available: Collection[str]) -> tuple[Rule, ...]:
    """The alarms that the file sets up, but which have nothing to watch on this unit."""
    rules = (rule for rule in _enabled_rules(settings, available) if rule.watch in WATCHABLE)
    return tuple(rule for rule in rules if not _fitted(rule, available))


def _fitted(rule: Rule, available: Collection[str]) -> Rule | None:
    """The rule with only those of its parts that have something to watch."""
    parts = [part for part in rule.parts if part.watch in available]
    return replace(parts[0], also=tuple(parts[1:])) if parts else None


def _enabled_rules(settings: Settings, available: Collection[str]) -> list[Rule]:
    return [
        build_rule(name, keys, is_plain_hrsg=not has_exchanger(available))
        for name, keys in settings.items()
        if keys.get("enabled", True)
    ]
