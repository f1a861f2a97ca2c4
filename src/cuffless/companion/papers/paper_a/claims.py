"""Paper A's claims, each with the rule that gives its margins."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cuffless.companion.papers.paper_a.experiments import (
    four_way_scores,
    nnoe_scores,
    of_order,
    order_scores,
    orders,
    unsmoothed,
)
from cuffless.companion.papers.paper_a.published import (
    AVERAGES,
    HIGHEST_ORDER,
    LSTM_ECG,
    LSTM_PPG,
    NNOE_ECG,
    NNOE_PPG,
    ORDER,
    RMSE,
)
from cuffless.companion.verdicts.comparisons import (
    BOTH,
    NEGLIGIBLE,
    RECORD,
    Margins,
    PaperTable,
    against_flat_line,
    against_published,
    beats,
    gain,
    margin_of,
    rows_of,
    term_for,
    within_iso,
)
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.judging import Claim
from cuffless.companion.verdicts.margins import Difference, Headroom, Margin, Quantity, Term
from cuffless.protocol.metrics import interval
from cuffless.protocol.standards import ISO_2_SUBJECTS

_TABLE_2 = PaperTable(RMSE, "rmse", ("waveform",))
#: A fall of the Lipschitz index that counts as level, in per cent.
_LEVEL = 10


def order_six(evidence: Evidence) -> Margins:
    """A smooth pressure levels the index off early whatever the input, so that is not enough."""
    for sensor, rows in orders(evidence).query("inputs != 'ecg+ppg'").groupby("inputs"):
        name = sensor.upper()
        falls = -100 * rows.drop(columns="inputs").set_index(RECORD).pct_change(axis=1)
        level_after_six = Headroom(
            f"{name}: {_LEVEL} − the index's fall after order 6",
            f"a {_LEVEL} % fall of the index would call for more memory, and for the {name} its "
            "largest fall is {} %",
            _LEVEL,
        )
        yield Margin(level_after_six, interval(_LEVEL - falls[[7, 8, 9, 10]].max(axis=1)))
        if evidence.best_chance:
            yield from _no_gain_from_more_memory(order_scores(evidence), sensor)
        else:
            steep_until_six = Quantity(
                f"{name}: the index's fall at order 5 or 6 − {_LEVEL}",
                f"for the {name}, the index still falls by {{}} % at order 5 or 6",
                _LEVEL,
            )
            yield Margin(steep_until_six, interval(falls[[5, 6]].max(axis=1) - _LEVEL))


def _no_gain_from_more_memory(scores: pd.DataFrame, sensor: str) -> Margins:
    """The networks themselves test the order. If neither learns anything, neither is better."""
    name, six = sensor.upper(), of_order(sensor, ORDER)
    own, higher = (
        rows_of(scores, of_order(sensor, n), ["waveform"]) for n in (ORDER, HIGHEST_ORDER)
    )
    low, high = (Term(f"order {n}", f"order {n} from the {name}") for n in (ORDER, HIGHEST_ORDER))
    compared = Difference(Term(f"{name}, RMSE", "waveform error"), low, high, NEGLIGIBLE)
    yield margin_of(compared, gain(own, higher, "rmse"))

    rmse = against_flat_line(scores, six)
    saved = Quantity(
        f"{name}: RMSE saved on a flat line at order {ORDER}",
        f"a network of order {ORDER} on the {name} beats a flat line by {{}} %",
    )
    yield Margin(saved, interval(100 * (1 - rmse["method"] / rmse["flat"])), guard=True)


def ecg_fits_better(evidence: Evidence, scores: pd.DataFrame) -> Margins:
    """The PPG's output is smoothed more, which would favour the ECG among perfect networks too."""
    yield from beats(evidence, scores, _TABLE_2, NNOE_ECG, [NNOE_PPG])
    if evidence.best_chance:
        ecg, ppg = (
            rows_of(scores, unsmoothed(sensor, evidence.reading), ["waveform"])
            for sensor in ("ecg", "ppg")
        )
        error = Term("Waveform before smoothing", "waveform error, before smoothing,")
        compared = Difference(error, term_for(NNOE_ECG), term_for(NNOE_PPG))
        # The paper has no figure before smoothing.
        yield replace(margin_of(compared, gain(ecg, ppg, "rmse")), guard=True)


def ppg_fits_better(evidence: Evidence) -> Margins:
    return beats(evidence, four_way_scores(evidence), _TABLE_2, LSTM_PPG, [LSTM_ECG])


def best_of_four(evidence: Evidence) -> Margins:
    """NNOE from the ECG has to win in both halves of Table 2."""
    scores = four_way_scores(evidence)
    yield from ecg_fits_better(evidence, scores)
    yield from beats(evidence, scores, _TABLE_2, NNOE_ECG, [LSTM_PPG, LSTM_ECG])
    sizes, winner = scores.assign(bias=scores["bias"].abs()), evidence.variant(NNOE_ECG)
    error = Term("Error of averages", "error of averages")
    for as_written in (NNOE_PPG, LSTM_PPG, LSTM_ECG):
        rival = evidence.variant(as_written)
        own, theirs = rows_of(sizes, winner, BOTH), rows_of(sizes, rival, BOTH)
        compared = Difference(error, term_for(winner), term_for(rival))
        papers = [float(np.mean(AVERAGES[one])) for one in (NNOE_ECG, as_written)]
        yield against_published(compared, own, theirs, "bias", papers)


_ALIGNED = (
    "Inputs are moved to come just before the pressure's pulse. "
    "The moving means are taken as samples at 500 Hz."
)
CLAIMS = (
    Claim(
        claim="A1",
        chapter="lipschitz",
        statement="Order 6 suffices",
        plain="Six past samples are enough memory for a model of the pressure",
        published="levels off after order 5",
        measure="Per cent, or mmHg where two networks are compared",
        rule=order_six,
        reading="The index may level off earlier than the paper's. "
        f"To hold, a network of order {ORDER} must then beat a flat line, and one of order "
        f"{HIGHEST_ORDER} must not be {NEGLIGIBLE} mmHg better.",
    ),
    Claim(
        claim="A2",
        chapter="nnoe",
        statement="NNOE fits the waveform better from ECG than from PPG",
        plain="NNOE draws the waveform better from the ECG than from the PPG",
        published="RMSE 2.42 against 5.80",
        measure="Difference in RMSE (mmHg)",
        rule=lambda evidence: ecg_fits_better(evidence, nnoe_scores(evidence)),
        reading=f"{_ALIGNED} To hold, the gain must be there before smoothing too.",
    ),
    Claim(
        claim="A3",
        chapter="lstm",
        statement="The LSTM fits it better from PPG than from ECG",
        plain="For the LSTM it is the other way round: the PPG is better",
        published="RMSE 5.35 against 7.43",
        measure="Difference in RMSE (mmHg)",
        rule=ppg_fits_better,
        reading="The PPG is moved to come just before the pressure's pulse, as the ECG does.",
    ),
    Claim(
        claim="A4",
        chapter="lstm",
        statement="NNOE from ECG is the best of the four",
        plain="NNOE from the ECG is the best of those four",
        published="RMSE 2.42, error of averages 0.70/1.26",
        measure="Difference in error (mmHg)",
        rule=best_of_four,
        reading="Each network has the best chance of A2 or A3, and A2's condition applies.",
    ),
    Claim(
        claim="A5",
        chapter="nnoe",
        statement="NNOE from ECG is within ISO 81060-2's first criterion",
        plain="NNOE from the ECG is accurate enough for the monitors' standard",
        published="said to meet the standard",
        measure="Room under criterion 1's limits (mmHg)",
        rule=lambda evidence: within_iso(evidence, nnoe_scores(evidence), NNOE_ECG),
        reading=f"{_ALIGNED} A reading is a test span's average, and not one beat.",
        subjects_to_hold=ISO_2_SUBJECTS,
    ),
)
