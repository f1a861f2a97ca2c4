"""The README says what the recorded run found, and that run is a whole one."""

from dataclasses import replace

import numpy as np
from PIL import Image

from cuffless import plots
from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.builder.readme import BLOCK, headline, shrink
from cuffless.companion.papers.catalogue import CLAIMS, HEADLINE, headline_scores
from cuffless.companion.verdicts.recorded import final_test, read_results
from cuffless.folders import sources_folder
from cuffless.protocol.metrics import BASELINES

RECORDED = read_results(sources_folder() / "book" / "recorded")


def test_the_readme_is_in_step_with_the_recorded_run():
    readme = (sources_folder() / "README.md").read_text(encoding="utf-8")
    assert BLOCK.search(readme)[0] == headline(RECORDED)
    absent = [label for label in HEADLINE if f"| {label} |" not in readme]
    # The linear filter is fitted with paper B's networks, from their part on `all` onwards.
    is_awaited = RECORDED.part("double_channel")["source"] != "all"
    assert absent == (["A linear filter, treated as NNOE's best chance"] if is_awaited else [])


def test_the_headline_is_the_mean_over_the_records_of_the_final_test():
    rows = RECORDED.scores.query("chapter == 'beyond' and model == 'pulse-shape'")
    networks = headline_scores(final_test(RECORDED.scores))["record"]
    assert set(networks) <= set(final_test(RECORDED.scores_of("nnoe"))["record"])
    mae = rows[rows["record"].isin(networks)].groupby("target")["mae"].mean()
    assert f"`pulse-shape` | {mae['sbp']:.1f}/{mae['dbp']:.1f} |" in headline(RECORDED)


def test_the_recorded_run_has_every_chapter_at_the_published_sizes():
    run, scores = RECORDED.run, RECORDED.scores
    chapters = [one.name for one in read_chapters(sources_folder()) if one.name != "findings"]
    assert set(chapters) <= set(run["seconds"])
    for part in map(RECORDED.part, chapters):
        assert (part["profile"], part["parameters"]) == ("paper", {})
    assert run["unavailable"] == {} and run["warnings"] == []
    assert RECORDED.claims["claim"].tolist() == [claim.claim for claim in CLAIMS]
    assert set(RECORDED.cohort_claims["cohort"]) >= {"icu-test", "uci-test"}
    subjects = scores.groupby(["chapter", "model"])["subject"].nunique()
    assert subjects["nnoe", "nnoe"] >= 45 and subjects["lstm", "waveform-lstm"] >= 24
    assert subjects["tracking", "tracker"] == 4
    assert RECORDED.kept("double_channel", "sizes")["subject"].nunique() >= 24
    for chapter in ("deeprnn", "strangers"):
        network = final_test(RECORDED.scores_of(chapter)).query("model == 'deeprnn-4'")
        assert network["subject"].nunique() >= 85
    assert RECORDED.scores_of("deeprnn")["seed"].nunique() == 3


def test_the_first_sentence_follows_the_scores():
    def first_sentence(factor):
        scores = RECORDED.scores.copy()
        scores.loc[~scores["model"].isin(BASELINES), "mae"] *= factor
        assert len(headline_scores(scores))
        return " ".join(headline(replace(RECORDED, scores=scores)).partition("\n\n")[0].split())

    assert "none clearly beats" in first_sentence(
        5
    ) and "`pulse-shape`, does not." in first_sentence(5)
    assert "none" not in first_sentence(0.1) and "NNOE, as written" in first_sentence(0.1)


def test_the_ridge_stands_beside_the_network():
    def words(factor):
        scores = RECORDED.scores.copy()
        scores.loc[scores["model"] == "blr", "mae"] *= factor
        return " ".join(headline(replace(RECORDED, scores=scores)).split())

    assert "clearly the better for SBP and DBP" in words(3)
    assert "not clearly the better" in words(0.8)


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
