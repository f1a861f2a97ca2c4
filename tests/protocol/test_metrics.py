import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cuffless.companion.verdicts.rules import FAILS, HOLDS, OPEN, UNTESTABLE, Margin, judge
from cuffless.protocol.metrics import Interval, errors, interval, skill, summary, within_fences


def by_subject(values, subjects=None):
    return pd.Series(values, pd.Index(subjects or range(len(values)), name="subject"))


def test_errors_of_a_worked_example():
    found = errors([103, 96, 100, 105], [100, 100, 100, 100])
    assert (found.n, found.sse, found.mae, found.bias) == (4, 50, 3, 1)
    assert (found.rmse, found.sd) == pytest.approx((np.sqrt(12.5), np.sqrt(46 / 3)))


@pytest.mark.parametrize("estimate", [[1, np.nan], [[1], [2]]])
def test_a_missing_or_misshapen_estimate_is_refused(estimate):
    with pytest.raises(ValueError):
        errors(estimate, [1, 2])


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(0).normal(size=8)
    found = interval(by_subject(values))
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.02)


def test_more_records_of_the_same_subjects_do_not_narrow_it():
    values = np.random.default_rng(0).normal(size=8)
    once, often = interval(by_subject(values)), interval(by_subject([*values] * 9, [*range(8)] * 9))
    assert (often.low, often.subjects) == (pytest.approx(once.low), 8)


def test_skill_is_a_ratio_of_means_against_the_better_baseline():
    maes = {"hold": (1, 7), "mean": (5, 5), "blr": (1, 3)}
    rows = [(m, r, r, mae) for m, pair in maes.items() for r, mae in zip("ab", pair, strict=True)]
    scores = pd.DataFrame(rows, columns=["model", "subject", "record", "mae"])
    scores = scores.assign(inputs="", variant="", target="sbp")
    assert skill(scores, "sbp", model="blr").value == pytest.approx(0.5)
    assert summary(scores, targets=["sbp"])["sbp skill"].tolist() == [1, 1.25, 0.5]


def test_tukeys_fences():
    assert within_fences(pd.Series([1, 2, 3, 4, 7])).tolist() == [1, 2, 3, 4, 7]
    assert within_fences(pd.Series([1, 2, 3, 4, 7.1])).tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("second", "subjects", "to_hold", "verdict", "deciding"),
    [
        ((0.5, 9), 10, 3, HOLDS, "second"),
        ((-1, 9), 10, 3, OPEN, "second"),
        ((np.nan, np.nan), 10, 3, OPEN, "first"),
        ((-3, -1), 10, 3, FAILS, "second"),
        ((-3, -1), 2, 3, UNTESTABLE, "second"),
        ((2, 9), 10, 85, UNTESTABLE, "first"),
        ((-3, -1), 10, 85, FAILS, "second"),
    ],
)
def test_a_verdict_follows_its_weakest_comparison(second, subjects, to_hold, verdict, deciding):
    bounds = {"first": (1, 2), "second": second}
    margins = [Margin(name, Interval(np.mean(b), *b, subjects)) for name, b in bounds.items()]
    found, margin = judge(margins, to_hold)
    assert (found, margin.comparison) == (verdict, deciding)


def test_a_missing_margin_does_not_hide_a_failure():
    margins = [Margin("", Interval(value, value, value, 9)) for value in (np.nan, -1)]
    assert judge(margins)[0] == FAILS
