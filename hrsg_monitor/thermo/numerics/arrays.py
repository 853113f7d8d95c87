"""Array types and constants that the whole calculation shares."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

ZERO_CELSIUS = 273.15  # K
STANDARD_PRESSURE = 101.325  # kPa
GAS_CONSTANT = 8.314462618  # kJ/(kmol K)
PERCENT = 100  # in a whole
PPM = 1e6  # in a whole
GRAMS_PER_KG = 1000
KJ_PER_MJ = 1000
KJ_PER_KWH = 3600
KW_PER_MW = 1000
KPA_PER_MPA = 1000
SECONDS_PER_HOUR = 3600

# Stands in for a signal that is not given: one NaN, which broadcasts to all samples.
ABSENT = np.array([np.nan])


def kelvin(celsius: Array) -> Array:
    return celsius + ZERO_CELSIUS


def celsius(kelvin: Array) -> Array:
    return kelvin - ZERO_CELSIUS


def as_array(name: str, value: Any) -> Array:
    """The value as floats, or an error that names it."""
    if hasattr(value, "magnitude"):  # NumPy would drop a Pint quantity's unit
        raise InputError(f"{name} must be plain numbers in its standard unit, not a quantity.")
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None


def as_number(name: str, value: Any) -> float:
    """The value as one float. Unlike a signal, a setting cannot vary from sample to sample."""
    if (array := as_array(name, value)).ndim:
        raise InputError(f"{name} must be a single number, not an array.")
    return float(array)


def polynomial(coefficients: Sequence[Any] | Array, x: Array) -> Array:
    """Horner's rule, highest power first. It makes fewer temporary arrays than `np.polyval`."""
    total: Array = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    total += coefficients[-1]
    return total


def stack(rows: Sequence[Array]) -> Array:
    """One-dimensional rows as a matrix. A row of one element stands for all samples."""
    matrix = np.empty((len(rows), max(row.size for row in rows)))
    for index, row in enumerate(rows):
        matrix[index] = row
    return matrix


def take(arrays: Mapping[str, Array], samples: slice | NDArray[np.intp]) -> dict[str, Array]:
    """These samples of each array. An array of one element stands for all samples."""
    return {name: array if array.size == 1 else array[samples] for name, array in arrays.items()}


def blank(values: Array, where: Mask) -> Array:
    """The values, with NaN where the mask is set."""
    return np.where(where, np.nan, values) if where.any() else values


def at_least(values: Array, low: float) -> Array:
    """Like `np.maximum`, but faster in the usual case that no value is under `low`."""
    return values if values.min() >= low else np.maximum(values, low)


def within(values: Array, low: float, high: float) -> Array:
    """The values, with NaN for those outside the range."""
    if values.size and low <= values.min() and values.max() <= high:
        return values
    return np.where((values < low) | (values > high), np.nan, values)


def first_usable(*candidates: Array) -> Array:
    """For each sample, the first value that is not NaN."""
    chosen = candidates[0]
    for candidate in candidates[1:]:
        missing = np.isnan(chosen)
        if missing.any():
            chosen = candidate if missing.all() else np.where(missing, candidate, chosen)
    return chosen


def join_where(masks: Mapping[str, Mask], shape: tuple[int, ...], separator: str) -> NDArray[Any]:
    """For each sample, the texts whose mask is set, joined. Equal samples share one string.

    >>> join_where({"a": np.array([1, 1, 0], bool), "b": np.array([0, 1, 0], bool)}, (3,), "+")
    array(['a', 'a+b', ''], dtype=object)
    """
    joined, index = [""], np.zeros(shape, np.intp)
    for text, mask in masks.items():
        where = np.broadcast_to(mask, shape)
        earlier, position = np.unique(index[where], return_inverse=True)
        index[where] = len(joined) + position
        joined += [f"{joined[i]}{separator}{text}" if i else text for i in earlier]
    return np.array(joined, dtype=object)[index.reshape(-1)].reshape(shape)


def root_sum_square(*errors: Array | float) -> Array:
    """The sum of independent errors: the root of the sum of their squares."""
    return np.asarray(np.sqrt(sum(error**2 for error in errors)))


def merged(groups: Iterable[Mapping[Any, Array]]) -> dict[Any, Array]:
    return {key: values for group in groups for key, values in group.items()}
