"""The check under an exercise."""

from typing import Any

import numpy as np

from cuffless._words import counted
from cuffless.companion.page import display


def check(found: Any, expected: Any, tolerance: float = 1e-6) -> None:
    """Say whether an answer is right. A wrong one does not stop the notebook.

    ``expected`` is a value, or a function that gives what is wrong with an answer, if anything.
    """
    fault = _fault(found, expected, tolerance)
    words = f"✗ Not yet. {fault}" if fault else "✓ Right."
    display.display({"text/plain": words}, metadata={"right": not fault}, raw=True)


def _fault(found: Any, expected: Any, tolerance: float) -> str:
    if found is None or found is Ellipsis:
        return "There is no answer: replace the dots in the stub, and run that cell first."
    if callable(expected):
        try:
            return expected(found) or ""
        except (AttributeError, TypeError, ValueError) as error:
            return f"That is not the kind of thing that was asked for ({error})."
    wanted = np.asarray(expected)
    is_text = wanted.dtype.kind == "U"
    try:
        given = np.asarray(found, dtype=str if is_text else float)
    except (TypeError, ValueError):
        return f"It should be {counted(wanted.size, 'number')}, not {found!r:.80}."
    if given.shape != wanted.shape:
        return f"Its shape is {given.shape}, and should be {wanted.shape}."
    if is_text:
        right = np.char.lower(given) == np.char.lower(wanted)
    else:
        right = np.isclose(given, wanted, rtol=0, atol=tolerance)
    if right.all():
        return ""
    if given.ndim == 0:
        return f"{given:.10g} is not it." if given.dtype.kind == "f" else f"“{given}” is not it."
    first = tuple(np.argwhere(~right)[0].tolist())
    return (
        f"{np.sum(~right)} of {right.size} values are wrong. "
        f"The first, at {list(first)}, is {given[first]}."
    )
