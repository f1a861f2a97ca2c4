"""A program written against a release keeps working."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import jupytext
import pandas as pd
import pytest

from cuffless.companion.page import display
from cuffless.companion.verdicts.recorded import read_results
from cuffless.protocol.variants import CHOICES, Variant

LINES = Path(__file__).with_name("released_names.txt").read_text("utf-8").splitlines()
RELEASES = ("d0e633f", "8b5f5b9")
RELEASED = [line.split() for line in LINES if not line.startswith("#")]


@pytest.mark.filterwarnings("error:.*cuffless")
@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_a_released_name_is_still_there(line):
    module = import_module(line[0])
    assert [name for name in line[1:] if not hasattr(module, name)] == []


def test_an_old_path_works_as_a_first_import_and_says_nothing():
    code = (
        "import cuffless.evaluation.estimate as old; from cuffless.evaluation import metrics; "
        "import cuffless; assert old.estimate is cuffless.estimate"
    )
    done = subprocess.run([sys.executable, "-Wd", "-c", code], capture_output=True, check=True)
    assert b"cuffless" not in done.stderr


def test_a_module_that_never_was_is_not_made_up():
    with pytest.raises(ModuleNotFoundError):
        import_module("cuffless.evaluation.nothing")


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """The notebooks, the pages and the stored results of a release, from git's history."""
    command = ["git", "archive", request.param, "notebooks", "book"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if done.returncode:
        pytest.skip("needs a clone with its history")
    folder = tmp_path_factory.mktemp(request.param)
    subprocess.run(["tar", "x"], input=done.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(display, "display", lambda data, **_: outputs.append(data["text/plain"]))
    return outputs


def test_its_notebooks_run_unchanged(release, shown):
    files = sorted((release / "notebooks").glob("*.py"))
    assert len(files) >= 16
    for file in files:
        names, before = {}, len(shown)
        for cell in jupytext.read(file).cells:
            if cell.cell_type == "code":
                exec(compile(cell.source, file.name, "exec"), names)
        assert len(shown) > before


def test_its_api_examples_run_unchanged(release):
    examples = re.findall(
        r"```python\n(.*?)```", (release / "book/api.md").read_text("utf-8"), re.S
    )
    assert examples
    exec("\n".join(examples), {})


def test_its_results_open_whole_and_gain_the_fields_of_each_variant(release):
    folder = release / "book" / "recorded"
    found, stored = read_results(folder), pd.read_csv(folder / "scores.csv", low_memory=False)
    assert set(stored) <= set(found.scores) and found.scores["mae"].equals(stored["mae"])
    assert found.claims["verdict"].equals(pd.read_csv(folder / "claims.csv")["verdict"])
    methods = found.scores[["model", "inputs", *CHOICES, "variant"]].drop_duplicates()
    for fields in methods.to_dict("records"):
        label = fields.pop("variant")
        assert Variant(**fields).label == label
    readings = methods.groupby("model")["reading"].agg(set)
    assert readings["poon"] == readings["hold"] == {""} and "as written" in readings["deeprnn-4"]


def test_an_old_notebook_that_asks_for_what_is_gone_says_so_and_goes_on(shown):
    lessons = import_module("cuffless.lessons")
    lessons.answer("nnoe")
    real = lessons.Recorded("nnoe", "simulated")
    real.show("gone")
    real.this_build = real.scores
    real.contrast("a lost method", "", variant="gone")
    assert "no longer stored" in shown[0]
    assert "has no nnoe-gone.png" in shown[1] and "has no scores of a lost method" in shown[2]
