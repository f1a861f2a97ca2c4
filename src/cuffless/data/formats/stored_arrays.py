"""What the files of named arrays, MATLAB's and NumPy's, may hold beside signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cuffless.data.limits import MAX_CHANNELS


@dataclass(frozen=True)
class Unread:
    """A variable that was left on disk. ``why`` follows its name, with a cause and a remedy."""

    why: str
    shape: tuple[int, ...] = ()


def unread_if_no_signals(shape: Sequence[int]) -> Unread | None:
    """Pass over an array that can be neither a signal nor a few of them side by side."""
    sides = tuple(int(side) for side in shape if side != 1)
    if len(sides) <= 2 and math.prod(sides) <= MAX_CHANNELS * max(sides, default=1):
        return None
    size = " x ".join(f"{side:,}" for side in sides)
    return Unread(
        f"is an array of {size}, which is no recording; save one recording, as vectors "
        f"or as a matrix of at most {MAX_CHANNELS} channels",
        sides,
    )
