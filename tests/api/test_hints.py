"""What ``evaluate`` says to someone who has misunderstood it, or may misread its report."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import cuffless
from cuffless import Learner, evaluate
from cuffless.errors import CufflessError


@pytest.fixture(scope="module")
def people():
    made = [cuffless.simulate(seed, 170, swing_mmhg=9).recording for seed in range(3)]
    return [replace(one, name=f"visit{i}", subject=f"s{i}") for i, one in enumerate(made)]


def constant(calibration, later):
    return np.tile([120.0, 70.0], (len(later.beats), 1))


def learn(others):
    return constant


def for_a_line(calibration, later):
    return np.tile(calibration.beats[["sbp", "dbp"]].mean(), (len(later.beats), 1))


@pytest.mark.parametrize(
    ("model", "calibration", "hint"),
    [
        (learn, "none", r"give cuffless.Learner\(learn\)"),
        (lambda others, epochs=3: constant, "line", "returned a function.*Learner"),
        (Learner(constant), "none", "without Learner"),
        (for_a_line, "none", "calibration is None, so learn from other people in a Learner"),
        (for_a_line, "cuff", "only pressures are in calibration.readings"),
        (lambda known, later: known.beats.sbp, "cuff", "calibration.readings"),
        (lambda known, later: known.recording.abp.values, "cuff", "calibration.readings"),
        (lambda known, later: later.beats["typo"], "cuff", r"'typo' \(.*\)\.$"),
    ],
)
def test_a_model_of_the_wrong_kind_gets_a_hint(people, model, calibration, hint):
    with pytest.raises(CufflessError, match=hint):
        evaluate(model, people, calibration=calibration)


@pytest.mark.parametrize("name", ["recording", "visit{}"])
@pytest.mark.parametrize(
    ("model", "calibration"),
    [(constant, "none"), (Learner(learn), "cuff"), (Learner(learn), "line")],
)
def test_recordings_without_a_subject_get_a_warning(people, name, model, calibration):
    unknown = [replace(one, name=name.format(i), subject="") for i, one in enumerate(people)]
    with pytest.warns(UserWarning, match="No subject is given for 3 recordings.*subject=") as seen:
        evaluate(model, unknown, calibration=calibration)
    assert seen[0].filename == __file__


def test_there_is_no_such_warning_where_nothing_can_leak(people):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        evaluate(Learner(learn), people, calibration="none")
        evaluate(Learner(learn), cuffless.load("simulated")[:2], calibration="none")
        evaluate(constant, [replace(one, subject="") for one in people], calibration="cuff")


@pytest.mark.parametrize(("every_min", "is_said"), [(15, True), (1, False)])
def test_the_report_says_when_no_record_holds_a_second_reading(people, every_min, is_said):
    report = evaluate(constant, people, calibration="cuff", every_min=every_min)
    assert ("No record holds a second reading" in " ".join(str(report).split())) == is_said


def test_the_better_baseline_has_no_interval_against_itself(people):
    table = evaluate(constant, people).table().xs("sbp", level="target")
    better = table.loc[["hold", "mean"], "mae"].idxmin()
    ends = table[["skill_low", "skill_high"]]
    assert table.loc[better, "skill"] == 1 and ends.loc[better].isna().all()
    assert ends.drop(better).notna().all(axis=None)
