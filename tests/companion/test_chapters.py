"""The chapters on a user's folder that has little in it, and the examples in the documentation."""

import re
import subprocess
import sys
from itertools import takewhile
from types import SimpleNamespace

import pandas as pd
import pytest

from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.page import display as page
from cuffless.data.simulate import simulate
from cuffless.errors import Unavailable
from cuffless.folders import sources_folder

CHAPTERS = {chapter.name: chapter for chapter in read_chapters(sources_folder())}
NEEDS = {
    **dict.fromkeys(("double_channel", "spearman", "features", "deeprnn", "multi_day"), "ECG"),
    "pitfalls": "two",
    "tracking": "ECG",
    "strangers": "ECG",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One record with an awkward name and no ECG, and one file that is no record at all."""
    folder, recording = tmp_path_factory.mktemp("own"), simulate(0, 150).recording
    columns = {
        "time": recording.ppg.time_s,
        "PPG": recording.ppg.values,
        "ABP": recording.abp.values,
    }
    pd.DataFrame(columns).to_csv(folder / "bed $_{1$ *.csv", index=False, float_format="%.4f")
    (folder / "notes.txt").write_text("nothing to see\n")
    return folder


@pytest.fixture(scope="module", params=CHAPTERS)
def ran(request, folder):
    """A chapter's workbook on that folder, and then its solutions."""
    cells = CHAPTERS[request.param].with_values({"data": str(folder)}).cells
    cells = [cell for cell in cells if cell.cell_type == "code"]
    found, names = SimpleNamespace(name=request.param, shown=[], reason="", right=[]), {}

    def display(content, metadata=(), **_):
        found.shown.append(content["text/plain"])
        if "right" in metadata:
            found.right.append(metadata["right"])

    def run(*tags):
        found.right = []
        for cell in cells:
            if {*tags} & {*cell.metadata.tags}:
                exec(cell.source, names)
        return found.right

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUFFLESS_JOBS", "1")
        patch.setattr(page, "display", display)
        try:
            for cell in takewhile(lambda cell: "stub" not in cell.metadata.tags, cells):
                exec(cell.source, names)
        except Unavailable as error:
            found.reason = str(error)
        found.with_stubs, found.with_solutions = run("stub", "check"), run("solution", "check")
    return found


def test_a_chapter_runs_on_one_ppg_record_or_says_why_not(ran):
    assert "The answer on real patients" in ran.shown[0]
    assert "Your own recordings" in ran.shown[1]
    assert NEEDS[ran.name] in ran.reason if ran.name in NEEDS else not ran.reason
    assert not re.search(r"\bnan\b|The recorded run has no", " ".join(ran.shown))


def test_each_check_fails_with_its_stub_and_passes_with_our_solution(ran):
    hints = sum("*Hint:*" in cell.source for cell in CHAPTERS[ran.name].notebook.cells)
    assert hints >= 2
    assert ran.with_stubs == [False] * hints
    assert ran.with_solutions == [True] * hints


def test_the_api_examples_run():
    text, names = (sources_folder() / "book" / "api.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    assert names["pressures"]["sbp"].notna().any()
    assert (names["model"].predict(names["u"]) - names["y"])[50:].std() < 0.05 * names["y"].std()


def test_the_documented_papermill_line_runs_a_chapter(tmp_path):
    text = (sources_folder() / "book" / "commands.md").read_text(encoding="utf-8")
    [line] = re.findall(r"^jupytext .*", text, re.MULTILINE)
    (tmp_path / "notebooks").symlink_to(sources_folder() / "notebooks")
    command = f'PATH="{sys.prefix}/bin:$PATH"; {line}'
    subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)
    [notebook] = tmp_path.glob("*.ipynb")
    assert "cutoff_hz = 2" in notebook.read_text() and "cuffless-figure" in notebook.read_text()
