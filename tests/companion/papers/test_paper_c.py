"""Which networks paper C's experiments train, and whose gradients they measure."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from cuffless._released import old_papers
from cuffless.companion.papers.paper_c import experiments
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.methods.runs import labelled_runs
from cuffless.methods.sequences import fit_networks, fit_personal_networks, make_rnn
from cuffless.protocol.choices import AS_WRITTEN, NO_RESIDUAL, READINGS, SCALED_PER_SEQUENCE

LAYERS = [1, 2, 3, 4]


@pytest.fixture(scope="module")
def study(cases, tiny):
    return SimpleNamespace(network_cases=cases[:2], profile=tiny, require=lambda *_: None)


@pytest.mark.parametrize("reading", READINGS)
def test_the_evidence_has_the_gradients_during_training(study, reading):
    rows = experiments.gradients(Evidence(study, reading))
    assert list(rows) == ["ablation", "seed", "subject", "record", *LAYERS]
    names = [case.name for case in study.network_cases]
    found = zip(rows["ablation"], rows["record"], strict=True)
    assert list(found) == list(product(["", NO_RESIDUAL], names))
    assert (rows[LAYERS] > 0).all(axis=None) and rows[1].is_unique
    assert not np.allclose(rows[LAYERS], experiments.untrained_gradients(study)[LAYERS])


def test_each_record_gets_its_own_gradients(cases, tiny):
    train, validation = labelled_runs(cases, "train"), labelled_runs(cases, "validation")
    for case, estimate in zip(cases, fit_networks(cases, [("deeprnn-4", "")], tiny), strict=True):
        model, own = make_rnn(tiny, "deeprnn-4"), labelled_runs([case], "train")
        norms = model.trace_gradients(train, validation, [own])[:, 0]
        during, after = norms.prod(axis=0) ** (1 / len(norms)), model.gradient_norms(own)
        np.testing.assert_allclose(estimate.notes["gradients_in_training"], during, rtol=1e-3)
        np.testing.assert_allclose(estimate.notes["gradients"], np.nanmean(after, 0), rtol=1e-3)


def test_a_network_that_learned_from_others_has_no_gradients(cases, tiny):
    [estimate] = fit_personal_networks(cases[:1], [("deeprnn-4", "")], tiny, cohort=cases[1:])
    assert not estimate.notes


@pytest.mark.parametrize("reading", READINGS)
def test_only_four_layers_as_written_are_also_scaled_per_sequence(study, reading):
    estimates = experiments.fit_tables(study, reading)
    literal = {one.model for one in estimates if one.ablation == SCALED_PER_SEQUENCE}
    assert literal == ({"deeprnn-4"} if reading == AS_WRITTEN else set())


def test_the_scaling_is_all_that_its_ablation_changes(tiny):
    plain, literal = make_rnn(tiny, "deeprnn-4"), make_rnn(tiny, "deeprnn-4", SCALED_PER_SEQUENCE)
    assert not plain.scale_each_sequence
    assert literal.get_params() == replace(plain, scale_each_sequence=True).get_params()


def test_a_released_notebook_gets_the_networks_and_gradients_that_it_knows(study):
    estimates = old_papers.fit_tables(study)
    assert {one.ablation for one in estimates} == {"", NO_RESIDUAL, "single-task"}
    for rows in (old_papers.trained_gradients(estimates), old_papers.untrained_gradients(study)):
        assert rows["variant"].tolist() == ["", "", NO_RESIDUAL, NO_RESIDUAL]
