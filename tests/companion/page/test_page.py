import json

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from cuffless.companion import table
from cuffless.companion.page import display as page
from cuffless.companion.verdicts.recorded import recorded_folder


@pytest.fixture
def shown(monkeypatch):
    """What was displayed: each output's bundle, with its metadata."""
    outputs = []
    monkeypatch.setattr(page, "display", lambda data, **rest: outputs.append(data | rest))
    return outputs


def soup(shown):
    return BeautifulSoup(shown[-1]["text/html"], "html.parser")


def grid(shown):
    return [[cell.text for cell in row.children] for row in soup(shown).find_all("tr")]


def test_say_removes_indentation(shown):
    page.say("""One
        two.

        Three.
    """)
    assert shown[0]["text/markdown"].strip() == "One\ntwo.\n\nThree."


@pytest.mark.parametrize("name", ["*a*_b_", "<b>&amp;", "[x](y)", "`c` | $d$ \\", "# 1. é"])
def test_a_name_stays_text(name):
    rendered = BeautifulSoup(MarkdownIt().render(page.text(name)), "html.parser")
    assert rendered.p.text == name
    assert not rendered.p.find_all()


def test_a_notice_is_plain_text(shown):
    page.notice("Simulated <data>")
    assert soup(shown).div.text == "Simulated <data>"


def test_a_figure_has_its_caption_alt_text_and_size(shown):
    fig = Figure(figsize=(4, 2), layout="constrained")
    fig.subplots().plot([0, 1])
    page.show(fig, "SBP <  140", 'A "line"')
    figure = soup(shown).figure
    assert figure.figcaption.text == "SBP < 140"
    assert figure.img["alt"] == 'A "line"'
    assert int(figure.img["width"]) == pytest.approx(400, abs=20)


def test_a_table_formats_each_kind_of_value(shown):
    frame = pd.DataFrame(
        {"record": ["041", "<i>"], "n": [3, np.nan], "mae": [1.0, -2.346], "bias": [-1e-9, np.inf]}
    )
    table(frame, "Errors", links={"041": "nnoe.html"})
    assert grid(shown) == [
        ["record", "n", "mae", "bias"],
        ["041", "3", "1.00", "0.00"],
        ["<i>", "–", "−2.35", "∞"],
    ]
    assert [(link.text, link["href"]) for link in soup(shown)("a")] == [("041", "nnoe.html")]


def test_a_table_merges_repeated_labels(shown):
    rows = pd.MultiIndex.from_tuples([("nnoe", "ecg"), ("nnoe", "ppg")], names=["model", "inputs"])
    columns = pd.MultiIndex.from_product([["MAE"], ["SBP", "DBP"]])
    table(pd.DataFrame([[1.26, 2], [3, 4]], rows, columns), "Errors", digits=1)
    assert grid(shown) == [
        ["", "", "MAE"],
        ["model", "inputs", "SBP", "DBP"],
        ["nnoe", "ecg", "1.3", "2"],
        ["ppg", "3.0", "4"],
    ]
    assert soup(shown).find("th", string="MAE")["colspan"] == "2"
    assert soup(shown).find("th", string="nnoe")["rowspan"] == "2"


def test_published_rows_are_invisible_and_valid_json(shown):
    frame = pd.DataFrame({"claim": ["A1"], "low": np.nan, "high": np.inf, "n": np.int64(3)})
    page.publish("claims", frame.set_index("claim"))
    assert shown[0]["text/html"] == shown[0]["text/plain"] == ""
    assert json.loads(json.dumps(shown[0]["metadata"]["cuffless"], allow_nan=False)) == {
        "name": "claims",
        "columns": ["claim", "low", "high", "n"],
        "rows": [["A1", None, "inf", 3]],
    }
    with pytest.raises(ValueError, match="'scores', 'claims'"):
        page.publish("score", frame)


def test_the_recorded_run_lies_among_the_sources():
    assert (recorded_folder().parents[1] / "_toc.yml").is_file()
