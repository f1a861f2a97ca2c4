"""``score``, on tables whose figures are known."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from cuffless import score
from cuffless.cli import main
from cuffless.errors import CufflessError

HEADER = "subject,sbp,dbp,sbp_estimate,dbp_estimate\n"


def cohort(seed=0, subjects=30, swing=12):
    """References of people who differ, each with another number of rows."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), rng.integers(5, 40, subjects))
    sbp = rng.normal(125, 20, subjects)[subject] + rng.normal(0, swing, len(subject))
    return pd.DataFrame({"subject": subject, "sbp": sbp.round(1), "dbp": (sbp / 2).round(1)})


def estimated(rows, sbp):
    return rows.assign(sbp_estimate=sbp, dbp_estimate=sbp / 2)


def noisy(rows, sd=3, seed=1):
    return estimated(
        rows, (rows["sbp"] + np.random.default_rng(seed).normal(2, sd, len(rows))).round()
    )


@pytest.mark.parametrize("seed", range(4))
def test_each_figure_is_what_a_plain_loop_gives(seed):
    rows = noisy(cohort(seed, subjects=5 + seed))
    rows.loc[rows.sample(7, random_state=seed).index, ["sbp_estimate", "dbp_estimate"]] = np.nan
    timed = rows.assign(time_s=10.0 * rows.index).sample(frac=1, random_state=seed)
    found, rows = score(timed).summary, rows.dropna()
    people = [own for _, own in rows.groupby("subject")]

    def mae(estimate):
        return np.mean([np.abs(estimate(own) - own["sbp"]).mean() for own in people])

    error = rows["sbp_estimate"] - rows["sbp"]
    centred = pd.concat(own - own.mean() for own in people)
    expected = {
        "mae": mae(lambda own: own["sbp_estimate"]),
        "bias": error.mean(),
        "sd": error.std(),
        "others": mae(lambda own: np.median([p["sbp"].median() for p in people if p is not own])),
        "first": mae(lambda own: own["sbp"].iloc[0]),
        "own_mean": mae(lambda own: own["sbp"].mean()),
        "within_subject_r": centred["sbp"].corr(centred["sbp_estimate"]),
        "within_subject_sd": centred["sbp"].std(ddof=0),
    }
    assert found["sbp"] == pytest.approx(expected | {"skill": expected["mae"] / expected["first"]})
    assert found["left_out"] == 7 and found["rows"] == len(rows)
    assert score(timed, "none").skill["sbp"] == pytest.approx(expected["mae"] / expected["others"])


def test_its_sentences_tell_a_good_model_from_a_recogniser_and_from_a_guess():
    rows = cohort()
    good = " ".join(score(noisy(rows)).warnings)
    assert (
        "clearly beats" in good and "not clearly" not in good and "follow those changes (" in good
    )
    assert "only recognises" not in good and "too little" not in good
    recogniser = score(estimated(rows, rows.groupby("subject")["sbp"].transform("mean")), "none")
    words = " ".join(recogniser.warnings)
    assert (
        "only recognises people" in words and "leak" in words and "do not clearly follow" in words
    )
    assert recogniser.summary["sbp"]["within_subject_r"] == 0
    guess = " ".join(score(estimated(rows, 170.0), "none").warnings)
    assert "is clearly worse than the other" in guess and "leak" not in guess
    assert "too little to test" in " ".join(score(noisy(cohort(swing=2))).warnings)


def test_several_models_are_scored_on_the_rows_that_they_share():
    rows = cohort().assign(time_s=lambda table: table.index)
    a, b = noisy(rows).assign(model="a"), noisy(rows, sd=9).assign(model="b")[3:]
    report = score(pd.concat([a, b.sample(frac=1, random_state=0)]))
    assert report.model == "a" and report.summary["left_out"] == 3
    assert report.summary["sbp"] == pytest.approx(score(a[3:]).summary["sbp"])
    assert report.compare("a", "b").loc["sbp", "high"] < 0
    assert len(report.table()) == 10 and report.plot().axes and report.bland_altman("b").axes
    with pytest.raises(CufflessError, match="different references"):
        score(pd.concat([a, b]).drop(columns="time_s"))


@pytest.mark.parametrize(
    "rows",
    ["a,120,80,120,80\n", "a,120,80,121,81\na,124,82,122,80\n", "a,120,80,121,\nb,140,90,130,\n"],
)
def test_a_tiny_table_gives_valid_json_and_its_files(rows, tmp_path, capsys):
    (file := tmp_path / "predictions.csv").write_text(HEADER + rows)
    assert main(["score", str(file), "--json", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["sbp"]["mae"] >= 0 and "warning" not in printed.err
    assert file.read_text() == HEADER + rows and (tmp_path / "report.png").is_file()
    assert str(score(file))


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: rows.to_csv().encode("utf-8-sig"),
        lambda rows: rows.to_csv(sep=";", decimal=",", index=False).encode("cp1252"),
        lambda rows: rows.to_csv(sep="\t", index=False, lineterminator="\r\n").encode("utf-16"),
        lambda rows: rows.to_csv(sep=" ", index=False).encode(),
        lambda rows: ("My results\n\n" + rows.to_csv(index=False, quoting=1)).encode(),
        lambda rows: gzip.compress(rows.to_csv(index=False).encode()),
        lambda rows: rows.rename(columns=lambda c: c.upper().replace("_", " ")).to_csv().encode(),
        lambda rows: rows.rename(columns={"sbp": "SBP (mmHg)"}).to_csv(index=False).encode(),
    ],
)
def test_a_file_is_read_as_people_save_it(save, tmp_path):
    rows = noisy(cohort(subjects=4))
    rows["subject"] = rows["subject"].map({0: "01", 1: "1", 2: "NA", 3: "Zoé"})
    (file := tmp_path / "saved.csv").write_bytes(save(rows))
    found = score(file).summary
    assert found["subjects"] == 4 and found["sbp"] == pytest.approx(score(rows).summary["sbp"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "subject,sbp,dbp,sbp_pred,dbp_pred\na,1,2,3,4",
            "no column sbp_estimate.*sbp_pred.*rename",
        ),
        (HEADER + "a,120,80,121,81\na,120,80,high,81", "row 3 has 'high' for sbp_estimate"),
        (HEADER + "a,120,80,inf,81", "row 2 has 'inf'"),
        (HEADER + "a,120,5,80,5,121,81", "row 2 has more than 5 cells"),
        (HEADER + ",120,80,121,81", "row 2 has no subject"),
        (HEADER + "a,120,80,81,121", "swap the two names"),
        (HEADER + "a,0.6,0.4,0.6,0.4", "cannot be mmHg"),
        (HEADER + "a,120,80,,", "no estimate at all"),
        (HEADER, "no rows"),
        ("", "empty"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(text, cause, tmp_path):
    (file := tmp_path / "bad.csv").write_text(text)
    with pytest.raises(CufflessError, match=cause):
        score(file)


def test_an_interval_over_very_many_subjects_is_the_usual_one():
    values = np.random.default_rng(0).normal(size=20_000)
    from cuffless.protocol.metrics import interval

    found = interval(pd.Series(values).rename_axis("subject"))
    assert found.high - found.value == pytest.approx(1.96 / np.sqrt(20_000), rel=0.1)
