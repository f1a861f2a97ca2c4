"""Every rule under both readings, on made-up cohorts whose verdicts are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cuffless.companion.papers import paper_a, paper_b, paper_c
from cuffless.companion.papers.catalogue import CLAIMS, judge_claims, judge_cohorts
from cuffless.companion.papers.paper_a.experiments import of_order, smoothed, unsmoothed
from cuffless.companion.papers.paper_b.experiments import of_size
from cuffless.companion.papers.paper_b.published import FROM_ECG, FROM_PPG
from cuffless.companion.verdicts.evidence import Evidence, best_chance_of
from cuffless.companion.verdicts.judging import judge_all
from cuffless.companion.verdicts.rules import FAILS, HOLDS, OPEN, UNTESTABLE, judge
from cuffless.errors import Unavailable
from cuffless.models.lipschitz import lipschitz_grid
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, READINGS
from cuffless.protocol.scoring import Estimate, measured_waveform, score_estimates
from cuffless.protocol.variants import Variant

RULES = {claim.claim: claim for claim in CLAIMS}
EACH_READING = pytest.mark.parametrize("best", [False, True], ids=["as written", "best chance"])
FLAT = {Variant("hold", "none"): (15,), Variant("mean", "none"): (16,)}


def under_both(table):
    return table | {best_chance_of(method): values for method, values in table.items()}


def per_subject(subjects=10, scatter=0.01, **values):
    rng, names = np.random.default_rng(len(values)), np.arange(subjects)
    columns = {name: value + rng.normal(0, scatter, subjects) for name, value in values.items()}
    return pd.DataFrame({"subject": names, "record": names} | columns)


def cohort(table, targets=("sbp", "dbp"), subjects=10, **fixed):
    """Scores that scatter a little about the values of a table."""
    rng = np.random.default_rng(0)
    rows = [
        (
            *method.columns.values(),
            method.label,
            target,
            subject,
            subject,
            value + rng.normal(0, 0.01),
        )
        for method, values in table.items()
        for target, value in zip(targets, values, strict=False)
        for subject in range(subjects)
    ]
    names = [*Variant("", "").columns, "variant", "target", "subject", "record", "mae"]
    scores = pd.DataFrame(rows, columns=names)
    errors = dict.fromkeys(["rmse", "bias", "sse"], scores["mae"])
    return scores.assign(**errors | {"seed": 0, "status": "ok"} | fixed)


def world(truth):
    """Every table. At ``truth`` 1 each claim is true, at 0 no method differs, and -1 reverses."""

    def scaled(table):
        return {
            method: tuple(10 + truth * (value - 5) for value in values)
            for method, values in under_both(table).items()
        }

    def curve(inputs):
        falls = {1: [0.7] * 5 + [0.99] * 4, 0: [0.5] + [0.99] * 8, -1: [0.7] * 9}[truth]
        rows = per_subject(**dict(zip("abcdefghij", 100 * np.cumprod([1, *falls]), strict=True)))
        return rows.set_axis(["subject", "record", *range(1, 11)], axis=1).assign(inputs=inputs)

    raw = {unsmoothed("ecg", AS_WRITTEN): (-3,), unsmoothed("ppg", AS_WRITTEN): (0,)}
    raw = {method: (15 + truth * (value - 5),) for method, (value,) in under_both(raw).items()}
    waveforms = cohort(scaled(paper_a.RMSE) | raw | FLAT, ["waveform"])
    by_order = {
        of_order(sensor, order): ({1: 8, 0: 15, -1: 8 - order / 2}[truth],)
        for sensor in ("ecg", "ppg")
        for order in (6, 10)
    }
    limits = {"subjects": 85, "bias": 5.5 - 3 * truth, "rmse": 7 - 2 * truth}
    sse = {FROM_PPG: (4,), FROM_ECG: (6,)}
    channels = {**paper_b.MAE, FROM_ECG: (2.8, 5.49)}
    sizes = {of_size(50, 3, AS_WRITTEN): (3, 3), of_size(9, 2, AS_WRITTEN): (4, 4)}
    chosen = under_both({of_size(50, 3, AS_WRITTEN): (15 - 5 * truth,)})
    per_beat = paper_c.RMSE | {paper_c.method("deeprnn-5"): (3.73, 2.43)}
    norms = [
        per_subject(low=10 * 2.0 ** (truth * linked), top=10).assign(ablation=ablation, seed=0)
        for ablation, linked in [("", 1), ("no residual", 0)]
    ]
    visits = [
        cohort(
            {paper_c.method("deeprnn-4"): (own, own), paper_c.method("poon"): (rival, rival)},
            visit=visit,
        )
        for visit, own, rival in [(1, 4 - truth, 4), (2, 8 - 3 * truth, 8)]
    ]
    return {
        "orders": pd.concat([curve("ecg"), curve("ppg")]),
        "order_scores": cohort(by_order | FLAT, ["waveform"]),
        "nnoe": pd.concat([waveforms, cohort(under_both(paper_a.AVERAGES), **limits)]),
        "four_way": pd.concat([waveforms, cohort(scaled(paper_a.AVERAGES))]),
        "channels": pd.concat(
            [cohort(scaled(channels), **limits), cohort(scaled(sse), ["waveform"])]
        ),
        "sizes": pd.concat([cohort(scaled(sizes)), cohort(chosen | FLAT, ["waveform"])]),
        "correlations": per_subject(ppg=0.3 + 0.1 * truth, ecg=0.3),
        "timing": per_subject(lag_ms=100 * truth, ppg_up_ms=100 + 20 * truth, abp_up_ms=100),
        "per_beat": cohort(scaled(per_beat)),
        "gradients": pd.concat(norms, ignore_index=True).rename(columns={"low": 1, "top": 4}),
        "shares_inside": per_subject(inside=90 + 5 * truth).assign(target="sbp"),
        "visits": pd.concat(visits, ignore_index=True),
    }


WORLDS = {truth: world(truth) for truth in (1, 0, -1)}


TABLES = {
    "nnoe": "nnoe_scores",
    "four_way": "four_way_scores",
    "channels": "channel_scores",
    "sizes": "size_scores",
    "per_beat": "per_beat_scores",
    "visits": "visit_scores",
}


def evidence(best=True, **tables):
    found = {(TABLES.get(name, name), r): rows for name, rows in tables.items() for r in READINGS}
    return Evidence(None, BEST_CHANCE if best else AS_WRITTEN, found=found)


def verdict(name, best=True, **tables):
    claim = RULES[name]
    return judge(list(claim.rule(evidence(best, **tables))), claim.subjects_to_hold)


@EACH_READING
@pytest.mark.parametrize("name", RULES)
def test_a_rule_holds_where_its_claim_is_true_and_nowhere_else(name, best):
    assert verdict(name, best, **WORLDS[1])[0] == HOLDS
    assert verdict(name, best, **WORLDS[0])[0] != HOLDS
    assert verdict(name, best, **WORLDS[-1])[0] == FAILS


@EACH_READING
@pytest.mark.parametrize("name", ["A2", "A3", "A4", "B1", "B2", "C1", "C2", "C3", "C4", "C6"])
def test_the_papers_own_tables_give_the_papers_margins(name, best):
    tables = WORLDS[1] | {"channels": cohort(under_both(paper_b.MAE))}
    margins = [m for m in RULES[name].rule(evidence(best, **tables)) if np.isfinite(m.published)]
    found = [margin.interval.value for margin in margins]
    assert found and found == pytest.approx([m.published for m in margins], abs=0.02)


def test_paper_bs_own_table_has_the_ecg_ahead_in_dbp_only():
    channels = cohort(under_both(paper_b.MAE))
    assert [verdict("B2", best, channels=channels)[0] for best in (False, True)] == [FAILS, HOLDS]


@EACH_READING
def test_white_noise_in_place_of_a_sensor_does_not_confirm_order_six(cases, best):
    rng, rows = np.random.default_rng(0), []
    for number in range(9):
        start = 1000 * (1 + number // 3)
        pressure = stats.zscore(measured_waveform(cases[number % 3])[start : start + 1000])
        curve = np.diag(lipschitz_grid(rng.normal(size=1000), pressure, 10))
        rows.append(["ppg", number, number, *curve])
    orders = pd.DataFrame(rows, columns=["inputs", "subject", "record", *range(1, 11)]).dropna()
    assert len(orders) >= 6
    assert verdict("A1", best, orders=orders, order_scores=WORLDS[0]["order_scores"])[0] in (
        OPEN,
        FAILS,
    )


def test_two_perfect_networks_favour_the_ecg_only_as_written(cases):
    estimates = []
    for case in cases:
        for sensor in ("ecg", "ppg"):
            pressures, waveform = case.beats[["sbp", "dbp", "map"]].values, measured_waveform(case)
            for reading in READINGS:
                choices = unsmoothed(sensor, reading).columns
                perfect = Estimate(case, pressures=pressures, waveform=waveform, **choices)
                estimates += [perfect, smoothed(perfect)]
    found = [verdict("A2", best, nnoe=score_estimates(estimates))[0] for best in (False, True)]
    assert found == [HOLDS, OPEN]


@pytest.mark.parametrize(
    ("bias", "rmse", "subjects", "expected"),
    [(1, 4, 85, HOLDS), (1, 4, 84, UNTESTABLE), (-6, 7, 10, FAILS), (1, 9, 10, FAILS)],
)
def test_the_iso_claim_needs_its_limits_and_its_subjects(bias, rmse, subjects, expected):
    channels = cohort(under_both(paper_b.MAE), subjects=subjects, bias=bias, rmse=rmse)
    assert verdict("B6", False, channels=channels)[0] == expected


@pytest.mark.parametrize(("offset", "expected"), [(3, HOLDS), (9, FAILS)])
def test_averaging_forgives_noise_between_beats_and_not_between_people(offset, expected):
    channels = cohort(under_both(paper_b.MAE), subjects=86, rmse=12)
    channels["bias"] = offset * (-1) ** channels["subject"]
    assert [verdict("B6", b, channels=channels)[0] for b in (False, True)] == [FAILS, expected]


def test_as_written_decaying_least_also_needs_the_smallest_rise():
    visits = pd.concat(
        cohort(
            {paper_c.method("deeprnn-4"): (own, own), paper_c.method("poon"): (rival, rival)},
            visit=visit,
        )
        for visit, own, rival in [(1, 1, 4), (2, 7, 8)]
    ).reset_index(drop=True)
    assert [verdict("C8", best, visits=visits)[0] for best in (False, True)] == [FAILS, HOLDS]


def test_a_lucky_seed_or_a_failed_fit_decides_nothing():
    def networks(bilstm, **fixed):
        table = {paper_c.method("lstm"): (6, 6), paper_c.method("bilstm"): (bilstm, bilstm)}
        return cohort(under_both(table), **fixed)

    for errors, expected in [((4.9, 5.0, 5.1), HOLDS), ((3, 6, 6), OPEN)]:
        seeds = pd.concat(networks(error, seed=seed) for seed, error in enumerate(errors))
        assert verdict("C2", per_beat=seeds)[0] == expected
    with pytest.raises(Unavailable, match="failed"):
        verdict("C2", per_beat=networks(5, status="failed"))


def test_the_table_gives_each_reading_its_own_column():
    found = evidence(**WORLDS[1]).found
    found |= {
        key: rows for key, rows in evidence(**WORLDS[-1]).found.items() if key[1] == AS_WRITTEN
    }
    claims = judge_claims(Evidence(None, found=found)).set_index("claim")
    assert set(claims["verdict"]) == {HOLDS} and set(claims["verdict_as_written"]) == {FAILS}
    assert claims["survives_holm"].isna().tolist() == [name == "C7" for name in RULES]
    assert claims["published_size"].isna()[["A1", "B7", "C5"]].all()
    assert claims["reading"].str.endswith(".").all()


def test_a_cohort_is_judged_on_its_own_subjects():
    true, false = WORLDS[1]["timing"], WORLDS[-1]["timing"]
    timing = pd.concat([true[true["subject"] < 5], false[false["subject"] >= 5]])
    cohorts = {subject: "first" if subject < 5 else "second" for subject in range(10)}
    claims = judge_cohorts(evidence(**WORLDS[1] | {"timing": timing}), cohorts | {99: "absent"})
    claims = claims.set_index(["claim", "cohort"])
    assert claims.loc["B7", "verdict"].tolist() == [HOLDS, FAILS, UNTESTABLE]
    assert claims.loc["B6", "caveat"].str.contains("auscultation.*“holds”").iloc[:2].all()


@pytest.mark.parametrize(("truth", "side"), [(1, "lower"), (-1, "higher")])
def test_a_finding_names_the_side_on_which_the_claims_own_model_lies(truth, side):
    """In these worlds each error is the paper's, or its mirror image."""
    findings = judge_claims(evidence(**WORLDS[truth])).set_index("claim")["finding"]
    assert findings["A3"].startswith(
        f"The waveform error of the LSTM from the PPG is 2.08 mmHg {side} than that of the LSTM "
        "from the ECG (95 % interval 2.0"
    )
    assert findings["A3"].endswith("In the paper it is 2.08 mmHg lower.")
    assert f"mmHg {side} than that of `deeprnn-4` without links" in findings["C4"]
    assert f"gradient is {2.0**truth:.2f} times as large" in findings["C5"]
    assert findings.notna().all()


def test_a_level_index_is_not_enough_where_more_memory_does_better():
    tables = WORLDS[1] | {"order_scores": WORLDS[-1]["order_scores"]}
    assert verdict("A1", **tables)[0] == FAILS


def test_a_best_chance_with_fewer_comparisons_refutes_no_more_easily():
    """The ECG is just significantly behind in DBP, which a correction for two targets forgives."""
    channels = cohort(under_both({FROM_PPG: (5, 5), FROM_ECG: (5, 5)}), subjects=30)
    behind = (channels["inputs"] == "ecg") & (channels["target"] == "dbp")
    scatter = stats.zscore(np.arange(30), ddof=1)
    channels.loc[behind, "mae"] += 0.4 + scatter[channels.loc[behind, "subject"]]
    channels["mae"] += 3 * (channels["subject"] * 7 % 11)  # so that nobody is an outlier
    assert verdict("B2", channels=channels)[0] == FAILS
    claims = judge_all([RULES["B2"]], evidence(channels=channels))
    assert claims[["verdict", "verdict_as_written"]].values.tolist() == [[OPEN, OPEN]]


@pytest.mark.parametrize(
    ("error", "gains", "expected"),
    [
        (6, (0, 0), "ruled out"),
        (6, (1.1, 0), "partly ruled out"),
        (6, (1.1, 2.1), "compatible"),
        # The paper's gains are 17 % and 34 %. At so small an error, these are in proportion.
        (1, (0.17, 0.34), "compatible"),
    ],
)
def test_a_published_size_is_judged_in_every_comparison_and_in_proportion(error, gains, expected):
    table = {
        paper_c.method("lstm"): (error, error),
        paper_c.method("bilstm"): tuple(error - gain for gain in gains),
    }
    [row] = judge_all([RULES["C2"]], evidence(per_beat=cohort(under_both(table)))).itertuples()
    assert row.published_size == row.published_size_as_written == expected
    assert ("DBP" in str(row.sizes_ruled_out)) == (expected != "compatible")


def test_the_verdicts_rest_on_the_held_out_subjects_alone():
    true, false = WORLDS[1]["timing"], WORLDS[-1]["timing"]
    timing = pd.concat([true[true["subject"] < 6], false[false["subject"] >= 6]])
    cohorts = dict(enumerate(["icu"] * 6 + ["icu-test", "uci-test"] * 2))
    claims = judge_claims(evidence(**WORLDS[1] | {"timing": timing}), cohorts).set_index("claim")
    assert claims.loc["B7", ["verdict", "subjects"]].tolist() == [FAILS, 4]


@pytest.mark.parametrize(("misses", "expected"), [("normal", 95), ("a fifth far off", 80)])
def test_the_share_within_the_limits_of_agreement(cases, misses, expected):
    rng, estimates = np.random.default_rng(0), []
    for case in cases:
        true = case.beats[["sbp", "dbp", "map"]].to_numpy()
        for seed in range(20):
            normal, far = rng.normal(size=true.shape), rng.choice([-1, *[0] * 8, 1], true.shape)
            pressures = true + (normal if misses == "normal" else far)
            estimates.append(Estimate(case, "deeprnn-4", "ecg+ppg", pressures, seed=seed))
    assert paper_c.within_limits(estimates)["inside"].mean() == pytest.approx(expected, abs=2)
