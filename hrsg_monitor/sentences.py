"""Sentences that carry their figures, so that a reader can have them in other units.

Only a `Figure` is ever converted. All other text stays as it is, a user's own words above all.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from string import Formatter
from typing import Any, NamedTuple, Self

# In the journal, this character stands between a sentence and the list of its figures.
_FIGURES_FOLLOW = "\x1f"
_NUMBER = r"[-+−]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
# The units that releases before 0.3.0 looked for in their prose.
_OLDER_UNITS = "°C|K|kg/s|t|kW|MW|MWh|kPa|g/kg|kg/kg|MJ/kg|g/kWh|kW/K|K/MW"
_IN_OLDER_PROSE = re.compile(
    rf"(?<![\w.])(?:(?P<low>{_NUMBER}) to )?(?P<number>{_NUMBER})\s(?P<unit>{_OLDER_UNITS})"
    r"(?![\w₀-₉]|/(?!min\b)| of power)"
)


@dataclass(frozen=True)
class Figure:
    """A number in a metric unit. "K" is a difference, and "kW", "MW" and "MWh" are heat."""

    value: float
    unit: str
    format: str = ".1f"
    with_unit: bool = True  # false for the first figure of a range, such as "1 to 2 kg/s"

    def __str__(self) -> str:
        number = format(self.value, self.format)
        return f"{number} {self.unit}" if self.unit and self.with_unit else number


class PlacedFigure(NamedTuple):
    start: int  # in the sentence's text
    stop: int
    value: float
    unit: str

    def moved(self, by: int) -> "PlacedFigure":
        return self._replace(start=self.start + by, stop=self.stop + by)


class Sentence(str):
    """Text in metric units that knows where its figures stand.

    A field of the template is a figure, another sentence, or anything that `format` takes. `+` and
    `joined` keep the figures. An f-string, and the methods of `str`, give plain text without them.

    >>> margin = Sentence("The margin is {now}.", now=Figure(-3.42, "K"))
    >>> said = "It is wet. " + margin
    >>> said, said.figures
    ('It is wet. The margin is -3.4 K.', (PlacedFigure(start=25, stop=31, value=-3.42, unit='K'),))
    """

    figures: tuple[PlacedFigure, ...]

    def __new__(cls, template: str, /, **fields: object) -> Self:
        parts: list[str | Figure] = []
        for words, name, spec, _ in Formatter().parse(template):
            parts.append(words)
            if name is not None:
                field = fields[name]
                if not isinstance(field, Figure | Sentence):
                    field = format(field, spec or "")
                parts.append(field)
        return cls.of(*parts)

    @classmethod
    def of(cls, *parts: str | Figure) -> Self:
        """The parts, one after another."""
        text, figures = "", []
        for part in parts:
            start, text = len(text), text + str(part)
            if isinstance(part, Figure):
                figures.append(PlacedFigure(start, len(text), float(part.value), part.unit))
            elif isinstance(part, Sentence):
                figures += [figure.moved(start) for figure in part.figures]
        return cls._with_figures(text, figures)

    @classmethod
    def _with_figures(cls, text: str, figures: Iterable[PlacedFigure]) -> Self:
        sentence = str.__new__(cls, text)
        sentence.figures = tuple(figures)
        return sentence

    def __add__(self, other: str) -> "Sentence":
        return Sentence.of(self, other)

    def __radd__(self, other: str) -> "Sentence":
        return Sentence.of(other, self)

    def removeprefix(self, prefix: str, /) -> "Sentence":
        rest = super().removeprefix(prefix)
        cut = len(self) - len(rest)
        return self._with_figures(rest, (f.moved(-cut) for f in self.figures if f.start >= cut))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not take the finished text for a template."""
        return from_stored, (stored(self),)


def joined(texts: Iterable[str], separator: str = " ") -> Sentence:
    """Like `str.join`, but it keeps the figures, and leaves out empty texts.

    >>> joined(["It is wet.", "", "Check the pump."])
    'It is wet. Check the pump.'
    """
    parts = [part for text in texts if text for part in (separator, text)]
    return Sentence.of(*parts[1:])


def first_sentence(text: str) -> Sentence:
    """The text up to its first full stop.

    >>> first_sentence("It is 1.5 K too cold. Check the pump.")
    'It is 1.5 K too cold.'
    """
    words, stop, _ = text.partition(". ")
    figures = (figure for figure in Sentence.of(text).figures if figure.stop <= len(words))
    return Sentence._with_figures(words + stop.rstrip(), figures)


def stored(text: str) -> str:
    """The text with its figures, in the form that the journal keeps."""
    return f"{text}{_FIGURES_FOLLOW}{json.dumps(Sentence.of(text).figures)}"


def from_stored(kept: str) -> Sentence:
    """The inverse of `stored`. The plain prose of an older release is searched for its figures.

    >>> from_stored(stored("Start the 75 kW pump.")).figures
    ()
    >>> from_stored("The limit is 10 K.").figures
    (PlacedFigure(start=13, stop=17, value=10.0, unit='K'),)
    """
    text, separator, figures = kept.rpartition(_FIGURES_FOLLOW)
    try:
        if separator:
            return Sentence._with_figures(text, (PlacedFigure(*f) for f in json.loads(figures)))
    except (ValueError, TypeError):
        pass  # the character is part of the prose
    return Sentence._with_figures(kept, _figures_in_prose(kept))


def _figures_in_prose(prose: str) -> Iterable[PlacedFigure]:
    for found in _IN_OLDER_PROSE.finditer(prose):
        for group, stop in (("low", found.end("low")), ("number", found.end())):
            if found[group]:
                value = float(found[group].replace(",", "").replace("−", "-"))
                yield PlacedFigure(found.start(group), stop, value, found["unit"])
