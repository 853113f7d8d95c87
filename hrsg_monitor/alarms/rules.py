"""The built-in alarms: what each one watches, its defaults, and what it tells the operator."""

from dataclasses import replace

from hrsg_monitor.alarms import opinions
from hrsg_monitor.alarms.opinions import wall_condensation as wall_condensation
from hrsg_monitor.alarms.rule_record import WATCHABLE as WATCHABLE
from hrsg_monitor.alarms.rule_record import Priority as Priority
from hrsg_monitor.alarms.rule_record import Rule as Rule
from hrsg_monitor.readings.checks.cross_checks import MAX_UNEXPLAINED_H2O
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.exchanger.reconciliation import MAX_DISAGREEMENT
from hrsg_monitor.thermo.interpretation import suspicions
from hrsg_monitor.thermo.signals import AIR_ANALYSERS
from hrsg_monitor.times import HOUR, MINUTE

PRIORITIES: tuple[Priority, ...] = ("low", "medium", "high")
SERVICE = "service"  # used as the unit's name in alarms about the service itself

# Columns that only the alarms have. The first three are counts of causes.
UNUSABLE_INPUTS = "unusable_inputs"
OFFSET_INPUTS = "offset_inputs"
STALLS = "stalls"
RECENT_DISAGREEMENT = "recent_disagreement"


def _has_instruments_to_compare(model: UnitModel) -> bool:
    measured = {i.input for i in model.instruments if i.constant is None}
    has_twins = any(how != "sum" for how in model.selections.values())
    return has_twins or len(measured & {*AIR_ANALYSERS, "exhaust_flow", "h2o_wet"}) > 1


_RAISE_OUTLET = (
    "Raise the HRSG's outlet temperature: check the economiser's recirculation and bypass, and "
    "the water injection."
)
_GAS_APPROACH = Rule(
    "dew_point_approach",
    "dew_point_margin_k",
    "medium",
    "Flue gas is losing its margin to the dew point before the exchanger",
    "Below the dew point, dry surfaces get wet. Check the economiser's recirculation, the load, "
    "and any change of fuel.",
    description="The gas is near its dew point, or the tubes are within 2 K of it, or the trend of "
    "either margin reaches zero within `horizon`.",
    limit=10,
    deadband=2,
    off_delay=MINUTE,
    horizon=10 * MINUTE,
    suppressed_by=("dew_point_crossed",),
)
_TUBES_APPROACH = replace(
    _GAS_APPROACH,
    watch="tube_margin_k",
    headline="The last dry economiser is losing its margin to the dew point",
    advice="Below the dew point, water forms on its tubes. Check the feedwater temperature, and "
    "the recirculation pump and its valve.",
    limit=2,  # many plants hold their tubes only 5 K above the dew point, on purpose
    deadband=1,
    has_fixed_limit=True,
    suppressed_by=("tube_wet", "dew_point_crossed"),
)

# The order matters: an alarm that suppresses another must come before it.
BUILT_IN = {
    rule.name: rule
    for rule in (
        Rule(
            "dew_point_crossed",
            "dew_point_margin_k",
            "high",
            "Flue gas is condensing before the exchanger",
            "Below the dew point, ducts and tubes that are meant to stay dry corrode. "
            + _RAISE_OUTLET,
            description="The gas that leaves the HRSG is below its dew point.",
            early_headline="Flue gas has too little margin to its dew point before the exchanger",
            without_exchanger={
                "headline": "Flue gas is condensing as it leaves the HRSG",
                "early_headline": "Flue gas leaves the HRSG too near its dew point",
            },
        ),
        Rule(
            "tube_wet",
            "tube_margin_k",
            "high",
            "The last dry economiser is below the dew point",
            "Below the dew point, water forms on its tubes and corrodes them. Raise the feedwater "
            "temperature: check the recirculation pump and its valve.",
            description="The feedwater is colder than the dew point, so its tubes are wet.",
            early_headline="The last dry economiser has too little margin to the dew point",
        ),
        Rule(
            "stack_wet",
            "stack_margin_k",
            "medium",
            "Gas in the stack is at its dew point",
            "At the dew point, the liner runs wet, and may corrode or shed droplets. Check the "
            "reheat or the bypass mixing.",
            description="The gas in the stack is at its dew point.",
            early_headline="Gas in the stack has too little margin to its dew point",
            without_exchanger={
                "advice": "At the dew point, the liner runs wet, and may corrode or shed droplets. "
                + _RAISE_OUTLET,
                "suppressed_by": ("dew_point_crossed",),
            },
        ),
        replace(
            _GAS_APPROACH,
            also=(_TUBES_APPROACH,),
            without_exchanger={
                "headline": "Flue gas is losing its margin to the dew point as it leaves the HRSG",
            },
        ),
        Rule(
            "acid_dew_point",
            "acid_margin_k",
            "medium",
            "Flue gas is below its acid dew point before the exchanger",
            "Below the acid dew point, sulphuric acid attacks cold steel. Raise the HRSG's outlet "
            "temperature, and check the fuel's sulphur.",
            description="The gas that leaves the HRSG is below its acid dew point, and the fuel "
            "has more sulphur than pipeline gas.",
            early_headline="Flue gas has too little margin to its acid dew point",
            deadband=2,
            second_opinion=opinions.acid_matters,
            outlasts_stops=True,
            without_exchanger={"headline": "Flue gas leaves the HRSG below its acid dew point"},
        ),
        Rule(
            "tube_acid",
            "tube_acid_margin_k",
            "medium",
            "The last dry economiser is below the acid dew point",
            "Below the acid dew point, sulphuric acid forms on its tubes. While this fuel burns, "
            "raise the feedwater temperature or bypass that economiser, as its maker allows.",
            description="The feedwater is colder than the acid dew point, and the fuel has more "
            "sulphur than pipeline gas.",
            early_headline="The last dry economiser has too little margin to the acid dew point",
            deadband=2,
            second_opinion=opinions.acid_matters,
            outlasts_stops=True,
            suppressed_by=("acid_dew_point", "tube_wet"),
        ),
        Rule(
            "condensation_lost",
            "outlet_margin_k",
            "low",
            "The exchanger has stopped condensing",
            "Water that is not recovered takes its heat up the stack. Check the coolant's flow and "
            "temperature, and whether a bypass of the gas or the water is open.",
            description="The gas leaves the exchanger above its dew point, and neither Δd nor the "
            "condensate meter shows water. It is not raised while `bypass_open` is true.",
            early_headline="The exchanger recovers little water, or none",
            above=True,
            second_opinion=opinions.tubes_are_dry,
            on_delay=MINUTE,
            off_delay=MINUTE,
            outlasts_stops=True,
        ),
        Rule(
            "meters_disagree",
            "evidence_disagreement",
            "medium",
            "The exchanger's meters disagree",
            "Heat and water come from the evidence that fits best. Sound meters disagree too if a "
            "bypass is open, if the condensate is pumped in batches, or if the coolant holds "
            "glycol that is not configured. Rule those out before you check a meter, or test the "
            "condensate for coolant.",
            description="The exchanger's meters have disagreed over the last hours, or disagree "
            "grossly. It names the suspects. It is not raised while `bypass_open` is true.",
            holds_from=1,
            early_headline="The exchanger's meters differ by more than the limit",
            explain=suspicions,
            limit=MAX_DISAGREEMENT,
            above=True,
            deadband=0.6,
            recent_level=RECENT_DISAGREEMENT,
            second_opinion=opinions.bypass_is_shut,
            doubt_holds_it=False,
            # Condensate takes minutes to drain, so the meters disagree during a change of load.
            on_delay=15 * MINUTE,
            off_delay=2 * HOUR,
            outlasts_stops=True,
            lingers=True,
        ),
        Rule(
            "steam_leak",
            "unexplained_h2o_pct",
            "medium",
            "The flue gas holds more water than its fuel and air bring",
            "A steam leak in the HRSG would do that, and raise the dew point. So would water "
            "injection or an inlet cooler that is not configured, and an H₂O or O₂ analyser that "
            "has drifted. A leak also shows in the make-up water.",
            description="`h2o_wet` shows more water than the fuel and the air bring.",
            early_headline="The water in the flue gas is above its limit",
            limit=MAX_UNEXPLAINED_H2O,
            above=True,
            deadband=0.25,
            on_delay=5 * MINUTE,
            off_delay=5 * MINUTE,
            outlasts_stops=True,
            lingers=True,
        ),
        Rule(
            "data_bad",
            UNUSABLE_INPUTS,
            "medium",
            "Readings are unusable",
            "Results and alarms that need them are missing or estimated. Check the instruments "
            "and links on the Diagnostics page.",
            description="An instrument or its source is at fault, even if a twin or a fallback "
            "replaces it. Each further instrument that fails makes the alarm `worsened`.",
            mended="The readings are usable again.",
            causes_are="At fault",
            above=True,
            deadband=0,
            has_fixed_limit=True,
            doubt_holds_it=False,
            process=False,
            outlasts_stops=True,
            lingers=True,
            suits=lambda _: True,
        ),
        Rule(
            "instruments_differ",
            OFFSET_INPUTS,
            "low",
            "Instruments that should agree differ a little",
            "All of them are still used, and the results are estimates. They may stand in "
            "different places, or one may have drifted. Compare them at the next calibration.",
            description="Twins, or signals that each give the excess air, have a standing offset "
            "that is too small to be a fault.",
            mended="The instruments agree again.",
            causes_are="They are",
            above=True,
            deadband=0,
            has_fixed_limit=True,
            doubt_holds_it=False,
            process=False,
            outlasts_stops=True,
            lingers=True,
            suits=_has_instruments_to_compare,
        ),
        Rule(
            "outlet_stalled",
            STALLS,
            "low",
            "Results cannot be stored or delivered",
            "",
            description="InfluxDB, a recipient or a source's standby has been out of reach for the "
            "on-delay. It is raised at once if an outlet refuses, if a delete fails, if data was "
            "dropped, or if the disk or the journal fails. Each new cause makes it `worsened`. Its "
            "unit is `service`.",
            mended="Storage and delivery work again.",
            causes_bring_headline=True,
            has_fixed_limit=True,
            on_delay=5 * MINUTE,
            process=False,
        ),
    )
}
