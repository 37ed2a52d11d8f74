"""Input checks, and the errors they raise."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Squares of the response must stay finite.
LARGEST_RESPONSE = 1e150


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> from l1l2core import fit_l1
    >>> fit_l1([[1], [1], [1]], [1, 2])
    Traceback (most recent call last):
    l1l2core.validation.InputError: y has shape (2,) but X has 3 rows. Give one value for each row.
    """


class CollinearError(InputError):
    """Some columns of X are linearly dependent."""


def as_floats(values: ArrayLike, name: str) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Drop those rows first.")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "cmM":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error}).") from None
    raise InputError(f"{name} holds {array.dtype} values. Convert them to real numbers first.")


def require_finite(values: Floats, name: str) -> None:
    bad = ~np.isfinite(values)
    if bad.any():
        where = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"{name} holds NaN or inf in {bad.sum()} place(s); the first is "
            f"{name}[{', '.join(map(str, where))}] = {values[where]}. Drop or fill those rows."
        )


def as_vector(values: ArrayLike, n: int, name: str = "y") -> Floats:
    vector = as_floats(values, name)
    if vector.shape not in ((n,), (n, 1)):
        raise InputError(
            f"{name} has shape {vector.shape} but X has {n} rows. Give one value for each row."
        )
    vector = np.ascontiguousarray(vector.reshape(n))
    if not (vector.min() >= -LARGEST_RESPONSE and vector.max() <= LARGEST_RESPONSE):
        require_finite(vector, name)
        raise InputError(
            f"{name}[{np.abs(vector).argmax()}] is beyond ±{LARGEST_RESPONSE:g}, where squares "
            "overflow. Rescale it; a smaller stand-in for an outlier gives the same robust fits."
        )
    return vector


def row_labels(values: object) -> Any:
    """Return the index of a pandas object, or None for anything else."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "equals") else None


def column_names(X: object) -> tuple[str, ...]:
    """Return the names of a DataFrame's columns, or none unless they are all text."""
    names = tuple(getattr(X, "columns", ()))
    return names if all(isinstance(name, str) for name in names) else ()


def warn_if_unpaired(labels: Any, values: object, name: str = "y") -> None:
    other = row_labels(values)
    if labels is not None and other is not None and not labels.equals(other):
        warnings.warn(
            f"X and {name} have different pandas indexes, and are paired by position. If their "
            f"rows are in different orders, the fit is wrong: pass {name}.loc[X.index]. "
            f"If not, pass {name}.to_numpy().",
            stacklevel=4,
        )


def as_between(value: object, name: str, low: float, high: float = np.inf) -> float:
    """Return `value` as a float strictly between `low` and `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and low < float(value) < high:
        return float(value)
    if high < np.inf:
        raise InputError(f"{name} must be strictly between {low:g} and {high:g}, not {value!r}.")
    wanted = {0: "a positive, finite number", -np.inf: "a finite number"}.get(
        low, f"a finite number above {low:g}"
    )
    raise InputError(f"{name} must be {wanted}, not {value!r}.")


def as_size(value: object, name: str) -> float:
    if isinstance(value, Real) and 0 <= float(value) < LARGEST_RESPONSE:
        return float(value)
    raise InputError(f"{name} must be between 0 and {LARGEST_RESPONSE:g}, not {value!r}.")


def as_count(value: object, name: str, low: int = 0, high: float = np.inf) -> int:
    if isinstance(value, Integral) and low <= int(value) <= high:
        return int(value)
    span = f"from {low:,} to {high:,.0f}" if high < np.inf else f"of at least {low:,}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def require_choice(value: object, name: str, choices: Sequence[object]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
