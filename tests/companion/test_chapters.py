"""The chapters on a user's folder that has little in it, and the examples in the documentation."""

import re
import subprocess
import sys
import tomllib
from itertools import takewhile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.page import display as page
from cuffless.companion.page.checks import run_sealed, seal
from cuffless.data.simulate import simulate
from cuffless.errors import CufflessError, Unavailable
from cuffless.folders import sources_folder

CHAPTERS = {chapter.name: chapter for chapter in read_chapters(sources_folder())}
WRONG = tomllib.loads(Path(__file__).with_name("wrong_answers.toml").read_text("utf-8"))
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
    found, names = SimpleNamespace(name=request.param, shown=[], reason=""), {}
    stubs, solutions, checks = (
        [cell.source for cell in cells if tag in cell.metadata.tags]
        for tag in ("stub", "solution", "check")
    )

    def replies(answers):
        """What each check says, sealed as in a workbook."""
        said = []
        for answer, source in zip(answers, checks, strict=True):
            exec(answer, names)
            run_sealed(names, seal(source))
            said.append(found.shown[-1])
        return said

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUFFLESS_JOBS", "1")
        patch.setattr(page, "display", lambda data, **_: found.shown.append(data["text/plain"]))
        try:
            for cell in takewhile(lambda cell: "stub" not in cell.metadata.tags, cells):
                exec(cell.source, names)
        except Unavailable as error:
            found.reason = str(error)
        found.with_stubs = replies(stubs)
        found.with_mistakes = replies([source for source, _ in WRONG[request.param]])
        found.with_solutions = replies(solutions)
    return found


def test_a_chapter_runs_on_one_ppg_record_or_says_why_not(ran):
    assert "The answer on real patients" in ran.shown[0]
    assert "Your own recordings" in ran.shown[1]
    assert NEEDS[ran.name] in ran.reason if ran.name in NEEDS else not ran.reason
    assert not re.search(r"\bnan\b|The recorded run has no", " ".join(ran.shown))


def test_a_check_is_calm_about_a_stub_and_passes_our_solution(ran):
    hints = sum("*Hint:*" in cell.source for cell in CHAPTERS[ran.name].notebook.cells)
    assert hints >= 2
    assert [words[:13] for words in ran.with_stubs] == ["○ Not started"] * hints
    assert ran.with_solutions == ["✓ Right."] * hints


def test_a_check_names_a_typical_mistake(ran):
    for said, (_, advice) in zip(ran.with_mistakes, WRONG[ran.name], strict=True):
        assert said.startswith("✗") and advice in said


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_folded_cell_begins_with_a_comment(name):
    for cell in CHAPTERS[name].notebook.cells:
        if {"hide-input", "hide-cell", "remove-input"} & {*cell.metadata.tags}:
            assert cell.source.startswith("# ")


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_negative_parameter_is_refused_by_its_name(name, monkeypatch):
    monkeypatch.setattr(page, "display", lambda *_, **__: None)
    for parameter, kind in CHAPTERS[name].types.items():
        if "str" not in kind:
            cells = CHAPTERS[name].with_values({parameter: [-1] if "list" in kind else -1}).cells
            sources = [cell.source for cell in cells if cell.cell_type == "code"]
            with pytest.raises(CufflessError, match=f"^{parameter} must be"):
                exec("\n".join(sources[1:]), {})


@pytest.mark.parametrize("name", ["nnoe", "lstm", "double_channel", "deeprnn"])
def test_try_it_follows_a_parameter_that_is_changed_after_the_set_up(name, monkeypatch):
    shown, names, cells = [], {}, CHAPTERS[name].notebook.cells
    monkeypatch.setattr(page, "display", lambda data, **_: shown.append(data["text/plain"]))
    for cell in [cell for cell in cells if cell.cell_type == "code"][:3]:
        exec(cell.source, names)
    [at] = [at for at, cell in enumerate(cells) if "## Try it" in cell.source]
    try_it = cells[at + 1]
    assert not try_it.metadata.tags and len(try_it.source.splitlines()) <= 16
    for hidden in (2, 3):
        exec(try_it.source, names | {"hidden": hidden, "steps": 5, "iterations": 3})
        assert f"hidden={hidden}" in shown[-1]
    assert len({re.search(r"by ([\d.]+) mmHg", one)[1] for one in (shown[-1], shown[-4])}) == 2
    with pytest.raises(CufflessError, match=r"^hidden must be at least 1, not 0"):
        exec("hidden = 0\n" + try_it.source, names)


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
