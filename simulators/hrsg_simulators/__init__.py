"""A simulated plant behind real OPC UA and Modbus servers, for the demo, tests and benchmarks.

Its physics uses no code of the product, so that each can test the other. Temperatures are in °C
and pressures in kPa.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
