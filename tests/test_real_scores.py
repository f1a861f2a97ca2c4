"""The cheap models on two real records, against stored figures.

A change that is meant to move a result renews them with `make expected`.
"""

from pathlib import Path

import pandas as pd

import cuffless
from cuffless.data.cohorts.sources import list_source

EXPECTED = Path(__file__).with_name("expected_scores.csv")
MODELS = ("chen", "poon", "blr", "svr", "tree", "kalman", "pulse-shape", "tracker")
RECORDS = ("bidmc_22", "bidmc_47")
#: Far above the rounding of any processor, and far below any change that a table would show.
TOLERANCE_MMHG = 2e-3


def scores_now():
    recordings = [entry.read() for entry in list_source("icu") if entry.name in RECORDS]
    scores = pd.concat(cuffless.evaluate(model, recordings).scores for model in MODELS)
    columns = ["record", "model", "target", "n", "mae", "bias"]
    return scores[columns].drop_duplicates().round(4).reset_index(drop=True)


def test_no_result_has_moved(icu_data):
    expected = pd.read_csv(EXPECTED)
    assert set(expected["record"]) == set(RECORDS) and set(expected["model"]) >= set(MODELS)
    pd.testing.assert_frame_equal(scores_now(), expected, rtol=0, atol=TOLERANCE_MMHG)


if __name__ == "__main__":
    scores_now().to_csv(EXPECTED, index=False)
