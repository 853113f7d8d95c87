"""The HRSG's last bundle, which preheats the feedwater.

A pump returns some of its hot water to its inlet, to keep the tubes above the dew point.
"""

from typing import NamedTuple

import numpy as np

from hrsg_simulators import Array
from hrsg_simulators.conditions import Conditions

_MAKE_UP_TEMPERATURE = 10.0
# Once the gas condenses, it takes about this many times the heat to cool it by one more kelvin.
_CONDENSING_CAPACITY = 6.5


class ColdEnd(NamedTuple):
    feedwater_temperature: Array
    gas_temperature: Array  # as it leaves the HRSG


def preheat(conditions: Conditions, dew_point: Array) -> ColdEnd:
    """The gas comes part of the way to the feedwater's temperature, and so never passes it.

    The little water that wet tubes take is left in the gas.
    """
    load, supply = conditions.load, conditions.supply_temperature
    set_point, gas_before, usual_gas_after = 57 + 6 * load, 150 + 15 * load, 80 + 17 * load
    supply = supply + conditions.make_up * (_MAKE_UP_TEMPERATURE - supply)
    feedwater = supply + conditions.recirculation * (set_point - supply)
    # A larger flow of water warms less, which makes the bundle up to twice as strong.
    usual_share = (usual_gas_after - set_point) / (gas_before - set_point)
    gas = feedwater + usual_share ** (1 + conditions.make_up) * (gas_before - feedwater)
    gas = np.where(gas < dew_point, dew_point - (dew_point - gas) / _CONDENSING_CAPACITY, gas)
    return ColdEnd(feedwater, gas)
