"""Splits a column's title into its name and the unit that it states."""

import re
from functools import lru_cache

from hrsg_monitor.units.conversion import is_unit
from hrsg_monitor.units.spellings import normalised

_LONGEST_TITLE = 300  # characters; a longer cell is prose
_BRACKET = r"[(\[{<]((?:[^()\[\]{}<>]|\([^()]*\))*)[)\]}>]"
_LAST_BRACKET = re.compile(rf"\s*{_BRACKET}$")
# Where a unit may begin. A slash after a short word is part of a unit, as in mg/Nm3.
_BEFORE_UNIT = re.compile(r"\s*[,;:|]\s*|\s+(?:[-–/]\s+)?|(?<=\w{4})/|(?<=\w)(?=[°º℃℉%])")
_BEFORE_JOINED_UNIT = re.compile(r"[_.]|(?<=[a-z0-9])(?=[A-Z])|(?<=\w{4})-")
_NUMBER_OF_DEGREES = r"(?:@|at |bei |ref\.? )?\s*[\d.,]+\s*(?:°|deg)?\s*[CF]\b"
_DEGREES = re.compile(r"(?<![\d.,])(?<!\b\d\d )(?<!\b\d )(?:[°º]|\bdeg\.? ?)[CF]\b", re.IGNORECASE)
_TEMPERATURE = re.compile(r"temp|(?<![a-z])t[tei]?(?![a-z])", re.IGNORECASE)
# "Gas in °C" is the gas that goes in, but "Temperatur in °C" only introduces its unit.
_IN_BEFORE_UNIT = re.compile(r"(?<!gas)(?<!air)(?<!water) in$", re.IGNORECASE)
# Normalised spellings that are surely units, although they convert to nothing.
_OTHER_UNIT = re.compile(
    r"(?:.{0,8}(?:m3|ft3|scf|lbs?|kg|btu|gal|tons?)|[kmg]?[tjl]|mg|bbl|therms?)/\w{1,5}"
    r"|[km]*[sa]?cf[mhd]|ma|mv|gw"
)


def looks_like_unit(text: str) -> bool:
    """
    >>> [looks_like_unit(text) for text in ("°F", "MBtu/h", "mA", "on/off", "avg")]
    [True, True, True, False, False]
    """
    return is_unit(text) or bool(_OTHER_UNIT.fullmatch(normalised(text[:_LONGEST_TITLE])))


@lru_cache(maxsize=50_000)
def name_and_remark(title: str) -> tuple[str, str]:
    """A title without the unit or the remark that follows its name.

    >>> name_and_remark("Gas in [°C]"), name_and_remark("Gas in"), name_and_remark("T 1(deg F)")
    (('Gas in', '°C'), ('Gas in', ''), ('T 1', 'deg F'))
    >>> name_and_remark("Gas m3/h (15 °C)"), name_and_remark("Druck in mbar")
    (('Gas', 'm3/h (15 °C)'), ('Druck', 'mbar'))
    """
    if len(title) > _LONGEST_TITLE:
        return title, ""
    bracket = _LAST_BRACKET.search(title)
    if bracket and bracket.start() and is_unit(bracket[1]):
        return title[: bracket.start()], bracket[1].strip()
    if splits := _splits(title, _BEFORE_UNIT):
        # In "Ambient RH %" and "Stack O2 %", the word before the sign is part of the name.
        name, unit = splits[-1] if title.rstrip(")] ").endswith("%") else splits[0]
        return _IN_BEFORE_UNIT.sub("", name), unit
    if bracket and bracket.start():
        return title[: bracket.start()], bracket[1].strip()
    name, _, remark = title.partition("\n")
    return name.strip(), remark.strip()


def shorter_names(title: str) -> list[str]:
    """Each way to leave out what follows a title's name.

    >>> shorter_names("Gas temp in °C (avg)")
    ['Gas temp in °C', 'Gas temp', 'Gas temp in']
    """
    name = name_and_remark(title)[0]
    if name == title and not re.search(r"\s[CFKW]$", title):
        return []
    cuts = [title[: mark.start()] for mark in _BEFORE_UNIT.finditer(title) if mark.start()]
    names = [cut for cut in cuts if is_unit(title[len(cut) :].strip(" ,;:|-–/"))]
    names += [cut.removesuffix(" in") for cut in names]
    further = shorter_names(name) if name != title else []
    return [short for short in dict.fromkeys([name, *names, *further]) if short != title]


def units_in(title: str) -> list[str]:
    """The units that a title states, wherever they stand in it.

    >>> [units_in(t) for t in ("Temp, °F (S/N: 10)", "T1 (avg, K)", "fuel_kg_h", "GasTempF")]
    [['°F'], ['K'], ['kg/h'], ['F']]
    >>> [units_in(title) for title in ("TT101 (B)", "Boiler F", "O2 at 15 °C")]
    [[], [], []]
    """
    title = title[:_LONGEST_TITLE]
    name, remark = name_and_remark(title)
    if looks_like_unit(remark):
        return [remark]
    # A reference temperature belongs to the unit before it.
    reference = "".join(re.findall(_NUMBER_OF_DEGREES, title)[:1])
    brackets = re.findall(_BRACKET, title)
    parts = [*brackets, *(part for text in brackets for part in re.split(r"[,;]\s", text))]
    parts += re.findall(r",([^,(\[]+)", name)
    parts += [unit for _, unit in _splits(name, _BEFORE_UNIT)[:1]]
    found = [part.strip() for part in parts if looks_like_unit(part.strip())]
    joined = [unit for _, unit in _splits(name, _BEFORE_JOINED_UNIT)[:1]]
    units = found or _DEGREES.findall(title) or joined
    return [
        f"{unit} {reference}" if reference and is_unit(f"{unit} {reference}") else unit
        for unit in dict.fromkeys(units)
    ]


def _splits(title: str, boundary: re.Pattern[str]) -> list[tuple[str, str]]:
    """Each way to cut the title into a name and a unit, with the longest unit first."""
    found = []
    for mark in boundary.finditer(title):
        name, rest = title[: mark.start()], title[mark.end() :]
        unit = next(filter(is_unit, (rest, re.sub("_(per_)?", "/", rest))), None)
        is_after_number = re.search(r"(?:\bat|\bbei|@|[(\[])\s*[\d.,]+\s*$", name)
        # A lone letter more often names a boiler or a probe.
        is_letter = len(rest) == 1 and rest.isalpha()
        if is_letter and not (rest.upper() in "CFK" and _TEMPERATURE.search(name)):
            continue
        if name and unit and not is_after_number and name.count("(") == name.count(")"):
            found.append((name, unit))
    return found
