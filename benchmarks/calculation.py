"""`calculate` against per-sample loops, and how fast `calc` starts."""

import sys

import numpy as np

from benchmarks.measuring import COMMAND, quietly, seconds, show, whole_process
from hrsg_monitor import calculate

MILLION = 1_000_000
RANGES = {
    "hrsg_inlet_temperature": (500, 600),
    "che_inlet_temperature": (80, 110),
    "che_outlet_temperature": (25, 55),
    "gas_pressure": (99, 103),
    "o2_dry": (12, 16),
    "ambient_temperature": (-5, 35),
    "ambient_humidity": (20, 100),
    "ambient_pressure": (98, 102),
    "fuel_flow": (8, 14),
}
MORE_RANGES = {
    "injected_water": (0, 2),
    "feedwater_temperature": (50, 70),
    "stack_temperature": (50, 70),
    "coolant_inlet_temperature": (10, 20),
    "coolant_outlet_temperature": (35, 45),
    "coolant_flow": (400, 600),
}


def samples(count, ranges=RANGES | MORE_RANGES):
    random = np.random.default_rng(0)
    others = ("C2H6", "C3H8", "iC4H10", "nC4H10", "nC5H12", "H2", "N2", "CO2", "H2S")
    fuel = {name: random.uniform(0, 1, count) for name in others}
    fuel["CH4"] = 100 - sum(fuel.values())
    return fuel, {name: random.uniform(*span, count) for name, span in ranges.items()}


def five_states(count):
    """For each sample: its pressure, and the five (composition, temperature) of the balance."""
    fuel, signals = samples(count, RANGES)
    found = calculate(fuel, **signals)
    inlet = np.array(
        [getattr(found, f"flue_{name}_pct") for name in ("n2", "o2", "ar", "co2", "h2o")]
    )
    outlet = inlet.copy()
    outlet[4] *= found.moisture_out_g_kg / found.moisture_in_g_kg
    inlet, outlet = ((x / x.sum(axis=0)).T.tolist() for x in (inlet, outlet))
    t0, t1, t2 = ((signals[name] + 273.15).tolist() for name in list(RANGES)[:3])
    return [
        (1000 * pressure, ((inlet[i], (t0[i], t1[i], 288.15)), (outlet[i], (t2[i], 288.15))))
        for i, pressure in enumerate(signals["gas_pressure"].tolist())
    ]


def coolprop_seconds_a_sample():
    from CoolProp import CoolProp

    state = CoolProp.AbstractState("HEOS", "Nitrogen&Oxygen&Argon&CarbonDioxide&Water")
    state.specify_phase(CoolProp.iphase_gas)
    states = five_states(2000)

    def loop():
        for pressure, gases in states:
            for fractions, temperatures in gases:
                state.set_mole_fractions(fractions)
                for temperature in temperatures:
                    state.update(CoolProp.PT_INPUTS, pressure, temperature)
                    state.hmass()

    return seconds(loop) / len(states)


def cantera_seconds_a_sample():
    import cantera

    known = {species.name: species for species in cantera.Species.list_from_file("nasa_gas.yaml")}
    gas = cantera.Solution(
        thermo="ideal-gas", species=[known[name] for name in ("N2", "O2", "Ar", "CO2", "H2O")]
    )
    states = five_states(20_000)

    def loop():
        for pressure, gases in states:
            for fractions, temperatures in gases:
                gas.X = fractions
                for temperature in temperatures:
                    gas.TP = temperature, pressure
                    _ = gas.enthalpy_mass

    return seconds(loop) / len(states)


def timer(count, **options):
    fuel, signals = samples(count, **options)
    return lambda: seconds(lambda: calculate(fuel, **signals))


def run(_folder):
    every, gas_side = timer(MILLION), timer(MILLION, ranges=RANGES)
    # Turn about, so that a busy spell of the machine slows both sides alike.
    rounds = [
        (coolprop_seconds_a_sample(), every() / MILLION, gas_side() / MILLION) for _ in range(25)
    ]
    loop, ours, ours_gas_side = np.min(rounds, axis=0)
    usual_loop, usual, _ = np.median(rounds, axis=0)
    show("CoolProp loop, a sample", loop * 1e6, "µs")
    show("calculate, a sample, with the gas side alone: 19 inputs", ours_gas_side * 1e9, "ns")
    show("against the CoolProp loop", loop / ours_gas_side, "×", at_least=750)
    show("against the Cantera loop", cantera_seconds_a_sample() / ours_gas_side, "×")
    show("calculate, a sample, with the cold wall: 25 inputs", ours * 1e9, "ns")
    show("with the cold wall, against the CoolProp loop", loop / ours, "×", at_least=100)
    show("the same from the medians, not the best rounds", usual_loop / usual, "×")
    show(
        "peak memory for a million, inputs included", whole_process(__name__)[1], "MB", at_most=1000
    )
    larger = timer(10 * MILLION)
    # Against ten calls in a row: the best of a few short timings would pick out a quiet moment.
    rounds = [(larger(), larger(), np.mean([every() for _ in range(10)])) for _ in range(5)]
    fresh, tenfold, single = np.min(rounds, axis=0)
    show("time for ten million against one", tenfold / single, "×", at_most=12)
    show("the same for the first of two calls, on fresh memory", fresh / single, "×")

    flags = [
        "--fuel=CH4=100",
        "--o2-dry=14",
        "--air-moisture=0.01",
        "--che-inlet-temperature=95",
        "--che-outlet-temperature=35",
    ]
    commands = ([*COMMAND, "calc", *flags], [sys.executable, "-c", "import CoolProp.CoolProp"])
    starts = [[seconds(lambda c=command: quietly(c)) for command in commands] for _ in range(5)]
    calc, coolprop = np.median(starts, axis=0)
    show("`calc` against importing CoolProp", calc / coolprop, "×", at_most=1 / 3)


if __name__ == "__main__":
    timer(MILLION)()
