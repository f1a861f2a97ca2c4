"""The chapter on strangers: whom it scores, what it tabulates, and what its checks teach."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cuffless import companion
from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.page import display as page
from cuffless.companion.page import real_patients
from cuffless.companion.verdicts.recorded import read_results, recorded_folder
from cuffless.errors import CufflessError
from cuffless.folders import sources_folder

[CHAPTER] = [one for one in read_chapters(sources_folder()) if one.name == "strangers"]
COHORTS = {"sim000": "a", "sim001": "a-test", "sim003": "a-test", "sim004": "b-test", "sim005": "b"}


def code_cells(**values):
    return [cell for cell in CHAPTER.with_values(values).cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def ran():
    """The chapter on simulated people of whom three are held out, with nothing recorded of it."""
    names, shown = {}, []
    results = read_results(recorded_folder())
    results = replace(results, scores=results.scores.query("chapter != 'strangers'"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUFFLESS_JOBS", "1")
        patch.setattr(page, "display", lambda content, **_: shown.append(content["text/plain"]))
        patch.setattr(companion, "cohorts_of", lambda data: COHORTS)
        patch.setattr(real_patients, "read_results", lambda folder: results)
        for cell in code_cells(trees=20):
            exec(cell.source, names)
    return SimpleNamespace(names=names, shown=shown, scores=names["scores"])


def test_every_model_is_scored_on_the_held_out_people_and_on_no_others(ran):
    people = ran.scores.groupby(["calibration", "model"])["subject"].agg(set)
    assert list(people) == [{"sim001", "sim003", "sim004"}] * 17
    assert "a-test and b-test" in ran.shown[1]


def test_with_nothing_recorded_it_says_so_and_goes_on(ran):
    assert sum("The recorded run has no scores of strangers" in one for one in ran.shown) == 2
    assert ran.shown[-2:] == ["✓ Right."] * 2


def test_its_table_agrees_with_the_reports(ran):
    table = ran.names["three_questions"](ran.scores)
    for report in ran.names["reports"]:
        theirs = report.table().loc[report.model, "sbp"]
        ours = table.loc[(ran.names["QUESTIONS"][report.calibration], report.model), "SBP"]
        assert ours["MAE"] == pytest.approx(theirs["mae"])
        assert ours["Skill ratio"] == "{skill:.2f} ({skill_low:.2f}–{skill_high:.2f})".format(
            **theirs
        )


def test_shuffling_shrinks_the_error_and_score_names_the_leak(ran):
    errors = ran.names["errors_of"](ran.scores, "none").mean()
    assert errors["shuffled-trees"] < errors["boosted-trees"] / 2
    assert any("the mark of a leak" in one for one in ran.names["checked"].warnings)


def test_a_waveform_network_gets_a_row_only_if_it_ran_on_everyone(ran):
    rows = ran.scores.query("calibration == 'line' and model == 'blr'")
    nnoe = rows.assign(chapter="nnoe", model="nnoe", inputs="ecg")
    lstm = rows.assign(chapter="lstm", model="waveform-lstm", inputs="ppg")
    as_written = nnoe.assign(reading="as written", mae=99)
    elsewhere = pd.concat([nnoe, as_written, lstm.query("subject != 'sim001'")])
    real = SimpleNamespace(scores=ran.scores, results=SimpleNamespace(scores=elsewhere))
    table = ran.names["three_questions"](ran.names["with_waveform_networks"](real))
    line = table.loc["After a line"]
    assert list(line.loc["nnoe"]) == list(line.loc["blr"])
    assert "waveform-lstm" not in line.index


@pytest.mark.parametrize(
    ("cohorts", "words"),
    [
        (["icu-test", "uci-test"], "no choice was made"),
        (["icu-test", "uci"], "with these people in view"),
        ([None], "from `uci`"),
    ],
)
def test_it_says_whether_choices_were_made_on_the_recorded_people(ran, cohorts, words):
    part = {"source": "uci", "profile": "quick", "date": "2026-01-01"}
    real = SimpleNamespace(
        scores=pd.DataFrame({"cohort": cohorts}),
        part=part,
        results=SimpleNamespace(run=part),
        count=str,
    )
    assert words in ran.names["who_in_words"](real)


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("fold_of", lambda subjects, count: np.arange(len(subjects)) % count, "the leak"),
        ("fold_of", lambda subjects, count: pd.factorize(subjects)[0], "count = 2"),
        ("guess_for", lambda who, rows: rows.groupby("subject")["sbp"].median().median(), "own"),
        ("guess_for", lambda who, rows: rows["sbp"][rows["subject"] != who].median(), "outvotes"),
        ("guess_for", lambda who, rows: 130, "each other person's median"),
    ],
)
def test_a_check_names_the_usual_mistake(ran, monkeypatch, name, answer, words):
    shown = []
    monkeypatch.setattr(page, "display", lambda content, **_: shown.append(content["text/plain"]))
    [cell] = [one for one in code_cells() if "check" in one.metadata.tags and name in one.source]
    exec(cell.source, ran.names | {name: answer})
    assert words in shown[0]


@pytest.mark.parametrize("bad", [{"records": 1}, {"trees": 0}, {"leaves": 1}, {"seed": -1}])
def test_a_bad_parameter_is_refused_by_its_name(bad):
    names = {}
    with pytest.raises(CufflessError, match=f"^{next(iter(bad))} must be at least"):
        for cell in code_cells(**bad):
            exec(cell.source, names)
