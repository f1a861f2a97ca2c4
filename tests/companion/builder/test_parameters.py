import pytest

from cuffless.companion.builder.parameters import assign, declared_types
from cuffless.errors import CufflessError

TYPES = declared_types(
    """
data = "simulated"
hidden: int | None = None  # units
units: list[int] | None = None
records: list[str] | None = None
recording: str | None = None
formula = "a = b"
offset = -0.5
shuffle = True
cutoffs_hz = [1, 2.5]
"""
)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("hidden", "20", 20),
        ("hidden", "None", None),
        ("units", "8,16", [8, 16]),
        ("units", "[8, 16]", [8, 16]),
        ("units", "8", [8]),
        ("records", "041,055", ["041", "055"]),
        ("records", '["a,b", "041"]', ["a,b", "041"]),
        ("records", "none", None),
        ("recording", "041", "041"),
        ("formula", "true", "true"),
        ("offset", "3", 3.0),
        ("shuffle", "false", False),
        ("cutoffs_hz", "3", [3.0]),
    ],
)
def test_a_value_gets_the_declared_type(name, text, expected):
    assert repr(assign({name: text}, {"one": TYPES})["one"][name]) == repr(expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [("hidden", "2.5"), ("units", "8,x"), ("units", "[]"), ("offset", "nan"), ("shuffle", "2")],
)
def test_a_wrong_type_is_refused(name, text):
    with pytest.raises(CufflessError, match=f"-p {name}: chapter one needs"):
        assign({name: text}, {"one": TYPES})


def test_a_value_reaches_only_the_chapters_that_declare_it():
    values = assign({"hidden": "3"}, {"one": TYPES, "two": {"seed": "int"}})
    assert values == {"one": {"hidden": 3}, "two": {}}


def test_the_source_has_its_own_flag():
    with pytest.raises(CufflessError, match="use --data"):
        assign({"data": "icu"}, {"one": TYPES})
