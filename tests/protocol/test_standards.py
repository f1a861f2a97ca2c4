import numpy as np
import pandas as pd
import pytest

from cuffless.errors import CufflessError
from cuffless.protocol import standards
from cuffless.protocol.agreement import independent_readings
from cuffless.protocol.stretches import stretch_means


@pytest.mark.parametrize(("bias", "limit"), [(0, 6.95), (5, 4.79), (-5, 4.79)])
def test_criterion_2_has_the_tabulated_limits(bias, limit):
    assert standards.subject_sd_limit(bias) == pytest.approx(limit, abs=0.02)


def test_repeated_measures_on_a_worked_example():
    # Means 2 and 10 about 6.8: MSB = 76.8, MSW = 10 / 3, and f = (25 - 13) / 5.
    found = standards.bland_altman([1, 3, 8, 10, 12], list("aabbb"))
    sd = np.sqrt((76.8 - 10 / 3) / 2.4 + 10 / 3)
    assert (found.bias, found.sd, found.high) == pytest.approx((6.8, sd, 6.8 + 1.96 * sd))


@pytest.mark.parametrize("subjects", ["aaaa", "abcd"])
def test_without_repeats_or_with_one_subject_it_is_the_plain_sd(subjects):
    values = [1, 4, 6, 13]
    assert standards.bland_altman(values, list(subjects)).sd == pytest.approx(
        np.std(values, ddof=1)
    )


def test_ieee_grades():
    assert [standards.ieee_grade(mae) for mae in (5, 5.1, 6, 7, 7.1)] == list("ABBCD")


@pytest.mark.parametrize(
    ("counts", "grade"),
    [((60, 25, 10, 5), "A"), ((94, 0, 0, 6), "B"), ((40, 25, 20, 15), "C"), ((39, 61, 0, 0), "D")],
)
def test_a_bhs_grade_needs_all_three_shares(counts, grade):
    assert standards.bhs_grade(np.repeat([5, -10, 15, 16], counts)) == grade


def test_the_two_iso_parts_have_their_own_limits():
    found = standards.against_limits(np.tile([-9, 9], 150), np.arange(300) // 10)
    verdicts = [value for name, value in found.items() if name.startswith("ISO")]
    assert verdicts == ["outside", "within", "within"]


@pytest.mark.parametrize(("subjects", "lacking"), [(29, "23"), (30, "2"), (84, "2"), (85, "")])
def test_too_few_subjects_are_named_for_each_iso_part_with_the_caveat(subjects, lacking):
    unmet = standards.unmet_conditions(subjects)
    too_few = [line for line in unmet if f"there are {subjects}." in line]
    parts = [line.split()[1][-1] for line in too_few if line.startswith("ISO")]
    assert any(line.startswith("IEEE 1708 needs 85") for line in too_few) == (subjects < 85)
    assert "".join(parts) == lacking
    assert any("auscultation" in line for line in unmet) == ("2" in lacking)


@pytest.mark.parametrize(
    ("errors", "grade"), [([5.5, 5.5], "D"), ([-6.5, -6.5], "D"), ([5.5, -5.5], "B"), ([5, 5], "A")]
)
def test_ieee_limits_the_bias_too(errors, grade):
    assert standards.against_limits(errors, ["a", "b"])["IEEE 1708"] == grade


@pytest.mark.parametrize("sizes", [[20] * 60, [2] * 30 + [60] * 30])
@pytest.mark.parametrize("correlation", [0.05, 0.3, 0.8])
def test_independent_readings_fix_the_bias_as_well_as_that_many_would(correlation, sizes):
    # With a variance of 1, the mean of n independent readings has a variance of 1 / n.
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(len(sizes)), sizes)
    offsets = rng.normal(0, np.sqrt(correlation), (4000, len(sizes)))
    studies = offsets[:, subject] + rng.normal(0, np.sqrt(1 - correlation), (4000, len(subject)))
    counts = [independent_readings(study, subject) for study in studies[:60]]
    assert np.median(counts) == pytest.approx(1 / studies.mean(axis=1).var(), rel=0.1)


@pytest.mark.parametrize(("readings", "verdict"), [(277, "too few readings"), (278, "within")])
def test_part_3_needs_278_readings(readings, verdict):
    found = standards.against_limits(np.resize([-1, 1], readings), np.arange(readings))
    assert found["ISO 81060-3"] == verdict


def cohort(subjects, time_s, error=0.0, sbp=120.0):
    """Every subject has one record of the same name, with the same times and pressures."""
    one = pd.DataFrame({"record": "visit", "time_s": time_s, "sbp": sbp})
    rows = pd.DataFrame({"subject": range(subjects)}).merge(one, how="cross")
    return rows.assign(sbp_estimate=rows["sbp"] + np.resize(error, len(rows)))


def test_many_beats_of_one_error_per_subject_are_one_reading_each():
    rows = cohort(52, np.arange(300), error=np.repeat(np.linspace(-4, 4, 52), 300))
    assert standards.grades(rows, "sbp") == {
        "ISO 81060-2": "within the limits; 52 of 85 subjects",
        "ISO 81060-3": "within the limits; 52 of 278 independent readings",
        "IEEE 1708": "within the limits of A; 52 of 85 subjects",
        "BHS": "within the limits of A; 52 of 85 subjects",
    }
    found = standards.against_limits(rows["sbp_estimate"] - rows["sbp"], rows["subject"])
    assert found["ISO 81060-3"] == "too few readings"


def test_noise_from_beat_to_beat_averages_out_only_where_there_are_times():
    rows = cohort(85, np.arange(60), error=[-12, 12])
    timed, untimed = (standards.grades(one, "sbp") for one in (rows, rows.assign(time_s=np.nan)))
    assert list(timed.values()) == ["within the limits"] * 2 + ["outside the limits (D)"] * 2
    assert untimed["ISO 81060-2"] == untimed["ISO 81060-3"] == "outside the limits"


@pytest.mark.parametrize(
    ("error", "verdict"), [(8.9, "within"), (-8.9, "within"), (9.1, "outside")]
)
def test_part_2_forgives_the_sd_of_the_reference_and_part_3_does_not(error, verdict):
    found = standards.grades(cohort(85, [5, 15, 25], error, sbp=[116, 120, 124]), "sbp")  # SD 4
    assert found["ISO 81060-2"] == f"{verdict} the limits"
    assert found["ISO 81060-3"].startswith("outside")


def test_criterion_2_applies_only_where_the_reference_may_be_a_cuff():
    rows = cohort(86, [0, 10, 20], error=np.repeat([-7.5, 7.5], 3))
    assert standards.grades(rows, "sbp")["ISO 81060-2"] == "within the limits"
    found = standards.grades(rows.assign(time_s=np.nan), "sbp")
    assert found["ISO 81060-2"] == "outside the limit of criterion 2"


@pytest.mark.parametrize(
    ("time_s", "length_s", "means"),
    [
        (np.arange(75), 30, [14.5, 44.5]),  # the last 15 s are no reading
        (np.arange(29), 30, []),
        ([*range(30), 45, *range(60, 90)], 30, [14.5, 74.5]),  # nor is a stray beat
        (np.arange(6) * 10 + 2.3, 10, np.arange(6) * 10 + 2.3),
        (np.arange(6) * 10 + 2.3, 30, [12.3, 42.3]),
        ([0, 900, 1800], 30, []),
        ([0, 900, 1800], 10, [0, 900, 1800]),
    ],
)
def test_a_reading_is_the_mean_of_a_whole_stretch(time_s, length_s, means):
    rows = cohort(1, time_s).sample(frac=1, random_state=0)
    rows = rows.assign(measured=120.0, difference=rows["time_s"])
    assert stretch_means(rows, length_s)["difference"].tolist() == pytest.approx(list(means))


def test_two_estimates_for_one_time_do_not_cancel():
    rows = pd.concat([cohort(85, [0, 10, 20], error) for error in (9, -9)])
    assert standards.grades(rows, "sbp")["ISO 81060-2"] == "outside the limits"


def test_a_subject_counts_only_for_the_standards_that_it_gives_a_reading():
    rows = cohort(85, np.arange(40))
    rows.loc[(rows["subject"] >= 30) & (rows["time_s"] >= 20), "sbp_estimate"] = np.nan
    found = standards.grades(rows, "sbp")
    assert found["ISO 81060-2"] == "within the limits; 30 of 85 subjects"
    assert found["BHS"] == "within the limits of A"


@pytest.mark.parametrize("time_s", [[], [3.0], [np.nan], [0, 1, np.nan], range(20), range(4000)])
def test_one_subject_never_looks_like_a_pass(time_s):
    for cell in standards.grades(cohort(1, np.array(time_s, float)), "sbp").values():
        assert cell.startswith("not graded") or "; 1 of " in cell


def test_a_missing_column_is_named():
    with pytest.raises(CufflessError, match="lack dbp, dbp_estimate"):
        standards.grades(cohort(1, [0]), "dbp")
