"""DeepRNN's gradients during training, and its scaling within each sequence."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats
from torch.optim.optimizer import register_optimizer_step_post_hook

from cuffless.methods._fits import fit_models
from cuffless.models.deeprnn import DeepRNN

BEATS = 8
SMALL = DeepRNN(hidden=5, sequence_beats=BEATS, batch_size=4, steps=20, learning_rate=0.02)


def run(seed, beats=BEATS + 9):
    features = np.random.default_rng(seed).normal(size=(beats, 3))
    return features, 100 + 10 * features[:, :2]


TRAIN, VALIDATION = [run(0), run(1)], [run(2)]
RECORDS = [[one] for one in TRAIN]


def by_autograd(network, record):
    """The norms on the sequences that start at beats 0, 3, 6 and 9, taken one at a time."""
    features, pressures = (np.vstack(tables) for tables in zip(*TRAIN, strict=True))
    x = torch.tensor((record[0] - features.mean(axis=0)) / features.std(axis=0))
    y = torch.tensor(record[1] / pressures.max(axis=0))
    network = network.double()
    spans = [slice(start, start + BEATS) for start in (0, 3, 6, 9)]
    loss = sum((network(x[None, span])[0] - y[span]).square().sum() for span in spans) / 4
    norms = []
    for layer in (network.first, *network.stack):
        gradients = torch.autograd.grad(loss, list(layer.parameters()), retain_graph=True)
        norms.append(np.linalg.norm(np.concatenate([one.numpy().ravel() for one in gradients])))
    return norms


@pytest.mark.parametrize("residual", [True, False])
def test_the_norms_are_those_of_a_copy_of_the_network_at_each_check(residual):
    plain, copies = replace(SMALL, residual=residual), []
    with register_optimizer_step_post_hook(lambda *_: copies.append(copy.deepcopy(plain.network_))):
        plain.fit(TRAIN, VALIDATION)
    checks = plain.history_[:, 0].astype(int)
    expected = [[by_autograd(copies[step - 1], record) for record in TRAIN] for step in checks]

    model = replace(SMALL, residual=residual)
    np.testing.assert_allclose(model.trace_gradients(TRAIN, VALIDATION, RECORDS), expected, 1e-3)
    [fit] = fit_models([(model, (TRAIN, VALIDATION), [VALIDATION[0][0]], RECORDS)], "rnn")
    np.testing.assert_allclose(fit.notes["gradients_in_training"], stats.gmean(expected), 1e-3)


def test_measuring_changes_nothing_in_the_training():
    plain, traced = replace(SMALL).fit(TRAIN, VALIDATION), replace(SMALL)
    traced.trace_gradients(TRAIN, VALIDATION, RECORDS)
    np.testing.assert_array_equal(traced.history_, plain.history_)
    np.testing.assert_array_equal(traced.predict(run(3)[0]), plain.predict(run(3)[0]))


def test_only_a_record_without_pressures_has_no_gradient():
    features, pressures = run(3, beats=100)
    one_known = np.where(np.arange(100)[:, None] == 50, pressures, np.nan)
    records = [[], [(features, np.nan * pressures)], [(features, one_known)], [run(4, beats=2)]]
    norms = replace(SMALL).trace_gradients(TRAIN, VALIDATION, records)
    assert np.isnan(norms[:, :2]).all() and (norms[:, 2:] > 0).all()


def test_a_record_with_other_columns_is_refused():
    features, pressures = run(3)
    with pytest.raises(ValueError, match="3 and 2 columns"):
        replace(SMALL).trace_gradients(TRAIN, VALIDATION, [[(features[:, :1], pressures)]])


def test_scaled_per_sequence_the_network_reads_each_sequences_z_scores():
    model = replace(SMALL, scale_each_sequence=True).start(TRAIN)
    features = run(3, beats=BEATS)[0]
    z_scores = stats.zscore(features)
    features[:, 0], z_scores[:, 0] = 0.1, 0
    output = model.network_(torch.tensor(z_scores[None], dtype=torch.float32))[0].detach().numpy()
    ceiling = np.vstack([pressures for _, pressures in TRAIN]).max(axis=0)
    np.testing.assert_allclose(model.predict(features), ceiling * output, rtol=1e-6)
    assert np.isfinite(model.predict(features[:1])).all()


@pytest.mark.parametrize("each", [True, False])
def test_scaled_per_sequence_training_is_blind_to_a_records_level_and_size(each):
    moved = [TRAIN[0], (3 * TRAIN[1][0] + 50, TRAIN[1][1])]
    first, second = (
        replace(SMALL, scale_each_sequence=each).fit(runs, VALIDATION).predict(run(3)[0])
        for runs in (TRAIN, moved)
    )
    assert np.allclose(first, second, rtol=1e-5) == each
