"""NNOE in fresh processes, whose cache of machine code is damaged or cannot be written."""

import json
import os
import shutil
import subprocess
import sys

import pytest

FIT = """
import json
import numpy as np
from cuffless.models import _nnoe_loops as loops
from cuffless.models.nnoe import NNOE

u = np.random.default_rng(0).normal(size=200)
estimate = NNOE(3, max_iterations=3).fit(u, np.roll(u, 1)).predict(u)
compilations = sum(len(f.stats.cache_misses) for f in (loops.run, loops.fill_jacobian))
print(json.dumps([estimate.tolist(), compilations]))
"""
# No file can grow beyond this limit, so writing fails part of the way through, as on a full disk.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
# One small function, which compiles far sooner than NNOE does.
SMALL = """
import json
from cuffless.models._compiled import compiled

@compiled
def scaled(x):
    return {factor} * x

print(json.dumps([scaled(3), scaled(0.5), len(scaled.stats.cache_misses)]))
"""


def run(cache, *arguments):
    environment = {**os.environ, "CUFFLESS_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def truncate(content):
    return content[: len(content) // 2]


def overwrite_the_middle(content):
    middle = len(content) // 2
    return content[:middle] + b"\xff" * 64 + content[middle + 64 :]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A cache that one fit has filled, and that fit's estimate."""
    cache = tmp_path_factory.mktemp("sound")
    estimate, compilations = run(cache, "-c", FIT)
    assert compilations == 2 and files_in(cache)
    return cache, estimate


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "small.py"
    path.write_text(SMALL.format(factor=2))
    return path


@pytest.mark.parametrize("damage", [truncate, overwrite_the_middle])
def test_a_fit_compiles_again_and_mends_a_damaged_cache(sound, tmp_path, damage):
    cache, estimate = shutil.copytree(sound[0], tmp_path / "cache"), sound[1]
    for file in files_in(cache):
        file.write_bytes(damage(file.read_bytes()))
    assert run(cache, "-c", FIT) == [estimate, 2]
    assert run(cache, "-c", FIT) == [estimate, 0]


def test_a_fit_goes_on_when_the_disk_is_full_and_leaves_no_part_of_a_file(sound, tmp_path):
    pytest.importorskip("resource")
    assert run(tmp_path, "-c", FULL_DISK + FIT) == [sound[1], 2]
    assert files_in(tmp_path) == []


def test_empty_files_are_replaced(script, tmp_path):
    cache = tmp_path / "cache"
    run(cache, script)
    for file in files_in(cache):
        file.write_bytes(b"")
    assert run(cache, script) == [6, 1, 2]
    assert run(cache, script) == [6, 1, 0]


def test_files_that_can_be_neither_read_nor_replaced_are_passed_over(script, tmp_path):
    cache = tmp_path / "cache"
    run(cache, script)
    # Permissions would not stop an administrator, but a folder in a file's place does.
    for file in files_in(cache):
        file.unlink()
        file.mkdir()
    assert run(cache, script) == [6, 1, 2]


def test_without_a_cache_folder_nothing_is_written_beside_the_source(script, tmp_path):
    assert run(script / "no folder can be made under a file", script) == [6, 1, 2]
    assert files_in(tmp_path) == [script]


def test_an_edited_function_is_compiled_again(script, tmp_path):
    assert run(tmp_path / "cache", script) == [6, 1, 2]
    script.write_text(SMALL.format(factor=4))
    assert run(tmp_path / "cache", script) == [12, 2, 2]
