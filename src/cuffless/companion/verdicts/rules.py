"""How measured margins become a verdict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from cuffless.companion.verdicts.margins import Margin
from cuffless.protocol.metrics import Interval

HOLDS, FAILS, OPEN, UNTESTABLE = (
    "holds",
    "does not hold",
    "inconclusive",
    "not testable on this data",
)
RULED_OUT, PARTLY_RULED_OUT, COMPATIBLE = "ruled out", "partly ruled out", "compatible"
FEWEST_SUBJECTS = 3


def judge(
    margins: Sequence[Margin], subjects_to_hold: int = FEWEST_SUBJECTS, comparisons: int = 1
) -> tuple[str, Margin]:
    """The verdict, and the margin that decides it.

    A claim holds if every interval lies above zero, and does not hold if any lies below it.
    Many comparisons give many chances to fail by luck, so an interval that speaks against the
    claim is first widened for their number (Bonferroni), or for ``comparisons`` if that is more.
    ``subjects_to_hold`` is for a claim that small cohorts can refute but not establish.
    """
    subjects = min(margin.interval.subjects for margin in margins)
    if subjects < FEWEST_SUBJECTS:
        return UNTESTABLE, min(margins, key=lambda margin: margin.interval.value)
    own = [margin for margin in margins if not margin.guard]
    against = [
        _widened(margin, max(len(own), comparisons)) for margin in own if margin.interval.high < 0
    ]
    refuting = min(against, key=lambda margin: margin.interval.high, default=None)
    if refuting and refuting.interval.high < 0:
        return FAILS, refuting
    weakest = refuting or min(margins, key=lambda margin: margin.interval.low)
    if subjects < subjects_to_hold:
        return UNTESTABLE, weakest
    return HOLDS if all(margin.interval.low > 0 for margin in margins) else OPEN, weakest


def p_value(margins: Sequence[Margin], verdict: str, comparisons: int = 1) -> float:
    """The least two-sided level at which ``judge`` would still decide so. 1 if it did not."""
    if verdict == HOLDS:
        return max(_p(margin.interval) for margin in margins)
    if verdict == FAILS:
        own = [margin.interval for margin in margins if not margin.guard]
        return max(len(own), comparisons) * min(_p(found) for found in own if found.value < 0)
    return 1.0


def holm(p_values: Sequence[float]) -> list[bool]:
    """Which of these survive Holm's correction, at 5 % for all of them together."""
    order = np.argsort(p_values)
    passed = np.take(p_values, order) <= 0.05 / np.arange(len(order), 0, -1)
    return np.logical_and.accumulate(passed)[np.argsort(order)].tolist()


def too_large(margins: Sequence[Margin]) -> dict[str, bool]:
    """Say of each gain that the paper reports, by its label, whether it lies above our interval.

    The intervals are widened for their number, as they are before they refute a claim.
    """
    given = [m for m in margins if m.published > 0 and m.interval.subjects >= FEWEST_SUBJECTS]
    return {
        str(margin.comparison): margin.least_published > _widened(margin, len(given)).interval.high
        for margin in given
    }


def published_size(margins: Sequence[Margin]) -> str:
    """Say whether all, some or none of the paper's gains are too large. Empty if it gives none."""
    above = list(too_large(margins).values())
    if not above:
        return ""
    if all(above):
        return RULED_OUT
    return PARTLY_RULED_OUT if any(above) else COMPATIBLE


def subjects_needed(margins: Sequence[Margin]) -> float:
    """With subjects as varied as ours, how many would show each published margin 4 times in 5."""
    level, power = stats.norm.ppf([0.975, 0.8])
    counts = [
        # The last term turns the count for a normal test into that for Student's.
        m.interval.subjects * ((level + power) * _error(m.interval) / m.least_published) ** 2
        + level**2 / 2
        for m in margins
        if m.published > 0 and m.interval.subjects >= FEWEST_SUBJECTS
    ]
    return max(FEWEST_SUBJECTS, np.ceil(max(counts))) if counts else np.nan


def _freedom(found: Interval) -> float:
    return found.freedom or found.subjects - 1


def _error(found: Interval) -> float:
    return (found.high - found.value) / stats.t.ppf(0.975, _freedom(found))


def _p(found: Interval) -> float:
    error = _error(found)
    return 2 * stats.t.sf(abs(found.value) / error, _freedom(found)) if error else 0.0


def _widened(margin: Margin, comparisons: int) -> Margin:
    found = margin.interval
    reach = stats.t.isf(0.025 / comparisons, _freedom(found)) * _error(found)
    wide = replace(found, low=found.value - reach, high=found.value + reach)
    return replace(margin, interval=wide)
