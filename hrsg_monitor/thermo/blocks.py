"""Runs an array calculation in blocks that fit the processor's cache, and gathers the results."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from hrsg_monitor.thermo.arrays import Array

Key = TypeVar("Key")

# No multiple of 512, or the rows of a matrix would compete for the same cache lines.
_BLOCK = 12_360
_SCRATCH_BYTES = 30 * 2**20


def in_blocks(
    solve: Callable[[slice], Mapping[Key, Array]], size: int, cost: int
) -> dict[Key, Array]:
    """`solve` gives the same keys for every block, and works on `cost` samples for each one."""
    step = _BLOCK // cost
    if size <= step:
        whole = solve(slice(0, size)) if size else {}
        return {key: np.full(size, values) for key, values in whole.items()}
    # Once glibc has freed this much at once, it keeps the blocks' temporaries for reuse, and
    # does not hand them back to the system after each block.
    np.empty(_SCRATCH_BYTES, np.uint8)
    columns: dict[Key, Array] = {}
    with threadpool_limits(1, "blas"):  # the products are small, and its threads would only spin
        for start in range(0, size, step):
            span = slice(start, min(start + step, size))
            block = solve(span)
            # One allocation for all the columns is far cheaper than one for each.
            columns = columns or dict(zip(block, np.empty((len(block), size)), strict=True))
            for key, values in block.items():
                columns[key][span] = values
    return columns
