"""Checks on settings, as plain functions and as attrs validators."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats

Validator = Callable[[Any, Any, Any], None]


def check_count(name: str, value: object, least: int = 1) -> None:
    """Require a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_number(name: str, value: object, low: float = -math.inf, strict: bool = False) -> None:
    """Require a finite number of at least `low`, or above it if `strict`."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        size = float(value)
        if size > low or (size == low and not strict):
            return
    if low == -math.inf:
        wanted = "a finite number"
    elif strict:
        wanted = f"a finite number above {low:g}"
    else:
        wanted = f"a finite number of at least {low:g}"
    raise InputError(f"{name} must be {wanted}, not {value!r}.")


def check_probability(name: str, value: object) -> None:
    """Require a probability that is neither 0 nor 1, to the precision of a confidence."""
    if not isinstance(value, Real) or not 1e-9 <= float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (1e-9 at the least), not {value!r}.")


def count(least: int = 1) -> Validator:
    return lambda _, field, value: check_count(field.name, value, least)


def number(low: float = -math.inf, strict: bool = False) -> Validator:
    return lambda _, field, value: check_number(field.name, value, low, strict)


def probability() -> Validator:
    return lambda _, field, value: check_probability(field.name, value)


def instance(kind: type, name: str | None = None) -> Validator:
    def validate(_: Any, field: Any, value: Any) -> None:
        if isinstance(value, kind):
            return
        hint = ""
        if isinstance(value, type) and issubclass(value, kind):
            hint = f" Call the class: {value.__name__}()."
        raise InputError(
            f"{field.name} must be of type {name or kind.__name__}, not {value!r}.{hint}"
        )

    return validate


def checked_covariance(covariance: ArrayLike, size: int) -> Floats:
    """A valid covariance matrix, or a vector of variances."""
    matrix = np.array(covariance, dtype=float)
    if matrix.ndim == 0:
        matrix = np.full(size, matrix)
    if matrix.shape not in ((size,), (size, size)) or not np.isfinite(matrix).all():
        raise InputError(
            f"covariance must be finite, and {size}×{size} or {size} variances; it has shape "
            f"{matrix.shape}."
        )
    slack = 1e-9 * np.abs(matrix).max()
    if matrix.ndim == 1:
        valid = matrix.min() >= 0
    else:
        symmetric = np.abs(matrix - matrix.T).max() <= slack
        valid = symmetric and np.linalg.eigvalsh(matrix).min() >= -slack
    if not valid:
        raise InputError("covariance must be symmetric and positive semi-definite.")
    return matrix
