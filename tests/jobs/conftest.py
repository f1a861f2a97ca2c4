"""A copy of the package that a test may edit, and processes that import it."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import cuffless

# In a folder that the cache has never heard of. Each call leaves a letter in a file.
PROBE = '''
"""A job."""
from dataclasses import dataclass
from pathlib import Path

from cuffless.probes.gain import GAIN


@dataclass(frozen=True)
class Model:
    def predict(self, x):
        return 1 * x


def scaled(x):
    with open("calls", "a") as file:
        file.write("x")
    return GAIN * Model().predict(x)


def lazily(x):
    from cuffless.probes.offset import OFFSET

    return x + OFFSET


def edit_and_import(x):
    if Path("edit now").exists():
        # In place, so that another worker never sees it empty.
        with Path(__file__).with_name("offset.py").open("r+") as file:
            file.write("OFFSET = 200")
    return lazily(x)


def interruptible(x):
    result = scaled(x)
    if Path("calls").read_text() == "xx":
        raise KeyboardInterrupt
    return result


def predict(model, x):
    return model.predict(x)
'''

PRELUDE = """
import importlib, os
from pathlib import Path
from cuffless.probes import gain, job

def edit(name, old, new):
    path = Path("cuffless/probes", name + ".py")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))

def run(function, *jobs):
    from cuffless.jobs.workers import run_jobs

    print(*run_jobs(function, [j if isinstance(j, tuple) else (j,) for j in jobs], ""))
"""


class Copy:
    def __init__(self, folder):
        self.folder = folder
        ignored = shutil.ignore_patterns("__pycache__", "_sources")
        shutil.copytree(Path(cuffless.__file__).parent, folder / "cuffless", ignore=ignored)
        probes = folder / "cuffless" / "probes"
        probes.mkdir()
        files = {"__init__": "", "job": PROBE, "gain": "GAIN = 2", "offset": "OFFSET = 100"}
        for name, text in files.items():
            (probes / f"{name}.py").write_text(text)
        self.environment = os.environ | {
            "PYTHONPATH": str(folder),
            "CUFFLESS_CACHE": str(folder / "cache"),
            "PYTHONDONTWRITEBYTECODE": "",
        }

    def run(self, code, **variables):
        """Run code in a fresh process, and return the words that it printed."""
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    @property
    def calls(self):
        return len((self.folder / "calls").read_text())

    @property
    def stored(self):
        return list(self.folder.glob("cache/fits/*"))


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)
