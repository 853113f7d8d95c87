"""The units that plants use, and the many ways in which they write them.

Each table gives Pint's name of a unit, and then its spellings. Only these are accepted, because
Pint alone reads "F" as farad and "ton" as 907 kg. Flows and heating values are quotients, so their
parts are listed, and any part goes with any other.
"""

import re
from collections.abc import Mapping

from hrsg_monitor.thermo.fuel.iso6976 import SIXTY_FAHRENHEIT

_MARKS = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "₂": "2", "⁻": "-", "−": "-", "º": "°", "˚": "°", "％": "%"}
    | {"℃": "°c", "℉": "°f", "⋅": "·"}
)
# These bring other ways of writing to that of the tables. They are applied in this order.
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\s+per\s+(?!cent)", "/"),
        (r"(?<=\w)[\s·*.]+([a-z]+)\^?-(?:1|([23]))\b", r"/\1\2"),  # kg h-1
        (r"(degrees?|deg|grad|â°|\ufffd)", "°"),  # the last two are a ° in the wrong encoding
        (r"(.*)(m3.*?)\s*(\(n\)|\bi\.\s?n\.?)", r"\1n\2"),  # m3(n)/h, and m3/h i.N.
        (r"[\s()\[\]{}_^.*·]|(?<=[a-z.])-|-(?=[a-z])", ""),
    )
]
# As in "m3/h at 15 °C", once it is normalised and has lost its decimal points. No other pressure
# than the standard one may follow it.
_REFERENCE = re.compile(
    r"(?<=[a-z3])(?!(?<=m)3)(?:@|,|at|bei|ref)?(15,?5?[56]|\d\d?)°?([cf])"
    r"(?:(?:,|;|/|and)?(?:1atm|1,?01,?3,?(?:25)?(?:kpa|hpa|mbar|bar)a?|14(?:7|696)psia?))?"
)


def normalised(spelling: str) -> str:
    """
    >>> [normalised(text) for text in ("[deg. F]", "kg·h⁻¹", "Vol.-%", "m³/h i.N.")]
    ['°f', 'kg/h', 'vol%', 'nm3/h']
    """
    text = spelling.translate(_MARKS).casefold()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def split_reference(unit: str) -> tuple[str, float | None]:
    """A normalised unit without the reference temperature of its volume, and that in °C.

    >>> split_reference(normalised("Sm³/h (68 °F)")), split_reference("mj/m3")
    (('sm3/h', 20.0), ('mj/m3', None))
    """
    if not (match := _REFERENCE.search(unit)):
        return unit, None
    rest = unit[: match.start()] + unit[match.end() :]
    if len(match[1]) > 2 or match.groups() == ("60", "f"):  # 60 °F is 15.56 °C
        return rest, SIXTY_FAHRENHEIT
    degrees = float(match[1])
    return rest, degrees if match[2] == "c" else round((degrees - 32) / 1.8, 2)


class Units:
    """Units of one kind. The first is the one to which the others are converted."""

    def __init__(self, listed: Mapping[str, str]) -> None:
        self.standard = next(iter(listed))
        self.usual_spellings = [text.split(", ")[0] for text in listed.values()]
        self._names = {
            normalised(spelling): name
            for name, text in listed.items()
            for spelling in text.split(", ")
        }

    def find(self, unit: str) -> str | None:
        """Pint's name of a normalised unit, which may be a plural."""
        singular = unit.removesuffix("s") if len(unit) > 3 else unit
        return self._names.get(unit) or self._names.get(singular)


TEMPERATURES = Units(
    {
        "degC": "°C, C, celsius, °celsius, oC, Cel",
        "degF": "°F, F, fahrenheit, °fahrenheit, oF",
        "kelvin": "K, kelvin, °K",
        "degR": "°R, rankine",
    }
)
PRESSURES = Units(
    {
        "kPa": "kPa, kilopascal, kN/m2",
        "Pa": "Pa, pascal, N/m2",
        "daPa": "daPa",
        "hPa": "hPa, mbar, millibar, hectopascal",
        "MPa": "MPa",
        "bar": "bar",
        "psi": "psi, lb/in2, lbf/in2",
        "atm": "atm",
        "inch * water_density_4C * standard_gravity": (
            'inH2O, inWC, inWG, iwc, "H2O, "WC, "WG, inch H2O, inches H2O, inches of water'
        ),
        "mmH2O": "mmH2O, mmWC, mmWS, mmWG, mmAq",
        "cmH2O": "cmH2O, cmWC",
        "inHg": 'inHg, "Hg, inches Hg, inches of mercury',
        "mmHg": "mmHg, torr",
        "kgf/cm**2": "kg/cm2, kgf/cm2, kp/cm2",
    }
)
_WATTS = {"MW": "MW, MWe, MWel, megawatt", "kW": "kW, kWe, kWel, kilowatt", "W": "W, watt"}
_SHARES = {
    "percent": "%, mol%, vol%, mole%, %vol, %mol, %v/v, %RH, RH%, %rF, pct, percent, per cent, "
    "%O2, %CO2",
    "dimensionless": "fraction, mol fraction, mole fraction, mol/mol, ratio, 1",
    "ppm": "ppm, ppmv",
}
_MOISTURES = {
    "dimensionless": "kg/kg, lb/lb",
    "g/kg": "g/kg, lb/klb",
    "grain/lb": "gr/lb, grains/lb",
}


def _led_by(standard: str, listed: Mapping[str, str]) -> Units:
    return Units({standard: listed[standard], **listed})


# For each standard unit that is not a quotient of the amounts below: the units that convert to it.
PLAIN_UNITS = {
    "°C": TEMPERATURES,
    "kPa": PRESSURES,
    "MW": Units(_WATTS),
    "kW": _led_by("kW", _WATTS),
    "%": Units(_SHARES),
    "ppm": _led_by("ppm", _SHARES),
    "": Units({"dimensionless": "ratio, 1"}),
    "kg/kg": Units(_MOISTURES),
    "g/kg": _led_by("g/kg", _MOISTURES),
    "g/kWh": Units({"g/kWh": "g/kWh, kg/MWh", "kg/GJ": "kg/GJ, t/TJ", "lb/megaBtu": "lb/MMBtu"}),
    "kW/K": Units({"kW/K": "kW/K", "MW/K": "MW/K", "megaBtu/hour/delta_degF": "MMBtu/(h °F)"}),
}

MASSES = Units(
    {
        "kg": "kg, kilogram",
        "tonne": "t, tonne, metric ton, MT",
        "gram": "g",
        "lb": "lb, lbs, lbm, pound",
        "kilopound": "klb, klbm",
    }
)
VOLUMES = Units(
    {
        "m**3": "m3, cbm, cubic metre, cubic meter",
        "liter": "L, litre, liter, ltr, dm3",
        "gallon": "gal, gallon, USgal, US gallon",
        "kilogallon": "kgal",
    }
)
# By their reference temperature in °C. Here and in ENERGIES, "Mscf" and "MBtu" are left out, since
# their M is a thousand to some and a million to others.
GAS_VOLUMES = {
    0.0: Units({"m**3": "Nm3, m3N, normal m3, norm m3", "kilostere": "kNm3, 1000 Nm3"}),
    15.0: Units(
        {"m**3": "Sm3, scm, std m3, standard m3, m3(st), m3(std)", "kilostere": "kSm3, 1000 Sm3"}
    ),
    SIXTY_FAHRENHEIT: Units(
        {"ft**3": "scf, std ft3", "kilocubic_foot": "kscf", "megacubic_foot": "MMscf"}
    ),
}
ENERGIES = Units(
    {
        "kJ": "kJ",
        "J": "J",
        "MJ": "MJ",
        "GJ": "GJ",
        "Wh": "Wh",
        "kWh": "kWh",
        "MWh": "MWh",
        "Btu": "Btu",
        "megaBtu": "MMBtu, Dth",
        "international_calorie": "cal",
        "kilointernational_calorie": "kcal",
        "gigainternational_calorie": "Gcal",
    }
)
TIMES = Units(
    {"s": "s, sec, second", "min": "min, minute", "hour": "h, hr, hrs, hour", "day": "d, day"}
)
# Normalised names of flows that show no quotient.
SHORT_FLOWS = {
    "tph": "t/h",
    "tpd": "t/d",
    "pps": "lb/s",
    "pph": "lb/h",
    "kpph": "klb/h",
    "gpm": "gal/min",
    "usgpm": "gal/min",
    "gph": "gal/h",
    "lps": "l/s",
    "lpm": "l/min",
    "lph": "l/h",
    "scfm": "scf/min",
    "scfh": "scf/h",
    "kscfh": "kscf/h",
    "mmscfd": "mmscf/d",
    "scmh": "sm3/h",
    "kw": "kj/s",
    "kwth": "kj/s",
    "mw": "mj/s",
    "mwth": "mj/s",
}
# What a message offers for each standard unit that is a quotient. "kg" is that of a totaliser.
USUAL_QUOTIENTS = {
    "kg/s": "kg/s, kg/h, t/h, lb/h, klb/h, m3/h, L/s, L/min, gpm, Nm3/h, Sm3/h, scfh, MMSCFD, MW, "
    "GJ/h, MMBtu/h",
    "kg": "kg, t, lb, klb, m3, L, gal, Nm3, Sm3, scf, kWh, MWh, GJ, MMBtu",
    "MJ/kg": "MJ/kg, kJ/kg, kWh/kg, Btu/lb, kcal/kg",
    "MJ/m3": "MJ/m3, MJ/Nm3, MJ/Sm3, kWh/Nm3, kcal/Nm3, Btu/scf",
}
