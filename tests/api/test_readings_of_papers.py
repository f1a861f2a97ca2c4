"""``reading=`` chooses between a paper's model as written and at its best chance."""

import numpy as np
import pytest

import cuffless
from cuffless.cli import main
from cuffless.errors import CufflessError

RECORDING = cuffless.simulate(0, 150).recording
DEFAULTS = {"nnoe": "best chance", "deeprnn-2": "as written", "blr": "as written"}


def own_rows(report):
    return report.scores[report.scores["model"] == report.model]


@pytest.mark.parametrize(("model", "default"), DEFAULTS.items())
def test_each_reading_is_another_model_and_the_report_names_it(model, default):
    reports = {
        reading: cuffless.evaluate(model, [RECORDING], reading=reading)
        for reading in (None, "as written", "best chance")
    }
    assert own_rows(reports[None]).equals(own_rows(reports[default]))
    assert set(own_rows(reports[None])["reading"]) == {default}
    assert reports["as written"].skill != reports["best chance"].skill
    assert f"{model} ran as written, under the profile quick" in str(reports["as written"])
    assert f"{model} ran at its best chance" in str(reports["best chance"])


def test_estimate_takes_a_reading_and_says_which_it_used():
    earlier, later = RECORDING.between(0, 120), RECORDING.between(120, np.inf)
    written = cuffless.estimate(later, earlier, "deeprnn-2")
    best = cuffless.estimate(later, earlier, "deeprnn-2", reading="best chance")
    assert (written.attrs["reading"], best.attrs["reading"]) == ("as written", "best chance")
    assert "2 layers of 24 units" in best.attrs["settings"]
    assert not np.allclose(written["sbp"], best["sbp"], equal_nan=True)


@pytest.mark.parametrize(
    ("model", "reading", "cause"),
    [
        ("nnoe", "kindly", "Unknown reading 'kindly'"),
        ("pulse-shape", "best chance", "only one reading"),
        (lambda calibration, later: None, "best chance", "paper's model"),
    ],
)
def test_a_reading_that_means_nothing_is_refused(model, reading, cause):
    with pytest.raises(CufflessError, match=cause):
        cuffless.evaluate(model, [RECORDING], reading=reading)


def test_the_flag_needs_no_quotes(capsys):
    assert main(["evaluate", "kalman", "--reading", "best-chance"]) == 0
    assert "at its best chance" in capsys.readouterr().out
