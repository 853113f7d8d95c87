"""Tells when fuel burns. That begins before most plants call the unit running."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.state import Mean, Moves, Previous, State, TimeSince
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.times import MINUTE

# These three are shares of the fuel flow that is usual while the unit runs.
_LIT = 0.05  # less may be the offset of an idle meter
_LOW = 0.35  # under this, as at ignition, the flue gas may be nearly air
_DIVERTED = 0.75  # a unit that burns more and is not running sends its gas round the HRSG
_COLD_INLET = 100.0  # °C; no flame's gas reaches an HRSG that is colder at its inlet
_START = 30 * MINUTE  # for this long, temperatures and analysers lag behind the flame


class Flame(NamedTuple):
    burns: Mask  # and its gas goes through the HRSG
    is_starting: Mask
    is_low: Mask
    is_lit: Mask  # wherever its gas goes

    @classmethod
    def steady(cls, times: Array) -> "Flame":
        """A flame with which to try another check by itself."""
        never = np.zeros(times.shape, bool)
        return cls(~never, never, never, ~never)

    @property
    def is_unsteady(self) -> Mask:
        return ~self.burns | self.is_starting


class FlameState(State):
    usual_log_flow: Mean
    moves: Moves
    burned: Previous
    since_ignition: TimeSince


def find_flame(
    running: Array, fuel_flow: Array, inlet_temperature: Array, times: Array, state: FlameState
) -> Flame:
    """Fuel burns unless `running` is false, and also then if the fuel's meter shows a flame.

    `fuel_flow` is in kg/s, and `inlet_temperature` is t₀. Each is NaN where it is not measured.

    >>> running, fuel = np.array([[1, 0, 0, 0, 1], [8.0, 8.0, 0.1, 2.0, 6.0]])
    >>> find_flame(running, fuel, np.full(5, 400.0), np.arange(5.0), FlameState()).burns
    array([ True, False, False,  True,  True])
    """
    runs = running != 0
    # The geometric mean, on which a meter's false readings have little effect.
    usual = np.exp(state.usual_log_flow(np.log(blank(fuel_flow, ~runs | (fuel_flow <= 0)))))
    share = fuel_flow / usual
    is_lit = np.where(np.isnan(usual), fuel_flow > SIGNALS["fuel_flow"].zero_noise, share > _LIT)
    # A historian repeats a stopped unit's last values, so the flow must have moved since the stop.
    has_moved = state.moves(fuel_flow, reset=runs) > 0
    is_diverted = (share > _DIVERTED) | (inlet_temperature < _COLD_INLET)
    burns = runs | (is_lit & has_moved & ~is_diverted)
    ignites = burns & (state.burned(burns, 1) == 0)
    is_starting = burns & (state.since_ignition(ignites, times) < _START)
    return Flame(
        burns, is_starting, burns & (fuel_flow > 0) & ~(share >= _LOW), runs | (is_lit & has_moved)
    )
