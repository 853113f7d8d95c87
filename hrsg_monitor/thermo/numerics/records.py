"""Picks samples from a record of arrays, so that a rare case is computed for its samples only.

A record is a dataclass or a tuple, of one-dimensional arrays or further records. An array of one
element stands for all samples.
"""

from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import Array, Mask

T = TypeVar("T")


def _each_array(change: Any, first: Any, *others: Any) -> Any:
    """A copy of nested records, with `change` applied to each set of corresponding arrays."""
    if isinstance(first, np.ndarray):
        return change(first, *others)
    records = (first, *others)
    if is_dataclass(first):
        names = [field.name for field in fields(first)]
        parts = (_each_array(change, *(getattr(r, name) for r in records)) for name in names)
    else:
        parts = (_each_array(change, *together) for together in zip(*records, strict=True))
    return tuple(parts) if type(first) is tuple else type(first)(*parts)


def subset(record: T, where: Mask) -> T:
    """The record with these samples only."""
    rows = np.flatnonzero(where)
    part: T = _each_array(lambda values: values if values.size == 1 else values[rows], record)
    return part


def patched(record: T, where: Mask, patch: T) -> T:
    """The record with these samples replaced by those of the patch."""
    rows = np.flatnonzero(where)

    def patch_array(values: Array, new: Array) -> Array:
        whole = np.broadcast_to(values, where.shape).copy()
        whole[rows] = new
        return whole

    result: T = _each_array(patch_array, record, patch)
    return result


def choose(index: Any, records: list[T]) -> T:
    """For each sample, the record at its index."""
    # This is faster than `np.choose`, above all where some records are never chosen.
    chosen = records[0]
    for number, record in enumerate(records[1:], start=1):
        if (where := index == number).any():
            chosen = _each_array(partial(np.where, where), record, chosen)
    return chosen
