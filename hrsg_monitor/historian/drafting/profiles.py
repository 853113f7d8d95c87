"""How each signal is known in a tag list: by the words of its name and its description."""

from dataclasses import dataclass

from hrsg_monitor.historian.drafting.vocabulary import concepts

# The narrowest place comes first.
_PLACES = ("mixing", "exchanger", "economiser", "hrsg", "stack", "chiller", "compressor", "turbine")
_SIDES = {"in", "out"}
_EXCLUDED_CONCEPTS = {"steam", "machine", "no reading"}
_NOT_FLUE_GAS = "water, feedwater, condensate, fuel, air, ambient, compressor, chiller"


@dataclass(frozen=True)
class Profile:
    """Each list of concepts is written as text, with commas between them."""

    needs: tuple[str, ...]  # one concept of each of these lists
    never: str = ""
    likes: str = ""  # these decide between columns that all have what is needed
    allows: str = ""  # concepts in _EXCLUDED_CONCEPTS that this signal may have
    # Only a unit with an exchanger has it. Other equipment has the like, so it is sure only with
    # one of these concepts.
    of_exchanger: str = ""

    def fit(self, found: set[str]) -> int:
        """A score for these concepts. It is 0 if one is lacking, or if one rules the signal out."""
        if found & (_listed(self.never) | _EXCLUDED_CONCEPTS - _listed(self.allows)):
            return 0
        if not all(found & _listed(choices) for choices in self.needs):
            return 0
        return 1 + len(found & _listed(self.likes))

    def may_be_of_other_equipment(self, found: set[str]) -> bool:
        return bool(self.of_exchanger) and not found & _listed(self.of_exchanger)


def _listed(text: str) -> set[str]:
    return set(text.split(", "))


def meaning_of(text: str) -> set[str]:
    """A text's concepts, with each "in" or "out" joined to the nearest piece of equipment.

    >>> sorted(meaning_of("HRSG outlet gas temp before HX") - {"in", "out", "hrsg", "exchanger"})
    ['exchanger in', 'gas', 'hrsg out', 'temperature']
    """
    in_order = concepts(text)
    found = set().union(*in_order)
    places = [(at, place) for at, word in enumerate(in_order) for place in _PLACES if place in word]
    sides = [(at, side) for at, word in enumerate(in_order) for side in word & _SIDES]
    for at, side in sides if places else ():
        # With only one "in" or "out", all the names describe one place, as in "HRSG 1 economiser
        # outlet", so the narrowest is used.
        distances = [abs(position - at) if len(sides) > 1 else 0 for position, _ in places]
        ranks = [_PLACES.index(place) for _, place in places]
        _, narrowest = min(zip(distances, ranks, strict=True))
        found.add(f"{_PLACES[narrowest]} {side}")
    return found


_T = "temperature"
_GAS = "gas, flue, exhaust"
_ANALYSER_PLACES = "stack, flue, exhaust, hrsg"
PROFILES = {
    "hrsg_inlet_temperature": Profile(
        (_T, "hrsg in, turbine out, exhaust"),
        f"{_NOT_FLUE_GAS}, turbine in, hrsg out, exchanger, economiser, stack",
        likes="hrsg in",
    ),
    "che_inlet_temperature": Profile(
        (_T, "exchanger in, hrsg out, economiser out", f"{_GAS}, condensing, hrsg out"),
        f"{_NOT_FLUE_GAS}, exchanger out, economiser in, supply, return",
        likes=f"exchanger in, exchanger, economiser out, {_GAS}",
    ),
    "che_outlet_temperature": Profile(
        (_T, "exchanger out, economiser out", f"{_GAS}, exchanger"),
        f"{_NOT_FLUE_GAS}, exchanger in, supply, return, mixing, bypass",
        likes=f"exchanger out, {_GAS}",
        of_exchanger="exchanger",
    ),
    "mixed_gas_temperature": Profile(
        (_T, "mixing, bypass", "mixing, out", f"{_GAS}, exchanger"),
        f"{_NOT_FLUE_GAS}, mixing in, exchanger in, supply, return",
        allows="machine",
        of_exchanger=f"exchanger, {_GAS}",
    ),
    "stack_temperature": Profile(
        (_T, "stack, flue, exhaust"),
        f"{_NOT_FLUE_GAS}, exchanger, turbine, hrsg in, economiser in, mixing, bypass",
        likes="stack",
    ),
    "o2_dry": Profile(("o2",), "wet, fuel, water, feedwater", likes=f"dry, {_ANALYSER_PLACES}"),
    "o2_wet": Profile(("o2", "wet"), "dry, fuel", likes=_ANALYSER_PLACES),
    "co2_dry": Profile(("co2", f"dry, {_ANALYSER_PLACES}"), "wet, fuel"),
    "excess_air": Profile(("alpha",)),
    "gas_pressure": Profile(
        ("pressure", "flue, condensing, stack, hrsg out"),
        f"{_NOT_FLUE_GAS}, drop",
        likes="exchanger, exchanger in",
    ),
    "che_pressure_drop": Profile(
        ("drop", "exchanger"), f"{_NOT_FLUE_GAS}, {_T}", of_exchanger="exchanger"
    ),
    "fuel_flow": Profile(
        ("flow", "fuel, gas"),
        "flue, exhaust, stack, burner, water, air, exchanger",
        likes="fuel, turbine",
    ),
    "duct_burner_fuel_flow": Profile(("flow", "burner"), "air, flue, exhaust, boiler"),
    "exhaust_flow": Profile(("flow", "exhaust, flue"), _NOT_FLUE_GAS),
    "injected_water": Profile(("flow", "injection"), "fuel", allows="steam"),
    "ambient_temperature": Profile(
        (_T, "ambient, air"),
        "compressor, chiller out, water, flue, exhaust, fuel, exchanger",
        likes="ambient",
    ),
    "compressor_inlet_temperature": Profile(
        (_T, "compressor, chiller out"),
        "compressor out, chiller in, water, flue, exhaust, fuel, gas, exchanger",
        likes="compressor in, chiller out",
    ),
    "ambient_humidity": Profile(("humidity",), f"{_GAS}, stack, fuel", likes="ambient"),
    "ambient_pressure": Profile(("pressure", "ambient"), "drop"),
    "feedwater_temperature": Profile(
        (_T, "feedwater, condensate, water", "feedwater, economiser in, hrsg in"),
        f"economiser out, hrsg out, mixing in, exchanger, {_GAS}",
        likes="economiser in, hrsg in, mixing out",
    ),
    "coolant_inlet_temperature": Profile(
        (_T, "water", "exchanger in, return, in"),
        "exchanger out, economiser, turbine, generator, hrsg in, injection",
        likes="exchanger in, exchanger, condensing",
        of_exchanger="exchanger, flue",
    ),
    "coolant_outlet_temperature": Profile(
        (_T, "water", "exchanger out, supply, out"),
        "exchanger in, economiser, turbine, generator, hrsg out, injection",
        likes="exchanger out, exchanger, condensing",
        of_exchanger="exchanger, flue",
    ),
    "coolant_flow": Profile(
        ("flow", "water"),
        "condensate, injection, turbine, generator, economiser, bypass",
        likes="exchanger, condensing",
        of_exchanger="exchanger, flue",
    ),
    "condensate_flow": Profile(
        ("flow", "condensate"),
        "water, economiser, feedwater",
        likes="exchanger, flue",
        of_exchanger="exchanger, flue",
    ),
    "bypass_open": Profile(
        ("bypass",),
        f"{_T}, pressure, flow, economiser, stack, turbine, fuel",
        likes="exchanger, open",
        allows="machine",
        of_exchanger="exchanger",
    ),
    "auxiliary_power": Profile(
        ("power", "auxiliary"),
        "heat pump, heat, feedwater, fuel, turbine",
        likes="exchanger",
        allows="machine",
        of_exchanger="exchanger",
    ),
    "power": Profile(
        ("power",), "fuel, burner, water, exchanger, heat pump, chiller", likes="turbine, generator"
    ),
    "running": Profile(
        ("running", "turbine, generator, hrsg"), "burner, exchanger, bypass", likes="turbine"
    ),
    "hhv": Profile(("heating value",)),
    "relative_density": Profile(("density", "relative")),
}
