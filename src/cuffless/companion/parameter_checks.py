"""Refuse a chapter's bad parameter by the name that the reader typed."""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

from cuffless.errors import CufflessError


def require_whole(least: int, **parameters: Any) -> None:
    """Each parameter must be a whole number from ``least`` up, a list of such, or None."""
    for name, value in _values(parameters):
        if not isinstance(value, Integral) or isinstance(value, bool):
            raise CufflessError(f"{name} must be a whole number, not {value!r}.")
        if int(value) < least:
            raise CufflessError(f"{name} must be at least {least}, not {value}.")


def require_between(low: float, high: float = math.inf, **parameters: Any) -> None:
    """Each parameter must be a number from ``low`` to ``high``, a list of such, or None."""
    allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    for name, value in _values(parameters):
        is_number = isinstance(value, Real) and math.isfinite(value)
        if not (is_number and low <= value <= high):
            raise CufflessError(f"{name} must be {allowed}, not {value!r}.")


def _values(parameters: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each value that was set, and each item of a list, with its parameter's name."""
    for name, value in parameters.items():
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise CufflessError(f"{name} must hold at least one value.")
        yield from ((name, item) for item in items if item is not None)
