from cuffless.companion.page.findings import tally
from cuffless.companion.verdicts.recorded import agreement, read_results, recorded_folder

RECORDED = read_results(recorded_folder())


def test_a_run_agrees_within_the_tolerance_and_differs_beyond_it():
    def line(factor, claims=RECORDED.claims):
        scores = RECORDED.scores.assign(mae=factor * RECORDED.scores["mae"])
        return agreement(scores, claims, recorded_folder())

    assert "agrees" in line(1.09) and "differs" in line(1.11)
    flipped = RECORDED.claims.copy()
    flipped.loc[3, "verdict"] = "another"
    assert "differs" in line(1, flipped) and "(not A4)" in line(1, flipped)


def test_a_partial_run_is_compared_by_chapter_and_a_lost_method_counts():
    scores, none = RECORDED.scores.query("chapter == 'nnoe'"), RECORDED.claims[:0]
    assert "agrees" in agreement(scores, none, recorded_folder())
    assert "differs" in agreement(scores.query("inputs != 'ppg'"), none, recorded_folder())


def test_results_of_the_first_format_open_whole(tmp_path):
    files = {
        "run.json": '{"source": "icu", "profile": "paper"}',
        "scores.csv": "chapter,record,model,inputs,variant,seed,target,n,mae,rmse,bias,sd,subject\n"
        "nnoe,041,hold,none,,0,sbp,90,4.5,5,1,4.9,041\n",
        "claims.csv": "claim,published,measured,low,high,verdict\nA1,level,2,1,3,holds\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    old = read_results(tmp_path)
    assert old.scores[["record", "variant", "mae", "cohort"]].values.tolist() == [
        ["041", "", 4.5, "icu"]
    ]
    assert old.claims.iloc[0, :6].tolist() == ["A1", "level", 2, 1, 3, "holds"]
    assert old.claims["verdict_as_written"].isna().all() and old.cohort_claims.empty
    assert "only as written" in tally(old.claims)


def test_the_claim_that_is_true_by_construction_is_not_counted():
    words = tally(RECORDED.claims.assign(verdict="holds"))
    assert "Of 19 claims, the data support 19 (" in words and "C7" not in words
