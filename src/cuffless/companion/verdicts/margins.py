"""A claim's margins: what was compared, and by how much. Positive is for the claim."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cuffless.protocol.metrics import Interval


class Term(NamedTuple):
    """Something that is compared, by its short ``label`` and in the ``words`` of a sentence."""

    label: str
    words: str


@dataclass(frozen=True)
class Difference:
    """The margin is a rival's error minus that of the claim's own model, plus any ``leeway``.

    A claim with a leeway says that its model is no more than so many mmHg worse.
    """

    error: Term
    own: Term
    rival: Term
    leeway: float = 0.0

    def __str__(self) -> str:
        label = f"{self.error.label}: {self.rival.label} − {self.own.label}"
        return f"{label} + {self.leeway}" if self.leeway else label

    def figure(self, margin: float) -> float:
        """By how many mmHg the claim's own model has the lower error."""
        return margin - self.leeway


@dataclass(frozen=True)
class Quantity:
    """The margin is a quantity minus the ``floor`` that it has to exceed.

    ``sentence`` has a gap ``{}`` for the quantity, as have those of the two classes below.
    """

    label: str
    sentence: str
    floor: float = 0.0

    def __str__(self) -> str:
        return self.label

    def figure(self, margin: float) -> float:
        """The quantity itself."""
        return margin + self.floor


@dataclass(frozen=True)
class Headroom:
    """The margin is a ``limit`` minus the quantity that has to stay under it."""

    label: str
    sentence: str
    limit: float

    def __str__(self) -> str:
        return self.label

    def figure(self, margin: float) -> float:
        """The quantity itself."""
        return self.limit - margin


@dataclass(frozen=True)
class Doublings:
    """The margin is the logarithm to base 2 of a ratio that has to exceed 1."""

    label: str
    sentence: str

    def __str__(self) -> str:
        return self.label

    def figure(self, margin: float) -> float:
        """The ratio itself."""
        return 2**margin


@dataclass(frozen=True)
class Margin:
    """One comparison that a claim makes. It is positive where the claim is right.

    Parameters
    ----------
    comparison : Difference, Quantity, Headroom, Doublings or str
        What the margin measures. A margin that is never told in words needs only a label.
    interval : Interval
        The measured margin, with its 95 % interval over subjects.
    published : float
        The same margin in the paper's own figures, if it has them.
    in_proportion : float
        The margin that the paper's would be here, as the same share of the rival's error. Where
        our errors are smaller than the paper's, its margin in mmHg might be out of anyone's reach.
    guard : bool
        Marks a condition of ours, which keeps a claim from holding for a trivial reason. It can
        leave the claim open, and cannot refute it.
    """

    comparison: Difference | Quantity | Headroom | Doublings | str
    interval: Interval
    published: float = np.nan
    guard: bool = False
    in_proportion: float = np.nan

    @property
    def least_published(self) -> float:
        """The paper's margin, in mmHg or in proportion, whichever is easier to reach."""
        return float(np.fmin(self.published, self.in_proportion))

    def in_words(self) -> str:
        """What was measured and what the paper has, as sentences without the first capital."""
        compared, found = self.comparison, self.interval
        if isinstance(compared, str):
            compared = Quantity(compared, f"the margin of {compared} is {{}}")
        value, *ends = (compared.figure(margin) for margin in (found.value, found.low, found.high))
        digits = _digits_for(value)
        published = compared.figure(self.published)
        if isinstance(compared, Difference):
            words = _difference_in_words(compared, value, digits)
            # The sentence gives a size and a side, so its interval is counted towards that side.
            ends = ends if value >= 0 else [-end for end in ends]
            papers = _size_and_side(published, digits)
        else:
            words = compared.sentence.format(_number(value, digits))
            papers = _number(published, digits)
        if np.isfinite(found.low):
            low, high = (_number(end, digits) for end in sorted(ends))
            words += f" (95 % interval {low} to {high})"
        return f"{words}. In the paper it is {papers}." if np.isfinite(published) else f"{words}."


def _difference_in_words(compared: Difference, gain_mmhg: float, digits: int) -> str:
    words = (
        f"the {compared.error.words} of {compared.own.words} is "
        f"{_size_and_side(gain_mmhg, digits)} than that of {compared.rival.words}"
    )
    return f"where we forgive {compared.leeway:g} mmHg, {words}" if compared.leeway else words


def _size_and_side(gain_mmhg: float, digits: int) -> str:
    """A model that gains has the lower error."""
    return f"{abs(gain_mmhg):.{digits}f} mmHg {'lower' if gain_mmhg >= 0 else 'higher'}"


def _digits_for(value: float) -> int:
    """So many decimals give two or three significant digits."""
    if abs(value) >= 20:
        return 0
    return 1 if abs(value) >= 3 else 2


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}f}".replace("-", "−")
