import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest
import torch
from distributed import LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

from cuffless._words import counted
from cuffless.data.cohorts.entry import Entry
from cuffless.data.read import read_record
from cuffless.data.simulate import simulate
from cuffless.errors import CufflessError
from cuffless.jobs import cache
from cuffless.jobs.threads import one_thread
from cuffless.jobs.workers import run_jobs
from cuffless.methods._fits import _fit_and_predict
from cuffless.methods.registry import METHODS
from cuffless.methods.sequences import fit_networks
from cuffless.methods.waveforms import Setup, fit_waveforms, make_nnoe
from cuffless.protocol.cohort import Gate
from cuffless.protocol.scoring import score_estimates
from cuffless.protocol.variants import Variant


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CUFFLESS_CACHE", str(tmp_path / "cache"))
    return lambda: shutil.rmtree(tmp_path / "cache" / "fits")


def cohort_scores(cases, profile):
    method = Setup(make_nnoe(profile, 20, 3), Variant("nnoe", "ecg+ppg"))
    networks = fit_networks(cases, [("bilstm", "")], replace(profile, seeds=2))
    return score_estimates(fit_waveforms(cases, [method], profile) + networks)


def test_scores_do_not_depend_on_the_number_of_jobs(cases, tiny, empty_cache, monkeypatch):
    alone = cohort_scores(cases, tiny)
    empty_cache()
    monkeypatch.setenv("CUFFLESS_JOBS", "2")
    pd.testing.assert_frame_equal(cohort_scores(cases, tiny), alone, check_exact=True)


def test_a_job_that_another_has_claimed_is_left_to_it_while_the_rest_go_on(empty_cache):
    jobs = [(1, "beat"), (2, "beat")]
    first, second = (cache.key_of(counted, job) for job in jobs)
    with ThreadPoolExecutor(1) as thread, cache.claim(first, wait=False) as is_free:
        running = thread.submit(run_jobs, counted, jobs, "words")
        while not (running.done() or cache._path(second).exists()):
            time.sleep(0.01)
        cache.store(first, "from the other")
    assert is_free and running.result() == ["from the other", "2 beats"]
    assert not list(cache._path(first).parent.glob("*.lock"))


def test_a_dask_cluster_gives_the_same_scores_though_a_worker_dies(
    cases, tiny, empty_cache, monkeypatch, tmp_path
):
    local, marker = cohort_scores(cases, tiny), tmp_path / "died"
    empty_cache()

    def fit_or_die(*job):
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return _fit_and_predict(*job)

    monkeypatch.setattr("cuffless.methods._fits._fit_and_predict", fit_or_die)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster:
        monkeypatch.setenv("CUFFLESS_SCHEDULER", cluster.scheduler_address)
        remote = cohort_scores(cases, tiny)
    assert marker.exists()
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


def test_fits_that_share_a_dask_workers_threads_give_the_same_scores(
    cases, tiny, empty_cache, monkeypatch
):
    def scores():
        names = ("cnn", "waveform-lstm", "deeprnn-2", "nnoe")
        profile = replace(tiny, seeds=4)
        return pd.concat([score_estimates(METHODS[name].fit(cases, profile)) for name in names])

    def slowly(seed, manual_seed=torch.manual_seed):
        manual_seed(seed)
        time.sleep(0.05)  # so that the fits are sure to overlap

    local, threads = scores(), torch.get_num_threads()
    empty_cache()
    monkeypatch.setattr(torch, "manual_seed", slowly)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with LocalCluster(
        n_workers=1, threads_per_worker=4, dashboard_address="127.0.0.1:0", **options
    ) as cluster:
        monkeypatch.setenv("CUFFLESS_SCHEDULER", cluster.scheduler_address)
        pd.testing.assert_frame_equal(scores(), local, check_exact=True)
    assert torch.get_num_threads() == threads


def test_a_job_that_ends_does_not_lift_the_limit_of_one_that_runs():
    def most():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2):
        first, second = one_thread(), one_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert most() == 1
        second.__exit__(None, None, None)
        assert most() == 2


def test_a_record_that_a_worker_cannot_read_is_read_here_and_no_refusal_is_cached(empty_cache):
    attempts = []

    def read():
        attempts.append(1)
        if len(attempts) == 1:
            raise CufflessError("no such file")
        return simulate(0, 150).recording

    for _ in range(2):
        assert len(Gate([Entry("one", "one", read)]).cohort().cases) == 1


def test_a_file_that_was_unreadable_is_read_again_and_only_then_cached(empty_cache, tmp_path):
    path = tmp_path / "late.csv"
    entries = [Entry("late", "late", partial(read_record, path))]
    with pytest.raises(CufflessError):
        Gate(entries).cohort()
    assert not list(tmp_path.glob("cache/fits/*"))
    channels = simulate(0, 150).recording.channels
    columns = {kind: channel.values for kind, channel in channels.items()}
    pd.DataFrame({"time": channels["ecg"].time_s} | columns).to_csv(path, index=False)
    assert len(Gate(entries).cohort().cases) == len(list(tmp_path.glob("cache/fits/*"))) == 1
