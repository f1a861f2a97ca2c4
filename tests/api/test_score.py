"""``score``, on tables whose figures are known."""

import gzip
import json
import re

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


def test_it_says_when_a_constant_for_each_record_does_as_well():
    rows = cohort(subjects=60).rename(columns={"subject": "record"})
    rows["subject"] = rows["record"] // 3
    means = rows.groupby("record")["sbp"].transform("mean")
    report = score(estimated(rows, means))
    mae = (rows["sbp"] - means).abs().groupby(rows["subject"]).mean().mean()
    [said] = [one for one in report.warnings if "SBP, a constant for each record" in one]
    assert f"{mae:.2f} mmHg" in said and "r = 0.00" in said
    assert (
        report.summary["sbp"] == score(estimated(rows, means).drop(columns="record")).summary["sbp"]
    )
    assert "for each record" not in str(score(noisy(rows)).warnings)


def test_the_calibration_line_is_refused_with_advice(capsys):
    assert main(["score", "predictions.csv", "--calibration", "line"]) == 1
    assert "choose the calibration 'cuff'" in capsys.readouterr().err


def test_clearly_beats_agrees_with_the_skills_interval():
    verdicts = set()
    for seed in range(25):
        report = score(noisy(cohort(seed, subjects=4), sd=9, seed=seed + 100))
        [said] = [one for one in report.warnings[0].split(" It ") if "(first)" in one]
        assert ("clearly beats" in said) == (report.intervals["sbp"][1] < 1)
        verdicts.add("clearly beats" in said)
    assert verdicts == {True, False}


def test_perfect_predictions_beat_every_rival_and_raise_a_doubt():
    rows = cohort(subjects=2)
    report = score(rows.assign(sbp_estimate=rows["sbp"], dbp_estimate=rows["dbp"]))
    words = " ".join(report.warnings)
    assert "clearly beats" in words and "not clearly" not in words and "no copy" in words
    assert "does no better" not in words and report.intervals["sbp"] == (0, 0)


def test_one_row_for_each_subject_has_a_skill_only_against_the_others():
    rows = noisy(cohort()).groupby("subject").head(1)
    report = score(rows)
    assert not re.search(r"\b(inf|nan)\b", str(report), re.IGNORECASE)
    assert "Each subject has one row" in str(report.warnings)
    assert report.summary["sbp"]["skill"] is None and report.plot().axes
    assert not np.isinf(report.table().select_dtypes("number")).any(axis=None)
    assert score(rows, "none").intervals["sbp"][1] < 1


def test_some_subjects_with_one_row_leave_an_interval():
    rows = noisy(cohort(subjects=5))
    report = score(rows[(rows["subject"] > 1) | ~rows["subject"].duplicated()])
    assert 0 < report.intervals["sbp"][0] < report.skill["sbp"] < report.intervals["sbp"][1] < 9


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0,0,0,120,80,5", "has 0 for sbp"),
        ("0,120,999,120,80,5", "has 999 for dbp"),
        ("0,80,120,120,80,5", "has an sbp that is not above"),
        ("0,120,80,0,0,5", "has the estimate 0/0"),
        ("0,120,80,120,80,", "has no time_s"),
        ("0,120,80,#DIV/0!,80,5", "has '#DIV/0!' for sbp_estimate"),
        ("0,120,80,inf,80,5", "has 'inf'"),
        ("0,120,5,80,120,80,5", "has more than 6 cells"),
        (",120,80,120,80,5", "has no subject"),
        ("Average,120,80,120,80,5", "is a summary ('Average')"),
        ("Grand Total:,9120,6080,9120,6080,", "is a summary"),
    ],
)
@pytest.mark.parametrize("at", [1, 1000])
def test_a_bad_row_costs_that_row_and_is_counted_and_named(line, cause, at, tmp_path):
    rows = noisy(cohort(subjects=3)).assign(time_s=lambda table: 10 * table.index)
    lines = rows.to_csv(index=False).splitlines()
    lines.insert(at, line)
    (file := tmp_path / "one bad row.csv").write_text("\n".join(lines))
    found = score(file).summary
    assert found["sbp"] == pytest.approx(score(rows).summary["sbp"])
    assert (found["subjects"], found["rows"], found["left_out"]) == (3, len(rows), 1)
    assert f"1 bad row: row {lines.index(line) + 1} {cause}" in " ".join(found["warnings"])


def test_bad_rows_leave_several_models_in_step():
    a = noisy(cohort(subjects=3)).assign(model="a")
    b = a.assign(model="b", sbp=a["sbp"].mask(a.index == 2, 0))
    total = a.head(1).assign(model="Total", subject=None)
    report = score(pd.concat([a, b, total]))
    assert report.summary["sbp"] == pytest.approx(score(a.drop(2)).summary["sbp"])
    assert report.summary["left_out"] == 2 and "Total" not in set(report.scores["model"])


def test_a_person_called_max_and_a_wild_estimate_are_kept():
    rows = noisy(cohort(subjects=3)).astype({"subject": str})
    rows.loc[0, ["subject", "sbp_estimate"]] = "Max", -999
    found = score(rows).summary
    assert (found["subjects"], found["left_out"]) == (4, 0)
    assert "in 1 row, first in row 1, and is scored" in str(found["warnings"])


@pytest.mark.parametrize(
    "scale",
    [lambda x: x / 200, lambda x: (x - x.mean()) / x.std(), lambda x: x / 7.5, lambda x: 10 * x],
)
def test_estimates_on_another_scale_are_refused(scale):
    rows = cohort()
    with pytest.raises(CufflessError, match=r"typical sbp_estimate.*cannot be mmHg.*kPa"):
        score(rows.assign(sbp_estimate=scale(rows["sbp"]), dbp_estimate=scale(rows["dbp"])))


def test_the_hints_for_no_header_and_for_sbp_alone_lead_to_a_score(tmp_path):
    rows, file = noisy(cohort(subjects=3)), tmp_path / "predictions.csv"
    for separator in ",;\t":
        rows.to_csv(file, sep=separator, header=False, index=False)
        with pytest.raises(CufflessError, match="columns are not named; start it with"):
            score(file)
    alone = rows[["subject", "sbp", "sbp_estimate"]]
    with pytest.raises(CufflessError, match="add these two columns and leave them empty"):
        score(alone)
    alone.assign(dbp="", dbp_estimate="").to_csv(file)
    report = score(file)
    assert report.summary["sbp"] == pytest.approx(score(rows).summary["sbp"])
    assert str(report) and len(report.table()) == 4 and report.plot().axes


@pytest.mark.parametrize("text", ["1,201.5", "1.201,5", "1\xa0201,5", "1'201.5", "\uff11201.5"])
def test_a_time_may_have_marks_between_thousands(text):
    rows = noisy(cohort(subjects=1)).head(2).assign(time_s=["0", text])
    assert score(rows).predictions["time_s"].max() == 1201.5


def test_a_good_model_on_too_few_people_is_not_called_a_recogniser():
    rows = noisy(cohort(subjects=2), sd=5).assign(record=lambda table: table.index // 10)
    words = " ".join(score(rows).warnings)
    assert "not clearly beat" in words and "no better" not in words and "as well" not in words
