"""What the papers' experiments do beyond fitting a model."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cuffless.companion.papers.paper_b.correlation import spearman_by_lag
from cuffless.companion.study import spread
from cuffless.methods.reference import fit_personal_references
from cuffless.methods.sequences import make_personal_rnn
from cuffless.methods.waveforms import network_data


def test_each_lag_is_the_correlation_of_shifted_ranks(cases):
    u, y, _, _ = network_data(cases[0], "ppg")
    ranks = pd.DataFrame({"u": u[:, 0], "y": y}).dropna().rank().reindex(range(len(y)))
    found = spearman_by_lag(cases[:1], "ppg", 0.4).iloc[0]
    expected = [ranks["y"].corr(ranks["u"].shift(-round(125 * lag))) for lag in found.index]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("count", range(1, 12))
def test_every_subject_is_in_before_any_is_in_twice(count):
    subjects = "aaaaabccddde"
    cases = [
        SimpleNamespace(name=f"{i:02}", recording=SimpleNamespace(subject=subject))
        for i, subject in enumerate(subjects)
    ]
    chosen = spread(cases, count)
    assert len({case.name for case in chosen}) == count
    assert len({case.recording.subject for case in chosen}) == min(count, 5)


def test_an_anchored_model_is_right_on_average_over_its_last_calibration_beats(cases):
    last = cases[0].usable("validation").tail(30)
    for estimate in fit_personal_references(cases[:1]):
        misses = estimate.pressures[last.index] - last[["sbp", "dbp", "map"]].to_numpy()
        assert np.abs(misses.mean(axis=0)).max() < 1e-9 < misses.std()


@pytest.mark.parametrize(
    ("name", "ablation", "bypass"),
    [("deeprnn-4", "", True), ("deeprnn-4", "no residual", False), ("lstm", "", False)],
)
def test_only_deeprnn_has_a_path_around_its_top_layer(tiny, name, ablation, bypass):
    features = np.random.default_rng(0).normal(size=(40, 7))
    model = make_personal_rnn(tiny, name, ablation).start([(features, 100 + features[:, :3])])
    network = model.network_
    for weights in (network.stack[-1] if name != "lstm" else network.first).parameters():
        weights.data.zero_()
    assert (model.predict([features])[0].std(axis=0).max() > 1e-3) == bypass
