import json

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from cuffless.companion import Page, Recorded, network_data, results_table, score_estimates, table
from cuffless.companion.page import display as page
from cuffless.companion.page.links import FOR_SITE, link
from cuffless.companion.verdicts.recorded import recorded_folder
from cuffless.errors import CufflessError
from cuffless.protocol.scoring import Estimate, no_answer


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


def test_a_table_formats_each_kind_of_value(shown, monkeypatch):
    monkeypatch.setenv(FOR_SITE, "1")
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


@pytest.mark.parametrize(
    ("data", "origin", "columns"),
    [
        ("simulated", "Simulated", ["Ours"]),
        ("uci", "Real patients", ["Ours", "Paper"]),
        ("./simulated", "Your own recordings", ["Ours", "Paper"]),
    ],
)
def test_a_page_takes_its_label_from_the_data(shown, data, origin, columns):
    Page(data).table(pd.DataFrame({"Ours": [1], "Paper": [2]}), "Errors.")
    assert soup(shown).figcaption.text == f"{origin}. Errors." and grid(shown)[0] == columns
    Page(data).say("It works.")
    assert shown[-1]["text/markdown"] == f"**{origin}.** It works."


def test_one_records_score_is_that_of_the_estimate(shown, cases):
    case = cases[0]
    Page("simulated").score(case, "mine", case.beats[["sbp", "dbp"]] + 30)
    assert "by 30.00 mmHg" in shown[-1]["text/markdown"] and "loses" in shown[-1]["text/markdown"]
    Page("simulated").score(case, "mine", case.waveform("abp"))
    assert "wins" in shown[-1]["text/markdown"]
    for estimate, words in [(np.ones(5), "shape"), (no_answer(case)[:, :2], "no number")]:
        with pytest.raises(CufflessError, match=words):
            Page("simulated").score(case, "mine", estimate)


def test_failed_fits_never_pass_for_a_models_own_errors(cases):
    def estimate(case, model, fails):
        return Estimate(
            case, model, "ecg", no_answer(case), notes={"failure": "x"} if fails else {}
        )

    estimates = [estimate(case, "all", True) for case in cases]
    estimates += [estimate(case, "one", case is cases[0]) for case in cases]
    found = results_table(score_estimates(estimates))
    assert found.loc["all (3 of 3 fits failed)"].isna().all()
    assert found.loc["one (1 of 3 fits failed)"].notna().all()


def test_a_link_leads_to_the_workbook_that_is_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert link("a < b", "nnoe.html#top") == "a &lt; b"
    (tmp_path / "06_nnoe.ipynb").touch()
    assert link("NNOE", "nnoe.html#top") == '<a href="06_nnoe.ipynb">NNOE</a>'


def test_words_on_a_verdict_give_way_when_the_run_does_not_bear_them_out(shown, capsys):
    real = Recorded("findings")
    real.verdict("B3", "holds", "sensors", "Our own words.")
    assert "Our own words." in shown[-1]["text/markdown"] and not capsys.readouterr().err
    for verdict, true in [("does not hold", True), ("holds", False)]:
        real.verdict("B3", verdict, "sensors", "Our own words.", true)
        assert "Our own" not in shown[-1]["text/markdown"] and "B3" in capsys.readouterr().err


def test_a_sensor_that_is_not_there_is_named(cases):
    with pytest.raises(CufflessError, match="no sensor 'PPG'. This record has ecg and ppg"):
        network_data(cases[0], "PPG")
