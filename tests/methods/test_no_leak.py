"""Replacing the test span's pressure changes no prediction."""

from dataclasses import replace

import numpy as np
import pytest

from cuffless.companion.papers.paper_b.clusters import fit_clusters
from cuffless.companion.papers.paper_c import multi_day
from cuffless.companion.study import Study
from cuffless.data.simulate import simulate
from cuffless.jobs.workers import running
from cuffless.methods.anchoring import anchored
from cuffless.methods.reference import REGRESSIONS, fit_personal_references, fit_reference
from cuffless.methods.registry import METHODS
from cuffless.methods.sequences import fit_networks, fit_personal_networks
from cuffless.protocol.choices import READINGS
from cuffless.protocol.split import split

RECORDING = simulate(0, 150, fs=250).recording


def with_noise(recording, start_s, stop_s=np.inf):
    abp = recording.abp
    noise = np.random.default_rng(0).normal(100, 30, len(abp.values))
    values = np.where((abp.time_s >= start_s) & (abp.time_s < stop_s), noise, abp.values)
    return replace(recording, abp=replace(abp, values=values))


@pytest.fixture(scope="module")
def versions():
    """As recorded, with noise in the test span, and with noise in the calibration."""
    return [
        split(r) for r in (RECORDING, with_noise(RECORDING, 120), with_noise(RECORDING, 95, 112))
    ]


@pytest.fixture(autouse=True)
def no_cache():
    with running(1, cached=False):
        yield


def answers(estimates):
    """Fits that all fail agree with each other too, so each has to have answered."""
    assert estimates and not [e.notes["failure"] for e in estimates if "failure" in e.notes]
    assert all(e.beats()["answered"].all() for e in estimates)
    return np.vstack([e.pressures for e in estimates])


def test_a_failed_fit_does_not_pass_for_one_without_a_leak(versions, tiny, monkeypatch):
    monkeypatch.setattr("cuffless.methods.reference.tune", lambda *_: 1 / 0)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        answers(METHODS["blr"].fit(versions[:1], tiny))


@pytest.mark.parametrize(
    "method",
    dict.fromkeys(method.read_as(reading) for method in METHODS.values() for reading in READINGS),
    ids=lambda method: f"{method.name} {method.reading}".strip(),
)
def test_a_model_reads_calibration_pressure_only(versions, tiny, method):
    true, noisy, control = (method.fit([case], tiny)[0] for case in versions)
    answers([true, control])
    np.testing.assert_array_equal(true.pressures, noisy.pressures)
    np.testing.assert_array_equal(true.waveform, noisy.waveform)
    np.testing.assert_array_equal(true.notes.get("reach"), noisy.notes.get("reach"))
    assert not np.array_equal(true.pressures, control.pressures, equal_nan=True)


def test_nor_does_a_model_of_a_whole_cohort(versions, cases, tiny):
    def predictions(case):
        cohort = [case, *cases[1:]]
        networks = fit_networks(cohort, [("deeprnn-2", "")], tiny)
        pooled = fit_reference(cohort, REGRESSIONS, pooled=True) + fit_clusters(cohort, 2)
        best = fit_personal_networks(cohort, [("deeprnn-2", "")], tiny)
        best += fit_personal_references([case])
        return answers([*networks, *map(anchored, networks), *pooled, *best])

    true, noisy, control = map(predictions, versions)
    np.testing.assert_array_equal(true, noisy)
    assert not np.array_equal(true, control, equal_nan=True)


def test_nor_does_a_later_visit(tiny):
    study = Study("simulated", replace(tiny, pretraining=(2, 150)), None)
    later = simulate(0, 40, day=3).recording

    def predictions(*visits):
        subjects = [multi_day._joined(list(visits))]
        return answers([e for r in READINGS for e in multi_day.fit_follow_ups(study, subjects, r)])

    noisy = predictions(with_noise(RECORDING, 120), with_noise(later, 0))
    np.testing.assert_array_equal(predictions(RECORDING, later), noisy)
    control = predictions(with_noise(RECORDING, 95, 112), later)
    assert not np.array_equal(control, noisy, equal_nan=True)
