"""Workers end with the process that started them."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

# One worker is busy for ever, one sleeps, and one has nothing to do.
PARENT = """
import time
from pathlib import Path
from cuffless.jobs.workers import run_jobs, running

def endless(name):
    Path(name).touch()
    while True:
        if name == "asleep":
            time.sleep(3600)

with running(processes=3, cached=False):
    run_jobs(endless, [("busy",), ("asleep",)], "")
"""
#: Only so that a failure ends. It is no measure of speed.
PATIENCE_S = 60


def comes_true(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_process_outlives_a_parent_that_was_killed(name, tmp_path):
    parent = subprocess.Popen([sys.executable, "-c", PARENT], cwd=tmp_path)
    children = []
    try:
        started = comes_true(lambda: len(list(tmp_path.iterdir())) == 2)
        children = psutil.Process(parent.pid).children(recursive=True)
        assert started and len(children) >= 3
        parent.send_signal(getattr(signal, name))
        parent.wait()
        assert comes_true(lambda: all(map(has_ended, children)))
    finally:
        parent.kill()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()
