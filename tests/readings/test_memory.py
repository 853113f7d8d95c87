"""A reload takes the units' memories apart and joins them again."""

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.state import Previous, State


class LevelState(State):
    level: Previous


def test_two_reloads_with_no_cycle_between_them_lose_nothing():
    memory = Memory()
    memory.of(LevelState).level(np.array([[1.0], [2.0]]), initial=-1)
    for _ in range(2):
        memory = Memory.joined_from([memory.of_unit(0), memory.of_unit(1), Memory()])
    assert memory.of(LevelState).level(np.zeros((3, 1))).tolist() == [[1], [2], [-1]]
