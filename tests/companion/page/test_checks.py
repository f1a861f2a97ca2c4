import numpy as np
import pytest

from cuffless.companion import check
from cuffless.companion.page import display as page


@pytest.mark.parametrize(
    ("found", "expected", "words"),
    [
        (0.5, 0.5, "Right"),
        ((1, 2), [1.0, 2.0], "Right"),
        (["holds"], ["holds"], "Right"),
        (3, lambda found: None, "Right"),
        (..., 1, "no answer"),
        (None, lambda found: None, "no answer"),
        (0.51, 0.5, "0.51 is not it"),
        (np.nan, 0.5, "is not it"),
        ([1, 5, 7], [1, 2, 3], "2 of 3 values are wrong. The first, at [1], is 5.0"),
        (1, [1, 1], "shape"),
        ("one", 1, "It should be 1 number"),
        (["held"], ["holds"], "is held."),
        (["Holds"], ["holds"], "Right"),
        (1_702_500, 1_702_501, "1702500 is not it"),
        (3, lambda found: found.values, "not the kind of thing"),
        (3, lambda found: f"{found} is odd.", "3 is odd"),
    ],
)
def test_a_check_says_what_is_wrong(found, expected, words, monkeypatch):
    shown = []
    monkeypatch.setattr(page, "display", lambda content, **rest: shown.append((content, rest)))
    check(found, expected)
    [(content, rest)] = shown
    assert words in content["text/plain"]
    assert rest["metadata"]["right"] == (words == "Right")
