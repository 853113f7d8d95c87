"""Prints a chart of computed against measured condensate on the laboratory tube bundle.

Run `python -m tests.condensate_chart > docs/background/condensate.svg`. It needs the data file.
"""

import numpy as np

from hrsg_monitor import calculate
from tests.support.places import public_data

METHANE = {"CH4": 100}
NO_METERS = {"coolant_flow": None, "condensate_flow": None}
# Each panel: its title, its colour, and what is changed in the call. None sees the meter that
# it is compared with.
PANELS = (
    ("Saturation at t₂ alone (bulk)", "#666666", NO_METERS | {"condensation": "bulk"}),
    ("With the coolant's temperatures", "#d55e00", NO_METERS),
    ("With the coolant's flow too", "#0072b2", {"condensate_flow": None}),
)
SECONDS_PER_HOUR = 3600
AXIS_END, AXIS_STEP = 30, 5  # kg/h
LEFT, TOP, SIDE, GAP = 64, 62, 260, 42  # pixels


def measured_runs():
    """The signals of each run, and the kW that its coolant took up.

    The rig cools humid air. Methane at α = 50 with injected water is the same gas.
    """
    runs = np.genfromtxt(public_data("condensing_bundle.csv"), delimiter=",", names=True)
    air = {"excess_air": 50, "air_moisture": 0}
    one = calculate(METHANE, **air, fuel_flow=1, che_inlet_temperature=150)
    burnt_water = one.moisture_in_g_kg / 1000
    dry = (runs["mixture_kg_h"] - runs["vapour_kg_h"]) / SECONDS_PER_HOUR
    signals = air | {
        "fuel_flow": dry * (1 + burnt_water) / one.flue_gas_kg_s,
        "injected_water": runs["vapour_kg_h"] / SECONDS_PER_HOUR - dry * burnt_water,
        "che_inlet_temperature": runs["gas_in_c"],
        "che_outlet_temperature": runs["gas_out_c"],
        "coolant_inlet_temperature": runs["water_in_c"],
        "coolant_outlet_temperature": runs["water_in_c"] + runs["water_rise_k"],
        "coolant_flow": runs["water_l_h"] / SECONDS_PER_HOUR * 0.999,
        "condensate_flow": runs["condensate_kg_h"] / SECONDS_PER_HOUR,
    }
    return signals, signals["coolant_flow"] * 4.186 * runs["water_rise_k"]


def text(x, y, words, anchor="middle", more=""):
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{more}>{words}</text>'


def panel(left, title, colour, measured, computed):
    """The elements of one square plot. The flows are in kg/h."""
    assert max(measured.max(), computed.max()) <= AXIS_END, "a run lies outside the axes"
    scale, bottom, middle = SIDE / AXIS_END, TOP + SIDE, left + SIDE / 2
    error = abs(computed / measured - 1).mean()
    yield text(middle, TOP - 34, title, more=' font-weight="bold" font-size="14"')
    yield text(middle, TOP - 14, f"Mean absolute error {100 * error:.0f} %")
    for tick in range(0, AXIS_END + 1, AXIS_STEP):
        x, y = left + tick * scale, bottom - tick * scale
        yield f'<path d="M{x:.1f} {TOP}v{SIDE}M{left} {y:.1f}h{SIDE}" stroke="#e3e3e3"/>'
        yield text(x, bottom + 18, tick)
        yield text(left - 7, y + 4, tick, "end")
    yield f'<path d="M{left} {bottom}l{SIDE} -{SIDE}" stroke="#222" stroke-dasharray="5 4"/>'
    yield text(left + SIDE - 6, TOP + 48, "1:1", "end")
    yield text(middle, bottom + 40, "Measured condensate, kg/h")
    yield f'<g fill="{colour}" fill-opacity="0.65">'
    for x, y in zip(left + measured * scale, bottom - computed * scale, strict=True):
        yield f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3.5"/>'
    yield "</g>"


def chart():
    signals, _ = measured_runs()
    measured = SECONDS_PER_HOUR * signals["condensate_flow"]
    width, height = LEFT + len(PANELS) * (SIDE + GAP) - 20, TOP + SIDE + 84
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img"'
        ' font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222">',
        "<title>Computed against measured condensate</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        text(-(TOP + SIDE / 2), 26, "Computed condensate, kg/h", more=' transform="rotate(-90)"'),
    ]
    for index, (title, colour, change) in enumerate(PANELS):
        computed = SECONDS_PER_HOUR * calculate(METHANE, **signals | change).condensate_kg_s
        lines += panel(LEFT + index * (SIDE + GAP), title, colour, measured, computed)
    credit = (
        f"{measured.size} runs of a laboratory tube bundle in humid air. "
        "Measurements: github.com/Mohab-12/Heat_Transfer_Coefficient, commit e91296b."
    )
    return "\n".join([*lines, text(LEFT, height - 14, credit, "start", ' fill="#555"'), "</svg>"])


if __name__ == "__main__":
    print(chart())
