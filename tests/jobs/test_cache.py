"""A stored result is always that of the code under whose key it lies."""

from dataclasses import dataclass, replace
from functools import partial, wraps
from importlib import metadata
from unittest.mock import Mock

import joblib
import numpy as np
import pandas as pd
import pytest

from cuffless.data.limits import check_rate
from cuffless.data.recording import Channel
from cuffless.jobs import cache, fingerprints
from cuffless.methods.registry import METHODS
from cuffless.protocol.cohort import Gate, simulated_entry

EDIT = 'edit("gain", "2", "3")'


def test_an_interrupted_run_resumes_and_a_damaged_result_is_redone(copy):
    printed = copy.run("""
        try:
            run(job.interruptible, 1, 2)
        except KeyboardInterrupt:
            print("stopped")
        run(job.interruptible, 1, 2)
    """)
    assert printed == ["stopped", "2", "4"] and copy.calls == 3
    for file in copy.stored:
        file.write_bytes(file.read_bytes()[:-1])
    assert copy.run("run(job.interruptible, 1, 2)") == ["2", "4"] and copy.calls == 5


def test_a_key_follows_data_parameters_and_code_but_not_comments(copy):
    keys = """
        import numpy as np
        from cuffless.jobs.cache import key_of
        from cuffless.models.nnoe import NNOE
        for model, x in [(NNOE(), 0.0), (NNOE(), 0.0), (NNOE(hidden=3), 0.0), (NNOE(), 1e-12)]:
            print(key_of(job.predict, (model, np.array([x]))).name)
    """
    before = copy.run(keys)
    assert before[0] == before[1] and len(set(before)) == 3
    loops = copy.folder / "cuffless" / "models" / "_nnoe_loops.py"
    loops.write_text(loops.read_text() + "# a comment\n")
    assert copy.run(keys) == before
    loops.write_text(loops.read_text() + "ANOTHER_CONSTANT = 1\n")
    assert not set(copy.run(keys)) & set(before)


def test_comments_and_docstrings_keep_the_fits_of_an_open_kernel_and_of_the_next(copy):
    copy.run("""
        run(job.scaled, 1)
        edit("job", 'A job.\"""', 'Another text.\"""  # and a comment')
        run(job.scaled, 1)
        importlib.reload(job)
        run(job.scaled, 1)
    """)
    assert copy.run("run(job.scaled, 1)") == ["2"] and copy.calls == 1


@pytest.mark.parametrize(
    "session",
    [EDIT, f"{EDIT}; importlib.reload(gain)"],
    ids=["edited after the import", "reloaded, but not its importer"],
)
def test_old_code_is_not_stored_under_the_key_of_the_new(copy, session):
    assert copy.run(f"{session}; run(job.scaled, 1)") == ["2"]
    assert copy.run("run(job.scaled, 1)") == ["3"]


@pytest.mark.parametrize(
    "session",
    [
        f'{EDIT}; importlib.reload(gain); importlib.reload(job); edit("gain", "3", "2")',
        "job.GAIN = 3",
        "job.Model.predict = lambda self, x: 1.5 * x",
        "job.Model.predict.__code__ = (lambda self, x: 1.5 * x).__code__",
    ],
    ids=["edit undone after a reload", "constant set", "method set", "patched in place"],
)
def test_new_code_is_not_stored_under_the_key_of_the_old(copy, session):
    assert float(*copy.run(f"{session}; run(job.scaled, 1)")) == 3
    assert copy.run("run(job.scaled, 1)") == ["2"]


def test_a_reload_is_not_answered_from_the_cache_of_the_old_code(copy):
    reload = "importlib.reload(gain); importlib.reload(job)"
    assert copy.run(f"run(job.scaled, 1); {EDIT}; {reload}; run(job.scaled, 1)") == ["2", "3"]


def test_autoreload_is_not_answered_from_the_cache_of_the_old_code(copy):
    printed = copy.run(
        """
        from IPython import InteractiveShell
        shell = InteractiveShell.instance(user_ns={"run": run, "job": job})
        shell.run_cell("%load_ext autoreload\\n%autoreload 2")
        shell.run_cell("run(job.scaled, 1)")
        edit("job", "1 * x", "5 * x")
        os.utime(job.__file__, (4e9, 4e9))  # so that even a coarse clock shows the edit
        shell.run_cell("run(job.scaled, 1)")
        """,
        IPYTHONDIR=str(copy.folder / "ipython"),
    )
    assert printed == ["2", "10"]


def test_an_edit_that_keeps_a_files_size_and_time_is_run(copy):
    copy.run(f"""
        import py_compile
        py_compile.compile(gain.__file__)
        before = os.stat(gain.__file__)
        {EDIT}
        os.utime(gain.__file__, ns=(before.st_atime_ns, before.st_mtime_ns))
    """)
    assert copy.run("run(job.scaled, 1)") == ["3"]


def test_a_file_in_the_middle_of_an_edit_does_not_stop_a_fit(copy):
    assert copy.run('edit("gain", "2", "("); run(job.scaled, 1)') == ["2"] and not copy.stored


@pytest.mark.parametrize("processes", ["1", "2"])
def test_a_module_that_is_imported_after_an_edit_does_not_count_as_the_old(copy, processes):
    (copy.folder / "edit now").touch()
    assert copy.run("run(job.edit_and_import, 1, 2)", CUFFLESS_JOBS=processes) == ["201", "202"]
    (copy.folder / "edit now").unlink()
    assert copy.run('edit("offset", "2", "1"); run(job.edit_and_import, 1, 2)') == ["101", "102"]


def test_local_workers_follow_an_edit_and_their_results_are_stored(copy):
    session = 'run(job.lazily, 1, 2); edit("offset", "1", "2"); run(job.lazily, 1, 2)'
    assert copy.run(session, CUFFLESS_JOBS="2") == ["101", "102", "201", "202"]
    assert len(copy.stored) == 4


def test_a_dask_worker_that_holds_older_code_stores_nothing(copy):
    printed = copy.run("""
        from distributed import LocalCluster
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=1, **options) as cluster:
            os.environ["CUFFLESS_SCHEDULER"] = cluster.scheduler_address
            run(job.lazily, 1)
            edit("offset", "1", "2")
            run(job.lazily, 2)
    """)
    assert printed == ["101", "102"] and len(copy.stored) == 1
    assert copy.run("run(job.lazily, 2)") == ["202"]


def test_code_from_outside_the_package_is_not_taken_for_its_namesake(copy):
    printed = copy.run("""
        from dataclasses import dataclass
        for factor in (2, 3):
            def mine(x):
                return factor * x

            @dataclass
            class Model:
                def predict(self, x):
                    return factor * x

            run(mine, 1)
            run(lambda x: factor * x, 1)
            run(job.predict, (Model(), 1))
    """)
    assert printed == list("222333")


@dataclass(frozen=True, eq=False)
class OwnChannel(Channel):
    pass


class OwnNumber(float):
    pass


@pytest.mark.parametrize(
    "value",
    [
        wraps(check_rate)(lambda *arguments: None),
        partial(lambda: None),
        Channel("x", 1.0, np.ones(2)).between,
        OwnChannel,
        OwnChannel("x", 1.0, np.ones(2)),
        OwnNumber(1),
        np.array([OwnNumber(1)], dtype=object),
        np.median,
        object(),
    ],
)
def test_what_cannot_be_identified_has_no_key(value):
    assert cache.key_of(check_rate, (1.0,)) and cache.key_of(check_rate, (value,)) is None


def test_a_tables_index_is_part_of_its_key():
    tables = [pd.DataFrame({"sbp": [120.0]}, index=[row]) for row in (0, 1)]
    assert len({cache.key_of(check_rate, (table,)) for table in tables}) == 2


def test_modules_without_a_file_and_relative_imports(copy):
    printed = copy.run("""
        import sys, types
        from cuffless.jobs.cache import reachable
        made = sys.modules["cuffless.made"] = types.ModuleType("cuffless.made")
        exec("def double(x): return 2 * x", vars(made))
        made.scaled = job.scaled
        run(made.double, 1)
        run(made.scaled, 1)
        edit("job", "from cuffless.probes.gain", "from .gain")
        print(*sorted(reachable(["cuffless.made", "cuffless.probes.job"])))
    """)
    assert printed == ["2", "2", *(f"cuffless.probes.{name}" for name in ("gain", "job", "offset"))]
    assert len(copy.stored) == 1


def test_a_library_may_be_absent_and_the_version_that_runs_counts(monkeypatch):
    before = cache.key_of(check_rate, ())
    with pytest.raises(metadata.PackageNotFoundError):
        metadata.version("not-a-library")
    monkeypatch.setitem(fingerprints._LIBRARIES, "not-a-library", "not_a_library")
    without = cache.key_of(check_rate, ())
    monkeypatch.setattr(np, "__version__", "1.0.0")
    assert len({None, before, without, cache.key_of(check_rate, ())}) == 4


def test_the_packages_fingerprint_is_of_the_folders_given(copy):
    before = copy.run("""
        from cuffless.jobs.cache import package_fingerprint
        for old, new in [("2", "2  # twice"), ("2", "3"), ("3", "2")]:
            print(package_fingerprint(["probes"]), package_fingerprint(["jobs"]))
            edit("gain", old, new)
    """)
    probes, jobs = before[::2], before[1::2]
    assert probes[0] == probes[1] != probes[2] and len(set(jobs)) == 1
    with pytest.raises(ValueError, match="no folder 'nowhere'"):
        cache.package_fingerprint(["nowhere"])


def test_the_books_own_fits_are_all_cached(cases, tiny, monkeypatch, tmp_path):
    def fit_everything():
        Gate([simulated_entry(0, 150)]).cohort()
        for name in ("nnoe", "waveform-lstm", "svr", "deeprnn-2", "cnn", "pulse-shape"):
            METHODS[name].fit(cases[:1], replace(tiny, seeds=1))

    # Each job that has to be computed goes through joblib. Patching our own code stops caching.
    computed = Mock(wraps=joblib.delayed)
    monkeypatch.setattr(joblib, "delayed", computed)
    monkeypatch.setenv("CUFFLESS_CACHE", str(tmp_path / "cache"))
    fit_everything()
    assert computed.called
    computed.reset_mock()
    fit_everything()
    assert not computed.called
