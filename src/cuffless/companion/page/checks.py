"""The check under an exercise, which says what to mend and never stops the notebook."""

import base64
import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cuffless._words import counted
from cuffless.companion.page import display

_NOT_STARTED = "○ Not started. Replace the dots in the stub, run that cell, and then this one."
#: An example is quoted only if it is no longer than this, in characters.
_LONGEST_EXAMPLE = 160


def check(
    found: Any, expected: Any, tolerance: float = 1e-6, mistakes: Mapping[str, Any] | None = None
) -> None:
    """Say whether a value is the right answer.

    ``expected`` is a value, or a function that gives what is wrong with an answer, if anything.
    ``mistakes`` maps a sentence of advice to the wrong value that calls for it.
    """
    if found is None or _is_stub(found):
        return _tell(_NOT_STARTED)
    fault = _fault(found, expected, tolerance)
    usual = (say for say, wrong in (mistakes or {}).items() if not _fault(found, wrong, tolerance))
    _tell_fault(fault and next(usual, fault))


def check_function(
    function: Callable[..., Any],
    cases: Sequence[tuple[tuple, Any]],
    mistakes: Mapping[str, Callable[..., Any]] | None = None,
    tolerance: float = 1e-6,
) -> None:
    """Say whether a function is right in several cases.

    Parameters
    ----------
    function
        The student's.
    cases
        Pairs of arguments and the right result, which is as ``expected`` in :func:`check`.
    mistakes
        Maps a sentence of advice to a wrong function. The advice is given if the student's
        function agrees with that one in every case.
    tolerance
        How far a number may be off.
    """
    results = []
    for arguments, _ in cases:
        try:
            results.append(function(*copy.deepcopy(arguments)))
        except Exception as error:
            where = _call_in_words(function, arguments) or "Your function"
            return _tell_fault(f"{where} raised {type(error).__name__}: {error}")
        if _is_stub(results[-1]):
            return _tell(_NOT_STARTED)
        if results[-1] is None:
            return _tell_fault("Your function gives nothing back. End it with `return`.")

    faults = [
        _case_fault(function, *case, found, tolerance)
        for case, found in zip(cases, results, strict=True)
    ]
    if not any(faults):
        return _tell_fault("")
    for advice, wrong in (mistakes or {}).items():
        theirs = [wrong(*copy.deepcopy(arguments)) for arguments, _ in cases]
        if not any(_fault(*pair, tolerance) for pair in zip(results, theirs, strict=True)):
            return _tell_fault(advice)
    _tell_fault(next(filter(None, faults)))


def seal(source: str) -> str:
    """Encode a check's code, so that a student who opens the cell does not see the answer."""
    return base64.encodebytes(source.encode()).decode()


def run_sealed(names: dict[str, Any], sealed: str) -> None:
    """Run a check that a workbook holds in Base64. It reads ``names``, and changes none of them."""
    try:
        exec(base64.decodebytes(sealed.encode()).decode(), dict(names))
    except NameError as error:
        _tell(f"○ Run the cells above first: `{error.name}` is not defined yet.")


def _tell(words: str, right: bool = False) -> None:
    display.display({"text/plain": words}, metadata={"right": right}, raw=True)


def _tell_fault(fault: str) -> None:
    _tell(f"✗ Not yet. {' '.join(fault.split())}" if fault else "✓ Right.", right=not fault)


def _is_stub(found: Any) -> bool:
    return found is Ellipsis or (isinstance(found, list | tuple) and any(map(_is_stub, found)))


def _case_fault(
    function: Callable[..., Any], arguments: tuple, expected: Any, found: Any, tolerance: float
) -> str:
    """A small case is quoted whole, so that the student can work it by hand."""
    fault = _fault(found, expected, tolerance)
    call = _call_in_words(function, arguments)
    if not fault or callable(expected) or not call or len(_in_words(expected)) > _LONGEST_EXAMPLE:
        return fault
    return f"{call} should give {_in_words(expected)}, and gives {_in_words(found):.200}."


def _call_in_words(function: Callable[..., Any], arguments: tuple) -> str:
    """The call as one would type it, or nothing if it is too long to read."""
    given = ", ".join(map(_in_words, arguments))
    is_plain = len(given) <= _LONGEST_EXAMPLE and "\n" not in given and "<" not in given
    return f"{getattr(function, '__name__', 'It')}({given})" if is_plain else ""


def _in_words(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_words, value))}]"
    return f"{value:.5g}" if isinstance(value, float) else repr(value)


def _fault(found: Any, expected: Any, tolerance: float) -> str:
    """What is wrong with one answer, if anything."""
    if callable(expected):
        try:
            return expected(found) or ""
        except (AttributeError, IndexError, TypeError, ValueError) as error:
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
        right = np.isclose(given, wanted, rtol=0, atol=tolerance, equal_nan=True)
    if right.all():
        return ""
    if given.ndim == 0:
        return f"{given:.10g} is not it." if given.dtype.kind == "f" else f"“{given}” is not it."
    first = tuple(np.argwhere(~right)[0].tolist())
    return f"The first value that is wrong is {given[first]}, at position {list(first)}."
