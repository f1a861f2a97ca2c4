"""A margin in words, against sentences that were worked out by hand."""

import pytest

from cuffless.companion.verdicts.margins import (
    Difference,
    Doublings,
    Headroom,
    Margin,
    Quantity,
    Term,
)
from cuffless.protocol.metrics import Interval

TERMS = Term("SBP", "SBP error"), Term("a", "ours"), Term("b", "theirs")


@pytest.mark.parametrize(
    ("comparison", "found", "published", "expected"),
    [
        (
            Difference(*TERMS),
            (1, 0.5, 1.5),
            -2,
            "the SBP error of ours is 1.00 mmHg lower than that of theirs "
            "(95 % interval 0.50 to 1.50). In the paper it is 2.00 mmHg higher.",
        ),
        (
            Difference(*TERMS),
            (-1, -2.5, 0.5),
            2,
            "the SBP error of ours is 1.00 mmHg higher than that of theirs "
            "(95 % interval −0.50 to 2.50). In the paper it is 2.00 mmHg lower.",
        ),
        (
            Difference(*TERMS, leeway=0.5),
            (0.1, -0.1, 0.3),
            float("nan"),
            "where we forgive 0.5 mmHg, the SBP error of ours is 0.40 mmHg higher than that of "
            "theirs (95 % interval 0.20 to 0.60).",
        ),
        (Headroom("", "{}", 8), (-5, -7, -3), float("nan"), "13.0 (95 % interval 11.0 to 15.0)."),
        (Doublings("", "{}"), (5, 4, 6), 1, "32 (95 % interval 16 to 64). In the paper it is 2."),
        (Quantity("", "{} %", 90), (4, float("nan"), float("nan")), float("nan"), "94 %."),
    ],
)
def test_a_margin_is_told_on_the_scale_of_what_was_measured(comparison, found, published, expected):
    assert Margin(comparison, Interval(*found, 10), published).in_words() == expected


def test_a_difference_is_labelled_as_it_is_computed():
    assert str(Difference(*TERMS, leeway=0.5)) == "SBP: b − a + 0.5"
