"""Converts figures to the units that people read. Stored values and the API stay metric."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hrsg_monitor.sentences import Sentence, from_stored

# Exact by definition. The Btu is that of the International Table.
_KG_PER_LB = 0.45359237
_KJ_PER_BTU = 1.05505585262
_F_PER_K = 1.8
_KPA_PER_INCH_OF_WATER = 0.249082  # at 4 °C: NIST Special Publication 811, appendix B.8
_KWH_PER_MMBTU = _KJ_PER_BTU * 1e6 / 3600
# These are not heat, and so stay in watts.
ELECTRIC_RESULTS = (
    "power",
    "backpressure_loss_kw",
    "backpressure_loss_mwh",
    "auxiliary_power",
    "auxiliary_power_mwh",
    "heat_pump_power_kw",
    "heat_pump_power_mwh",
)


@dataclass(frozen=True)
class ShownUnit:
    symbol: str
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, metric: Any) -> Any:
        return metric * self.scale + self.offset

    def decimals(self, metric_decimals: int) -> int:
        """The number of decimals that keeps about the same precision in this unit."""
        return max(metric_decimals - round(math.log10(self.scale)), 0)


# "K" is always a difference of temperatures, such as a margin.
_FAHRENHEIT = {
    "°C": ShownUnit("°F", _F_PER_K, 32),
    "K": ShownUnit("°F", _F_PER_K),
    "K h": ShownUnit("°F h", _F_PER_K),
}
_US = {
    "kg/s": ShownUnit("lb/h", 3600 / _KG_PER_LB),
    "kg/h": ShownUnit("lb/h", 1 / _KG_PER_LB),
    "t": ShownUnit("short tons", 1000 / _KG_PER_LB / 2000),
    "kW": ShownUnit("MMBtu/h", 1 / _KWH_PER_MMBTU),
    "MW": ShownUnit("MMBtu/h", 1000 / _KWH_PER_MMBTU),
    "MWh": ShownUnit("MMBtu", 1000 / _KWH_PER_MMBTU),
    "kPa": ShownUnit("inH₂O", 1 / _KPA_PER_INCH_OF_WATER),
    "g/kg": ShownUnit("lb/klb"),
    "kg/kg": ShownUnit("lb/lb"),
    "MJ/kg": ShownUnit("Btu/lb", 1000 * _KG_PER_LB / _KJ_PER_BTU),
    "g/kWh": ShownUnit("lb/MMBtu", _KWH_PER_MMBTU / 1000 / _KG_PER_LB),
    "kW/K": ShownUnit("MMBtu/(h °F)", 1 / _KWH_PER_MMBTU / _F_PER_K),
    "K/MW": ShownUnit("°F h/MMBtu", _F_PER_K * _KWH_PER_MMBTU / 1000),
}


@dataclass(frozen=True)
class Display:
    is_us: bool = False
    in_fahrenheit: bool = False

    @cached_property
    def conversions(self) -> dict[str, ShownUnit]:
        """The unit to show for each metric unit. A unit that is not listed is shown as it is."""
        return (_US if self.is_us else {}) | (_FAHRENHEIT if self.in_fahrenheit else {})

    def unit(self, metric: str, name: str = "") -> ShownUnit:
        """`name` is that of the result or signal. Electric power is in watts everywhere."""
        found = None if name in ELECTRIC_RESULTS else self.conversions.get(metric)
        return found or ShownUnit(metric)

    def text(self, sentence: str) -> str:
        """The text with its figures converted. Only a `Sentence` has any.

        >>> from hrsg_monitor.sentences import Figure
        >>> US.text(Sentence("It is at {gas}. Start the 75 kW pump.", gas=Figure(40, "°C")))
        'It is at 104.0 °F. Start the 75 kW pump.'
        """
        if not isinstance(sentence, Sentence):
            sentence = from_stored(sentence)
        shown, done = "", 0
        for start, stop, value, metric in sentence.figures:
            if (unit := self.conversions.get(metric)) and math.isfinite(value):
                number, *symbol = sentence[start:stop].split()
                shown += sentence[done:start] + _written_like(number, unit(value), unit)
                shown += f" {unit.symbol}" if symbol else ""
                done = stop
        return shown + sentence[done:]


METRIC = Display()
US = Display(is_us=True, in_fahrenheit=True)


def _written_like(number: str, value: float, unit: ShownUnit) -> str:
    """A converted value, with the sign and about the precision of the metric `number`."""
    decimals = unit.decimals(len(number.partition(".")[2]))
    if "." not in number and abs(value) < 100 and round(value, 1) % 1:
        decimals = max(decimals, 1)  # a limit of 2 K is 3.6 °F, and not 4 °F
    sign = "+" if number.startswith("+") else ""
    text = f"{value:{sign}z,.{decimals}f}"
    if decimals > 2:  # a limit that was typed in this unit comes back as it was typed
        text = f"{float(f'{value:.4g}'):{sign}z,g}"
    elif decimals and sum(map(str.isdigit, number)) >= 6:  # such a limit, in a large unit
        text = text.rstrip("0").rstrip(".")
    return text.replace("-", "−") if number.startswith("−") else text
