"""The front page says what the recorded run found, and that run is a whole one."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from cuffless import plots
from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.builder.front_page import BLOCK, findings, unsupported
from cuffless.companion.builder.record import shrink
from cuffless.companion.papers.catalogue import CLAIMS, HEADLINE, headline_methods, headline_scores
from cuffless.companion.verdicts.recorded import final_test, read_results
from cuffless.folders import sources_folder

RECORDED = read_results(sources_folder() / "book" / "recorded")


@pytest.mark.parametrize(("file", "on_site"), [("README.md", False), ("book/index.md", True)])
def test_the_findings_are_short_plain_and_in_step_with_the_recorded_run(file, on_site):
    block = BLOCK.search((sources_folder() / file).read_text(encoding="utf-8"))[0]
    assert block == findings(RECORDED, on_site)
    assert len(block.split()) <= 200 and not re.search(r"\b[ABC]\d\b", block)
    assert block.partition("\n\n")[0].count(".") == 3


def test_the_recorded_run_bears_out_the_three_sentences_and_has_every_main_method():
    assert unsupported(RECORDED) == []
    assert list(headline_methods(RECORDED.scores)) == list(HEADLINE)


def test_the_table_gives_the_mean_over_the_held_out_people():
    rows = RECORDED.scores_of("strangers").query("calibration == 'cuff' and target == 'sbp'")
    mae = rows.groupby(["model", "subject"])["mae"].mean().groupby("model").mean()
    assert f"ago | {mae['hold']:.1f} | {mae['tracker']:.1f} |" in findings(RECORDED, False)


def test_the_recorded_run_has_every_chapter_at_the_published_sizes():
    run, scores = RECORDED.run, RECORDED.scores
    chapters = [one.name for one in read_chapters(sources_folder()) if one.name != "findings"]
    assert set(chapters) <= set(run["seconds"])
    for part in map(RECORDED.part, chapters):
        assert (part["source"], part["profile"], part["parameters"]) == ("all", "paper", {})
    assert run["unavailable"] == {} and run["warnings"] == []
    assert RECORDED.claims["claim"].tolist() == [claim.claim for claim in CLAIMS]
    assert set(RECORDED.cohort_claims["cohort"]) >= {"icu-test", "uci-test"}
    subjects = scores.groupby(["chapter", "model"])["subject"].nunique()
    assert subjects["nnoe", "nnoe"] >= 85 and subjects["lstm", "waveform-lstm"] >= 24
    assert subjects["tracking", "tracker"] == 4
    assert RECORDED.kept("double_channel", "sizes")["subject"].nunique() >= 24
    for chapter in ("deeprnn", "strangers"):
        network = final_test(RECORDED.scores_of(chapter)).query("model == 'deeprnn-4'")
        assert network["subject"].nunique() >= 85
    assert RECORDED.scores_of("deeprnn")["seed"].nunique() == 3


@pytest.mark.parametrize(
    ("model", "factor", "words"),
    [
        ("nnoe", 0.3, "did worse"),
        ("pulse-shape", 2, "help a little"),
        ("tracker", 0.1, "help a little"),
        ("boosted-trees", 0.5, "not clearly better than guessing"),
    ],
)
def test_other_scores_would_not_bear_the_sentences_out(model, factor, words):
    scores = RECORDED.scores.copy()
    scores.loc[scores["model"] == model, "mae"] *= factor
    assert unsupported(replace(RECORDED, scores=scores)) == [words]


def test_a_record_whose_beats_differ_between_two_parts_is_left_out():
    shown, scores = set(headline_scores(RECORDED.scores)["record"]), RECORDED.scores.copy()
    scores.loc[(scores["chapter"] == "nnoe") & (scores["record"] == min(shown)), "n"] += 1
    assert set(headline_scores(scores)["record"]) == shown - {min(shown)}


def test_a_recorded_picture_shrinks_once_and_keeps_its_colours(tmp_path):
    fig, ax = plots.figure()
    ax.plot(np.random.default_rng(0).normal(size=(200, 3)))
    fig.savefig(file := tmp_path / "plot.png")
    size, before = file.stat().st_size, np.asarray(Image.open(file).convert("RGB"), float)
    shrink(file)
    once = file.read_bytes()
    assert len(once) < size / 2
    assert np.abs(np.asarray(Image.open(file).convert("RGB")) - before).mean() < 2
    shrink(file)
    assert file.read_bytes() == once
