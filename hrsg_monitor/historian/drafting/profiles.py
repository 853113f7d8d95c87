"""How each signal is known in a tag list: by its words, its unit and its usual values."""

from dataclasses import dataclass

from hrsg_monitor.historian.drafting.vocabulary import concepts

# The narrowest place comes first.
_PLACES = ("exchanger", "economiser", "hrsg", "stack", "compressor", "turbine")
_SIDES = {"in", "out"}
_EXCLUDED_CONCEPTS = {"steam", "machine", "no reading"}
_NOT_FLUE_GAS = "water, feedwater, condensate, fuel, air, ambient, compressor"


@dataclass(frozen=True)
class Profile:
    """Each list of concepts is written as text, with commas between them."""

    usual: tuple[float, float]  # while the unit runs, in the standard unit
    needs: tuple[str, ...]  # one concept of each of these lists
    never: str = ""
    likes: str = ""  # these decide between columns that all have what is needed
    allows: str = ""  # concepts in _EXCLUDED_CONCEPTS that this signal may have

    def fit(self, found: set[str]) -> int | None:
        """None if these concepts rule the signal out, 0 if one is lacking, or else a score."""
        if found & (_listed(self.never) | _EXCLUDED_CONCEPTS - _listed(self.allows)):
            return None
        if not all(found & _listed(choices) for choices in self.needs):
            return 0
        return 1 + len(found & _listed(self.likes))


def _listed(text: str) -> set[str]:
    return set(text.split(", "))


def meaning_of(text: str) -> set[str]:
    """A text's concepts, with each "in" or "out" joined to the nearest piece of equipment.

    >>> sorted(meaning_of("HRSG outlet gas temp before CHE") - {"in", "out", "hrsg", "exchanger"})
    ['exchanger in', 'gas', 'hrsg out', 'temperature']
    """
    in_order = concepts(text)
    found = set().union(*in_order)
    places = [(at, place) for at, word in enumerate(in_order) for place in _PLACES if place in word]
    sides = [(at, side) for at, word in enumerate(in_order) for side in word & _SIDES]
    for at, side in sides if places else ():
        # With only one "in" or "out", all the names describe one place, as in "HRSG 1 economiser
        # outlet", so the narrowest is used.
        _, place = min(
            places, key=lambda p: (abs(p[0] - at) * (len(sides) > 1), _PLACES.index(p[1]))
        )
        found.add(f"{place} {side}")
    return found


_T, _GAS = "temperature", "gas, flue, exhaust"
_ANALYSER_PLACES = "stack, flue, exhaust, hrsg"
PROFILES = {
    "hrsg_inlet_temperature": Profile(
        (330, 850),
        (_T, "hrsg in, turbine out, exhaust"),
        f"{_NOT_FLUE_GAS}, turbine in, hrsg out, exchanger, economiser, stack",
        likes="hrsg in",
    ),
    "che_inlet_temperature": Profile(
        (55, 230),
        (_T, "exchanger in, hrsg out, economiser out", f"{_GAS}, exchanger, hrsg out"),
        f"{_NOT_FLUE_GAS}, exchanger out, supply, return",
        likes=f"exchanger in, exchanger, {_GAS}",
    ),
    "che_outlet_temperature": Profile(
        (15, 90),
        (_T, "exchanger out, economiser out", f"{_GAS}, exchanger"),
        f"{_NOT_FLUE_GAS}, exchanger in, supply, return",
        likes=f"exchanger out, {_GAS}",
    ),
    "stack_temperature": Profile((20, 200), (_T, "stack"), f"{_NOT_FLUE_GAS}, exchanger"),
    "o2_dry": Profile((1.5, 18.5), ("o2",), "wet, fuel, water", likes=f"dry, {_ANALYSER_PLACES}"),
    "o2_wet": Profile((1.5, 18.5), ("o2", "wet"), "dry, fuel", likes=_ANALYSER_PLACES),
    "co2_dry": Profile((2, 16), ("co2", f"dry, {_ANALYSER_PLACES}"), "wet, fuel"),
    "excess_air": Profile((1, 6), ("alpha",)),
    "gas_pressure": Profile(
        (75, 112),
        ("pressure", "flue, exchanger, stack, hrsg out"),
        f"{_NOT_FLUE_GAS}, drop",
        likes="exchanger, exchanger in",
    ),
    "che_pressure_drop": Profile((0.02, 5), ("drop", "exchanger"), f"{_NOT_FLUE_GAS}, {_T}"),
    "fuel_flow": Profile(
        (0.05, 40),
        ("flow", "fuel, gas"),
        "flue, exhaust, stack, burner, water, air, exchanger",
        likes="fuel, turbine",
    ),
    "duct_burner_fuel_flow": Profile((0, 10), ("flow", "burner"), "air, flue, exhaust"),
    "exhaust_flow": Profile((3, 1500), ("flow", "exhaust, flue"), _NOT_FLUE_GAS),
    "injected_water": Profile((0, 60), ("flow", "injection"), "fuel", allows="steam"),
    "ambient_temperature": Profile(
        (-35, 48),
        (_T, "ambient, compressor in, air"),
        "compressor out, water, flue, exhaust, fuel, exchanger",
        likes="ambient",
    ),
    "ambient_humidity": Profile((8, 103), ("humidity",), f"{_GAS}, stack, fuel", likes="ambient"),
    "ambient_pressure": Profile((70, 108), ("pressure", "ambient"), "drop"),
    "feedwater_temperature": Profile(
        (25, 180), (_T, "feedwater"), "out, exchanger, flue, exhaust", likes="economiser in"
    ),
    "coolant_inlet_temperature": Profile(
        (1, 75),
        (_T, "water", "exchanger in, return, in"),
        "exchanger out, economiser, turbine, generator, hrsg in, injection",
        likes="exchanger in, exchanger",
    ),
    "coolant_outlet_temperature": Profile(
        (8, 100),
        (_T, "water", "exchanger out, supply, out"),
        "exchanger in, economiser, turbine, generator, hrsg out, injection",
        likes="exchanger out, exchanger",
    ),
    "coolant_flow": Profile(
        (1, 5000),
        ("flow", "water"),
        "condensate, injection, turbine, generator, economiser",
        likes="exchanger",
    ),
    "condensate_flow": Profile(
        (0, 60),
        ("flow", "condensate"),
        "water, economiser, feedwater",
        likes="exchanger, flue",
    ),
    "power": Profile((0.3, 700), ("power",), "fuel, water, exchanger", likes="turbine, generator"),
    "running": Profile(
        (0, 1), ("running", "turbine, generator, hrsg"), "burner, exchanger", likes="turbine"
    ),
    "hhv": Profile((30, 60), ("heating value",)),
    "relative_density": Profile((0.5, 0.9), ("density", "relative")),
}
# Other equipment has these too, so they are sure only where the words name the exchanger.
OF_THE_EXCHANGER = (
    "che_outlet_temperature",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
    "condensate_flow",
)
