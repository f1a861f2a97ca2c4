"""How often a verdict is wrong, by simulation, and the numbers that stand beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cuffless.companion.verdicts import rules as verdicts
from cuffless.companion.verdicts.comparisons import gain
from cuffless.companion.verdicts.rules import FAILS, HOLDS, Margin, judge
from cuffless.protocol.metrics import interval


def margin(values, published=np.nan):
    index = pd.RangeIndex(len(values), name="subject")
    return Margin("", interval(pd.Series(values, index)), published)


@pytest.mark.parametrize(("subjects", "fenced"), [(4, False), (24, True), (55, False)])
def test_a_false_claim_holds_in_at_most_one_cohort_in_twenty(subjects, fenced):
    """Two equal methods, with skewed errors, several records of a subject, and luck per seed."""
    rng, found = np.random.default_rng(subjects), []
    for _ in range(300):
        subject = np.repeat(np.arange(subjects), rng.geometric(0.5, subjects))
        record, seed = (a.ravel() for a in np.indices((len(subject), 3)))
        rows = pd.DataFrame({"subject": subject[record], "record": record, "seed": seed})
        level = rng.lognormal(1.2, 0.5, subjects)[subject[record]]
        luck = [(subjects, subject[record], 0.3), (len(subject), record, 0.2), (3, seed, 0.03)]
        own, theirs = (
            rows.assign(mae=level * np.prod([rng.lognormal(0, s, n)[at] for n, at, s in luck], 0))
            for _ in range(2)
        )
        found.append(judge([Margin("", gain(own, theirs, "mae", fenced))])[0])
    assert found.count(HOLDS) + found.count(FAILS) > 0
    assert max(found.count(HOLDS), found.count(FAILS)) <= 0.05 * len(found)


def test_many_comparisons_do_not_refute_a_claim_by_luck():
    rng = np.random.default_rng(0)
    cohorts = [[margin(rng.normal(size=8)) for _ in range(20)] for _ in range(60)]
    assert np.mean([any(m.interval.high < 0 for m in one) for one in cohorts]) > 0.25
    assert np.mean([judge(one)[0] == FAILS for one in cohorts]) <= 0.05


def test_the_p_value_is_students():
    values = np.random.default_rng(0).normal(0.6, 1, 30)
    expected = stats.ttest_1samp(values, 0).pvalue
    assert verdicts.p_value([margin(values)], HOLDS) == pytest.approx(expected, rel=0.25)
    assert verdicts.p_value([margin(-values)] * 3, FAILS) == pytest.approx(3 * expected, rel=0.25)


def test_holm_steps_down_and_stops_at_the_first_miss():
    assert verdicts.holm([0.04, 0.01, 0.02]) == [True, True, True]
    assert verdicts.holm([0.04, 0.01, 0.03]) == [False, True, False]


def test_the_subjects_needed_show_the_published_margin_four_times_in_five():
    values = 2 * stats.zscore(np.random.default_rng(0).normal(size=20), ddof=1)
    n = verdicts.subjects_needed([margin(values, published=1), margin(values, published=3)])
    power = stats.nct.sf(stats.t.ppf(0.975, n - 1), n - 1, np.sqrt(n) / 2)
    assert power == pytest.approx(0.8, abs=0.03)
    assert np.isnan(verdicts.subjects_needed([margin(values)]))


@pytest.mark.parametrize(
    ("size", "expected"), [(2, "ruled out"), (0.3, "compatible"), (np.nan, "")]
)
def test_an_open_claim_says_whether_the_papers_size_is_possible(size, expected):
    open_one = margin(stats.zscore(np.arange(16)), size)  # 0, give or take 0.55
    assert verdicts.published_size([open_one]) == expected


def test_a_condition_of_ours_can_withhold_a_verdict_and_cannot_refute():
    above = margin(1 + 0.01 * np.arange(9))
    below = margin(-1 - 0.01 * np.arange(9))
    assert judge([above, below])[0] == FAILS
    assert judge([above, replace(below, guard=True)])[0] == verdicts.OPEN
