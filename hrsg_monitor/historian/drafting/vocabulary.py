"""The words of plants' tag lists, in English and German, by what they mean."""

import re

from hrsg_monitor.historian.columns.titles import words

# A word with a * may also be part of a longer one, as in German.
_WORDS = {
    # Quantities
    "temperature": "temp* tmp t tt te ti tat",
    "pressure": "press* pres prs p pt pi druck* draft draught baro*",
    "drop": "drop dp differential diff delta pdt differenz* verlust*",
    "flow": (
        "flow* flw ft fi fq fqi consumption totaliser totalizer verbrauch* zähler* durchfluss* "
        "menge* massenstrom* volumenstrom*"
    ),
    "power": "power pwr load mw output jt leistung* last",
    "heat": "heat firing mwth kwth wärmeleistung* heizleistung* feuerung*",
    "open": "open opened opening position pos damper valve zt zso offen auf stellung* klappe*",
    "humidity": "humid* hum rh moisture feucht*",
    "o2": "o2 oxygen sauerstoff*",
    "co2": "co2",
    "h2o": "h2o vapour vapor",
    "alpha": "lambda alpha excess",
    "running": "running run online status flame breaker operation betrieb* on",
    "heating value": "hhv gcv gross calorific brennwert*",
    "density": "density gravity sg dichte*",
    # What flows
    "gas": "gas gases",
    "flue": "flue* fg fgas rauchgas* rg",
    "exhaust": "exhaust exh abgas* tat egt",
    "fuel": "fuel ng natural erdgas* brennstoff* brenngas*",
    "water": "water wtr coolant cw dh district cooling heating wasser* fernwärme* kühl*",
    "feedwater": "feedwater feed fw bfw speisewasser*",
    "condensate": "condensate drain kondensatmenge* kondensattemp* kondensatzähler* kondensat",
    "air": "air luft*",
    "ambient": "ambient amb outdoor outside atmospheric weather baro* umgebung* außen* aussen*",
    # Where
    "turbine": "gt gtg ctg turbine turb gasturbine* tat",
    "generator": "generator* gen active electric* net gross wirk*",
    "compressor": "compressor comp filter verdichter* intake ansaug* cit ctim",
    "chiller": "chiller fogger fogging",
    "hrsg": "hrsg boiler whrb ahk ahde kessel* abhitze*",
    "boiler": "boiler kessel heizkessel*",
    "economiser": "economiser economizer eco econ* preheater cph vorwärmer*",
    "exchanger": (
        "che chx condensing condenser condensation cond exchanger exch hx hex he fgc cooler "
        "scrubber recuperator kondensator* kondensation* tauscher* übertrager* wt"
    ),
    # The steam turbine has a condenser too, so only these words prove one for the flue gas.
    "condensing": "che chx fgc condensing scrubber kondensations*",
    "heat pump": "heatpump wärmepumpe*",
    "mixing": "mixed mixing mix mixer recirculation recirc misch* rezirk*",
    "bypass": "bypass* byp umgehung*",
    "auxiliary": "pump pumps fan fans blower aux* pumpe* ventilator* gebläse* eigenbedarf*",
    "stack": "stack chimney cems kamin* schornstein* stk",
    "burner": "burner burners supplementary db zusatzfeuer*",
    "injection": "injection injected inj einspritz* eindüs*",
    "in": "in inl inlet before upstream us entering entry into to vor v eintritt* ein",
    "out": "out outl outlet after downstream ds leaving exit from nach n hinter austritt* aus",
    "supply": "supply vorlauf*",
    "return": "return rücklauf*",
    "dry": "dry trocken* tr",
    "wet": "wet",
    "relative": "relative rel specific",
    # Words that rule a column out
    "steam": (
        "steam stm st fd hp ip superheat* reheat* sh drum evaporator evap vacuum hotwell dampf* "
        "main circ circulating tower haupt* turm*"
    ),
    "machine": (
        "bearing* brg brng oil lube winding* stator rotor metal casing shell skin wall wheelspace "
        "blade vane disc seal* motor pump pumps fan fans transformer gearbox room enclosure "
        "cabinet vibration vib valve damper position level tank exciter aux* lager* "
        "öl wicklung* gehäuse* pumpe*"
    ),
    "no reading": (
        "setpoint sp set demand limit alarm spread deviation reference ref corrected "
        "normalised normalized dew dewpoint bulb reactive factor apparent thermal duty "
        "closed geschlossen sollwert* blind* taupunkt*"
    ),
}
_PHRASES = {
    r"\b([ud]) s\b": r"\1s",
    r"\bheat recovery steam generator\b": "hrsg",
    r"\bgas turbine\b": "gt",
    r"\bsteam turbine\b": "steam",
    r"\bevap\w* cool\w*|\b(inlet )?air (cooler|chiller)\b": "chiller",
    r"\bheat ?pump( (source|evaporator))?\b": "heatpump",
    r"\bheat exchanger\b": "exchanger",
    r"\bwaste heat boiler\b": "hrsg",
    r"\b(feed|cooling|heating) water\b": r"\1",
    r"\b(fuel|natural|flue|exhaust) gas\b": r"\1",
    r"\bfw (?=\w*(lauf|temperatur\b|menge|durchfluss))": "fernwärme ",  # in English, feedwater
    r"\bdry bulb\b": "ambient temperature",
    r"\bheat recovery\b|\bcond(ensing)? eco\w*": "che",
    r"\bcond (flow|water)\b": r"condensate flow",
    r"\bgross (calorific|heating) value\b|\b(higher )?heating value\b": "hhv",
    r"\blower hhv\b|\bnet calorific\b": "lhv",
    r"\bin (service|operation)\b": "running",
    r"\bwater vapou?r\b": "h2o",
    r"\b(gt|hrsg|che|fgc|hx|eco)\d+\b": r"\1",
    r"\bair (flow|ratio)\b": r"\1 air",
}
# KKS codes (VGB-S-811): a system's three letters, and the two of a measuring circuit.
_KKS = re.compile(r"(?<![A-Z])([A-Z]{3}) ?\d\d ?(C[A-Z]) ?\d{3}")
_KKS_CIRCUITS = {"CT": "temperature", "CP": "pressure", "CF": "flow", "CM": "humidity"}
_KKS_SYSTEMS = {
    "exhaust": "MBR",
    "fuel": "MBP EKG",
    "flue": "HNA",
    "stack": "HNE",
    "feedwater": "LAB",
    "condensate": "LCA",
    "machine": "MBD MKD MAD MBV",
    "steam": "LBA LBB LBC HAH HAD MAG MAC PAB PAC",
}

_WHOLE = {
    concept: {word.rstrip("*") for word in listed.split()} for concept, listed in _WORDS.items()
}
_PARTS = {
    concept: [word[:-1] for word in listed.split() if word.endswith("*")]
    for concept, listed in _WORDS.items()
}


def concepts(text: str) -> list[set[str]]:
    """For each word that means something, in order, what it can mean.

    >>> concepts("FG temp u/s ECO")
    [{'flue'}, {'temperature'}, {'in'}, {'economiser'}]
    >>> concepts("HEAT EXCHANGER WATER INLET")
    [{'exchanger'}, {'water'}, {'in'}]
    """
    plain = " ".join(words(text))
    for phrase, meaning in _PHRASES.items():
        plain = re.sub(phrase, meaning, plain)
    found = [_concepts_of(word) for word in plain.split()]
    if kks := _KKS.search(text):
        system = {concept for concept, codes in _KKS_SYSTEMS.items() if kks[1] in codes.split()}
        found.append({*system, _KKS_CIRCUITS.get(kks[2], "")} - {""})
    return [meanings for meanings in found if meanings]


def _concepts_of(word: str) -> set[str]:
    bare = re.sub(r"\d{2,}[a-z]?$", "", word)  # as in TT102A
    whole = {concept for concept, known in _WHOLE.items() if bare in known}
    found = whole or {c for c, parts in _PARTS.items() if any(part in word for part in parts)}
    return found - {"auxiliary", "machine"} if "heat pump" in found else found
