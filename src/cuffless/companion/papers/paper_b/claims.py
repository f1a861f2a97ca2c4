"""Paper B's claims, each with the rule that gives its margins."""

from dataclasses import replace

import numpy as np

from cuffless.companion.papers.paper_b import published
from cuffless.companion.papers.paper_b.experiments import (
    channel_scores,
    correlations,
    of_size,
    size_scores,
    timing,
)
from cuffless.companion.papers.paper_b.published import FROM_BOTH, FROM_ECG, FROM_PPG
from cuffless.companion.verdicts.comparisons import (
    BOTH,
    NEGLIGIBLE,
    RECORD,
    Margins,
    PaperTable,
    against_flat_line,
    beats,
    gain,
    margin_of,
    rows_of,
    within_iso,
)
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.judging import Claim
from cuffless.companion.verdicts.margins import Difference, Doublings, Margin, Quantity, Term
from cuffless.protocol.metrics import interval
from cuffless.protocol.standards import ISO_2_SUBJECTS
from cuffless.protocol.variants import Variant

_TABLE_1 = PaperTable(published.MAE, "mae")


def both_beat_either(evidence: Evidence) -> Margins:
    scores, fenced = channel_scores(evidence), evidence.best_chance
    return beats(evidence, scores, _TABLE_1, FROM_BOTH, [FROM_PPG, FROM_ECG], fenced=fenced)


def ecg_beats_ppg(evidence: Evidence) -> Margins:
    scores, fenced = channel_scores(evidence), evidence.best_chance
    targets = ["dbp"] if evidence.best_chance else BOTH
    return beats(evidence, scores, _TABLE_1, FROM_ECG, [FROM_PPG], targets, fenced)


def correlates_more(evidence: Evidence) -> Margins:
    rho = correlations(evidence).set_index(RECORD)
    compared = Quantity("PPG − ECG", "the PPG's correlation minus the ECG's is {}")
    papers = published.SPEARMAN["ppg"] - published.SPEARMAN["ecg"]
    yield Margin(compared, interval(rho["ppg"] - rho["ecg"]), papers)


def lower_sse(evidence: Evidence) -> Margins:
    """SSE grows with a record's length, so the two sensors are compared by their ratio."""
    scores = channel_scores(evidence)
    scores = scores.assign(sse=np.log2(scores["sse"]))
    ppg, ecg = (rows_of(scores, evidence.variant(m), ["waveform"]) for m in (FROM_PPG, FROM_ECG))
    compared = Doublings("ECG over PPG", "the ECG's squared error is {} times the PPG's")
    papers = np.log2(published.SSE["ecg"] / published.SSE["ppg"])
    yield Margin(compared, gain(ppg, ecg, "sse"), papers)


def best_size(evidence: Evidence) -> Margins:
    def term(size: Variant) -> Term:
        return Term(size.label, f"the size {size.setting} (units by regressors)")

    scores = size_scores(evidence)
    chosen = of_size(published.UNITS, published.REGRESSORS, evidence.reading)
    own, leeway = rows_of(scores, chosen, BOTH), NEGLIGIBLE if evidence.best_chance else 0.0
    for setting in sorted(set(scores["setting"]) - {"", chosen.setting}):
        other = replace(chosen, setting=setting)
        compared = Difference(Term("MAE", "error"), term(chosen), term(other), leeway)
        yield margin_of(compared, gain(own, rows_of(scores, other, BOTH), "mae"))
    if evidence.best_chance:
        # Where no size learns anything, none is clearly worse.
        rmse, flat = against_flat_line(scores, chosen), Term("a flat line", "a flat line")
        compared = Difference(Term("RMSE", "waveform error"), term(chosen), flat)
        yield Margin(compared, interval(rmse["flat"] - rmse["method"]), guard=True)


def lags(evidence: Evidence) -> Margins:
    times = timing(evidence).set_index(RECORD)
    later = Quantity("Steepest rise: PPG − ABP", "the PPG comes {} ms later")
    yield Margin(later, interval(times["lag_ms"]))
    slower = Quantity("Up time: PPG − ABP", "the PPG takes {} ms longer to rise")
    yield Margin(slower, interval(times["ppg_up_ms"] - times["abp_up_ms"]))


_ALIGNED = "Inputs are moved to come just before the pressure's pulse."
_FENCED = f"{_ALIGNED} Outliers are left out, by Tukey's fences."
CLAIMS = (
    Claim(
        claim="B1",
        chapter="double_channel",
        statement="Two channels beat either alone",
        plain="Both sensors together beat either one alone",
        published="MAE 2.42/3.17 against 3.03/5.72 and 3.94/5.49",
        measure="Difference in MAE (mmHg)",
        rule=both_beat_either,
        reading=_FENCED,
    ),
    Claim(
        claim="B2",
        chapter="double_channel",
        statement="ECG alone beats PPG alone",
        plain="Alone, the ECG finds the pressure better than the PPG",
        published="MAE 3.94/5.49 against 3.03/5.72",
        measure="Difference in MAE (mmHg)",
        rule=ecg_beats_ppg,
        reading=f"{_FENCED} Only DBP counts, for which the paper's own table shows it.",
    ),
    Claim(
        claim="B3",
        chapter="spearman",
        statement="PPG correlates with ABP more than ECG does",
        plain="The PPG resembles the pressure more than the ECG does",
        published="0.37 against 0.17, in one patient",
        measure="Difference in the size of Spearman's coefficient",
        rule=correlates_more,
        reading="Each sensor is read at its best lag, since lag zero depends on the monitor.",
    ),
    Claim(
        claim="B4",
        chapter="spearman",
        statement="Test SSE is lower from PPG than from ECG",
        plain="The PPG also gives the smaller error over the whole waveform",
        published="3.19e4 against 3.42e4, in one patient",
        measure="Ratio of SSE (doublings)",
        rule=lower_sse,
        reading=_ALIGNED,
    ),
    Claim(
        claim="B5",
        chapter="double_channel",
        statement="50 units and 3 regressors are the best size",
        plain="The paper's size of network is the best one",
        published="by trial and error",
        measure="Difference in validation error (mmHg)",
        rule=best_size,
        reading=f"{_ALIGNED} It is enough that no other size is {NEGLIGIBLE} mmHg better. "
        "To hold, this one must also beat a flat line.",
    ),
    Claim(
        claim="B6",
        chapter="double_channel",
        statement="Two-channel NNOE is within ISO 81060-2's first criterion",
        plain="NNOE from both sensors is accurate enough for the monitors' standard",
        published="said to meet the standard, as MAE is below 5",
        measure="Room under criterion 1's limits (mmHg)",
        rule=lambda evidence: within_iso(evidence, channel_scores(evidence), FROM_BOTH),
        reading=f"{_ALIGNED} A reading is a test span's average, and not one beat. "
        "Outliers stay in, since the claim is about the standard.",
        subjects_to_hold=ISO_2_SUBJECTS,
    ),
    Claim(
        claim="B7",
        chapter="spearman",
        statement="PPG lags and rises more slowly",
        plain="The PPG's pulse comes later than the pressure's, and rises more slowly",
        published="argued from a figure",
        measure="Difference in time (ms)",
        rule=lags,
    ),
)
