"""Rules for every test: no network, a temporary cache, and real data only where it is named."""

import ipaddress
import os
import socket
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from cuffless.data.cohorts.download import read_registry


def _require_loopback(host):
    if isinstance(host, bytes):
        host = host.decode()
    try:
        local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = host == "localhost"
    if not local:
        # Not an OSError, which a download would take for a reason to try again.
        raise RuntimeError(f"Tests may reach only the loopback interface, not {host!r}")


def _guard_connect(connect):
    def guarded(self, address):
        if self.family in (socket.AF_INET, socket.AF_INET6):
            _require_loopback(address[0])
        return connect(self, address)

    return guarded


def _guard_lookup(lookup):
    def guarded(host, *args, **kwargs):
        # Servers look up the wildcard address and their own name before they listen.
        if host not in (None, "", "0.0.0.0", "::", socket.gethostname()):
            _require_loopback(host)
        return lookup(host, *args, **kwargs)

    return guarded


@pytest.fixture(scope="session", autouse=True)
def network_guard():
    """Refuse any address but loopback. Yields the guards, for their own test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", _guard_connect(socket.socket.connect))
        patch.setattr(socket.socket, "connect_ex", _guard_connect(socket.socket.connect_ex))
        patch.setattr(socket, "getaddrinfo", _guard_lookup(socket.getaddrinfo))
        # A proxy on the loopback interface would be a way around the guard.
        patch.setenv("no_proxy", "*")
        patch.setenv("NO_PROXY", "*")
        yield _guard_connect, _guard_lookup


#: The files that take minutes. They start first, or one of them would end alone on one core.
SLOWEST = ("test_site", "test_released", "test_chapters", "test_workbooks_in_jupyterlab")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem not in SLOWEST)


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return  # xdist's workers inherit the environment, and so share fits and compiled code
    # Before any test module is imported: compiled code is cached where this points on import.
    cache = tempfile.TemporaryDirectory(prefix="cuffless-tests-", ignore_cleanup_errors=True)
    patch = pytest.MonkeyPatch()
    patch.setenv("CUFFLESS_CACHE", cache.name)
    patch.setenv("OMP_WAIT_POLICY", "PASSIVE")  # an idle thread would spin on another test's core
    for name in ("CUFFLESS_JOBS", "CUFFLESS_SCHEDULER", "CUFFLESS_PROGRESS", "GITHUB_REPOSITORY"):
        patch.delenv(name, raising=False)
    config.add_cleanup(cache.cleanup)
    config.add_cleanup(patch.undo)


@pytest.fixture(scope="session")
def samples():
    """The folder of real sample files."""
    folder = os.environ.get("CUFFLESS_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CUFFLESS_SAMPLES to the folder of real sample files")
    return Path(folder).resolve()


def downloaded(cohort):
    """A download folder that holds the whole cohort."""
    folder, names = os.environ.get("CUFFLESS_DATA"), read_registry(cohort.replace("-", "_"))
    if not folder or not all(Path(folder, name).is_file() for name in names):
        pytest.skip(f"set CUFFLESS_DATA to a folder that `cuffless fetch {cohort}` has filled")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def icu_data():
    return downloaded("icu")


@pytest.fixture(scope="session")
def surgery_data():
    return downloaded("surgery")


@pytest.fixture(scope="session")
def uci_data():
    return downloaded("uci")


@pytest.fixture(scope="session")
def open_data(icu_data, surgery_data):
    return downloaded("icu-test")


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("CUFFLESS_JOBS", "1")


@pytest.fixture(scope="session")
def tiny():
    """Sizes at which every model runs in a moment."""
    from cuffless.companion.study import QUICK

    steps = {f"{name}_steps": 4 for name in ("lstm", "rnn", "cnn", "fine_tuning", "personal")}
    return replace(QUICK, **steps, nnoe_iterations=4, rnn_units=6, lstm_units=6, lstm_window=20)


@pytest.fixture(scope="session")
def cases():
    # Not imported before the cache folder is set.
    from cuffless.data.simulate import simulate
    from cuffless.protocol.split import split

    return [split(simulate(seed, 150, artefacts_per_minute=0.5).recording) for seed in range(3)]
