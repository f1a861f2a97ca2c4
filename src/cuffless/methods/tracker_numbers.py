"""The numbers that ``tracker`` has learned, as they stand in ``tracker_numbers.toml``."""

import functools
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cuffless.data.recording import Array
from cuffless.models.clue_weights import TERMS, ClueWeights
from cuffless.signals.clues import PULSE_CLUES

FILE = Path(__file__).with_suffix(".toml")
#: The section that was fitted on everyone.
EVERYONE = "everyone"
_HEADER = """\
# What `tracker` has learned from the cohorts `uci` and `surgery`. `make tracker` writes this file.
# A subject of those cohorts is estimated by the section that left them out, and anyone else by
# the first. Pairs are for SBP and DBP.
#
# noise:   the factor on the SD of what the clues leave unexplained
# factors: the factor on each term of the change of ln P
# clues:   the median size of each clue's change, and the change of ln P for 1.5 times that
"""


@dataclass(frozen=True, eq=False)
class Numbers:
    """The weights of the clues, the ``noise`` of SBP and DBP, and who had no part in them."""

    weights: ClueWeights
    noise: Array
    left_out: tuple[str, ...] = ()


def numbers_without(subject: str | None = None) -> Numbers:
    """Give the numbers that never saw this subject.

    Examples
    --------
    >>> numbers_without("a stranger").left_out, "case_05" in numbers_without("case_05").left_out
    ((), True)
    """
    sections = _parse(FILE.read_text("utf-8"))
    return next((one for one in sections.values() if subject in one.left_out), sections[EVERYONE])


def as_toml(sections: Mapping[str, Numbers]) -> str:
    """Write sets of numbers as the text of the file."""

    def pair(values: Array) -> str:
        return f"[{values[0]:.4g}, {values[1]:.4g}]"

    lines = [_HEADER]
    for name, numbers in sections.items():
        weights = numbers.weights
        subjects = ", ".join(f'"{subject}"' for subject in numbers.left_out)
        lines += [f"[{name}]", f"left_out = [{subjects}]", f"noise = {pair(numbers.noise)}"]
        for term, factors in zip(TERMS, weights.factors, strict=True):
            lines.append(f"factors.{term} = {pair(factors)}")
        for clue, usual, pulse in zip(
            PULSE_CLUES, weights.usual_change, weights.pulse, strict=True
        ):
            lines.append(
                f"clues.{clue} = {{ usual_change = {usual:.4g}, weights = {pair(pulse)} }}"
            )
        lines.append("")
    return "\n".join(lines)


@functools.cache
def _parse(text: str) -> dict[str, Numbers]:
    """Read the text of the file, by section."""
    sections = {}
    for name, found in tomllib.loads(text).items():
        clues = [found["clues"][clue] for clue in PULSE_CLUES]
        weights = ClueWeights(
            usual_change=np.array([clue["usual_change"] for clue in clues]),
            pulse=np.array([clue["weights"] for clue in clues]),
            factors=np.array([found["factors"][term] for term in TERMS]),
        )
        sections[name] = Numbers(weights, np.array(found["noise"]), tuple(found["left_out"]))
    return sections
