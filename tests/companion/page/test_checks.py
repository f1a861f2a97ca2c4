import numpy as np
import pytest

from cuffless.companion import check, check_function, run_sealed
from cuffless.companion.page import display as page
from cuffless.companion.page.checks import seal


@pytest.mark.parametrize(
    ("found", "expected", "words"),
    [
        (0.5, 0.5, "Right"),
        ((1, 2), [1.0, 2.0], "Right"),
        (["holds"], ["holds"], "Right"),
        (3, lambda found: None, "Right"),
        (..., 1, "Not started"),
        ([..., ...], 1, "Not started"),
        (None, lambda found: None, "Not started"),
        (0.51, 0.5, "0.51 is not it"),
        (np.nan, 0.5, "is not it"),
        ([1, 5, 7], [1, 2, 3], "wrong is 5.0, at position [1]"),
        (1, [1, 1], "shape"),
        ("one", 1, "It should be 1 number"),
        (["held"], ["holds"], "is held,"),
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


@pytest.fixture
def shown(monkeypatch):
    said = []
    monkeypatch.setattr(page, "display", lambda content, **_: said.append(content["text/plain"]))
    return said


@pytest.mark.parametrize(
    ("double", "words"),
    [
        (lambda x: 2 * x, "Right"),
        (lambda x: x.__imul__(2), "Right"),
        (lambda x: ..., "Not started"),
        (lambda x: None, "return"),
        (lambda x: x * x, "That is the square."),
        (lambda x: x + 2, "([3]) should give [6], and gives [5]."),
        (lambda x: x[1], "([2]) raised IndexError"),
    ],
)
def test_a_function_is_tried_on_every_case(double, words, shown):
    cases = [((np.array([2]),), [4]), ((np.array([3]),), [6])]
    check_function(double, cases, {"That is the square.": np.square})
    [said] = shown
    assert words in said and cases[0][0][0] == 2


def test_a_sealed_check_hides_its_answer_and_leaves_the_notebook_alone(shown):
    sealed, names = seal("right = 1234\ncheck(mine, right)"), {"check": check}
    run_sealed(names, sealed)
    run_sealed(names | {"mine": 1234}, sealed)
    assert "1234" not in sealed and list(names) == ["check"]
    assert shown == ["○ Run the cells above first: `mine` is not defined yet.", "✓ Right."]
