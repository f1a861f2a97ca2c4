import json
import os
import shutil
import signal
import time

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from cuffless.cli import main
from cuffless.companion.builder import book, site
from cuffless.companion.builder.execute import run_chapters
from cuffless.errors import CufflessError


def contents(out):
    files = [file for name in ("html", "results") for file in (out / name).rglob("*")]
    return {file: file.read_bytes() for file in files if file.is_file()}


def page(out, name):
    return (out / "html" / f"{name}.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def built(tmp_path_factory, start_build):
    folder = tmp_path_factory.mktemp("built")
    process = start_build(folder, "-p", "hidden", "7", "--jobs", "1")
    log = process.communicate()[1]
    assert process.returncode == 0, log
    (folder / "_build" / "log").write_text(log)
    return folder / "_build"


@pytest.fixture
def out(built, tiny_book, tmp_path, monkeypatch):
    """A copy of the finished build, as the default ``--out`` of the current folder."""
    monkeypatch.setattr("cuffless.folders.sources_folder", lambda: tiny_book)
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(built, tmp_path / "_build")


def test_a_page_shows_what_the_chapter_computed(built):
    html = page(built, "notebooks/first")
    assert "Hidden is 7, jobs 1, record *a*&lt;i&gt;$x$." in html
    assert "Simulated data &lt;b&gt;" in html
    assert "CUFFLESS_JOBS" not in html, "the code of a cell of prose is removed"
    assert "Show solution" in html
    assert 'src="../_static/figures/first-1.png" alt="A line rises and falls."' in html
    assert (built / "html/_static/figures/first-1.png").read_bytes().startswith(b"\x89PNG")
    assert "base64" not in html
    assert "use-repository-button" not in html and "mybinder" not in html and "colab." not in html
    assert "From the README." in page(built, "book/index")


def test_a_warning_goes_to_the_terminal_and_not_into_the_page(built):
    assert "warning: first, cell 5: a stray warning" in (built / "log").read_text()
    assert "output stderr" not in page(built, "notebooks/first")


def test_an_unavailable_chapter_says_why_and_its_download_is_whole(built):
    html = page(built, "notebooks/second")
    assert "before the cut" in html and "No record has an ECG." in html
    assert "after the cut" in html
    assert "The end" not in html and "Traceback" not in html
    download = nbformat.read(built / "html/_sources/notebooks/second.ipynb", as_version=4)
    nbformat.validate(download)
    assert "The end" in download.cells[-1].source
    assert download.metadata.kernelspec.name == "python3"


def test_what_a_chapter_keeps_is_stored_and_the_text_can_point_to_it(built):
    kept = built / "results/chapters"
    assert pd.read_csv(kept / "first-tops.csv")["top"].tolist() == [1]
    assert (kept / "first-peak.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(kept / "figures.csv")["caption"].tolist() == ["A peak."]
    assert page(built, "notebooks/first").count("Fig. 1") == 2


def test_results(built):
    assert (built / "results/scores.csv").read_text().splitlines() == [
        "chapter,record,model,inputs,variant,seed,target,n,mae,rmse,bias,sd,note",
        "first,041,,,,0,,,,,-1.5,,x",
        "first,'=1+1,,,,,,,,,-1.5,,x",
    ]
    claims = (built / "results/claims.csv").read_text()
    assert claims == "claim,published,measured,low,high,verdict\n"
    run = json.loads((built / "results/run.json").read_text())
    assert (run["source"], run["profile"]) == ("simulated", "quick")
    assert run["parameters"] == {"hidden": 7}
    assert list(run["seconds"]) == ["first", "second"]
    assert run["unavailable"] == {"second": "No record has an ECG."}
    assert run["versions"]["numpy"] in page(built, "book/this_build")


def test_only_leaves_nothing_stale_and_links_to_the_repository_it_runs_in(out, monkeypatch):
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/name")
    monkeypatch.setenv("GITHUB_REF_NAME", "trunk")
    assert main(["book", "--only", "second"]) == 0
    html = page(out, "notebooks/first")
    assert "First chapter" in html and "was not run" in html and "Hidden is" not in html
    assert not (out / "html/_static/figures/first-1.png").exists()
    assert pd.read_csv(out / "results/scores.csv").empty
    assert 'href="https://github.com/owner/name"' in html
    assert "gh/owner/name/trunk?urlpath=lab/tree/notebooks/first.py" in html
    colab = "colab.research.google.com/github/owner/name/blob/workbooks/second.ipynb"
    assert colab in page(out, "notebooks/second")
    workbook = nbformat.read(out / "html/workbooks/second.ipynb", as_version=4)
    assert "install --quiet git+https://github.com/owner/name@trunk" in workbook.cells[1].source


@pytest.mark.parametrize(
    ("action", "cause"), [("fail", "ValueError: broken on purpose"), ("die", "Kernel died")]
)
def test_a_failing_cell_is_named_and_the_last_build_stays(out, capsys, action, cause):
    before = contents(out)
    assert main(["book", "--only", "first", "-p", "action", action]) == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert "Chapter first failed in cell 5" in message and cause in message
    assert contents(out) == before


def test_chapters_run_side_by_side(tmp_path):
    """Each of two chapters can end only once the other has begun."""
    code = (
        "import pathlib, time\n"
        f"folder = pathlib.Path({str(tmp_path)!r})\n"
        "(folder / {!r}).touch()\n"
        "for _ in range(1200):\n"
        "    if (folder / {!r}).exists(): break\n"
        "    time.sleep(0.1)\n"
        "else: raise TimeoutError"
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "", "language": "python"}}
    notebooks = {
        own: new_notebook(cells=[new_code_cell(code.format(own, other))], metadata=kernel)
        for own, other in ("ab", "ba")
    }
    assert list(run_chapters(notebooks, {}, tmp_path / "log", lambda *_: None, 2)) == ["a", "b"]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_kernel_and_the_last_build_stays(out, start_build, number):
    before = contents(out)
    process = start_build(out.parent, "--only", "first", "-p", "action", "wait")
    pid_file = out.parent / "kernel.pid"
    while process.poll() is None and not (pid_file.exists() and pid_file.read_text()):
        time.sleep(0.05)
    process.send_signal(number)
    log = process.communicate()[1]
    assert process.returncode == 128 + number, log
    assert "Traceback" not in log
    assert contents(out) == before
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--only", "third"], "Valid names: first, second."),
        (["-p", "hiden", "3"], "Valid names: action, hidden."),
        (["-p", "hidden", "3", "--only", "second"], "Valid names: none."),
        (["-p", "hidden", "many"], "int | None"),
        (["--jobs", "0"], "at least 1"),
        (["--scheduler", "tcp://127.0.0.1:port"], "tcp://HOST:PORT"),
        (["--data", "nowhere"], "nowhere"),
        (["--out", "_build/log"], "is a file"),
    ],
)
def test_a_mistake_is_refused_in_one_line_before_anything_runs(out, capsys, arguments, expected):
    assert main(["book", *arguments]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert expected in message


def test_a_scheduler_that_does_not_answer_is_refused(out, capsys, monkeypatch):
    def refuse(*_):
        raise ConnectionRefusedError("refused")

    monkeypatch.setattr("socket.create_connection", refuse)
    assert main(["book", "--scheduler", "127.0.0.1:8786"]) == 1
    assert "No Dask scheduler answers at 127.0.0.1:8786" in capsys.readouterr().err


def test_a_broken_link_stops_a_whole_build(tiny_book, tmp_path):
    stage = tmp_path / "stage"
    site.stage_sources(tiny_book, stage, partial=False)
    (stage / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    with pytest.raises(CufflessError, match=r"did not render: book/index.md:\d+: WARNING"):
        site.render(stage, tmp_path / "kept", tmp_path / "log")


def test_only_a_repeat_of_the_recorded_run_is_compared_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr("cuffless.companion.verdicts.recorded.agreement", lambda *_: "It agrees.")
    run, rows = {"source": "icu", "checksum": "abc", "profile": "paper"}, pd.DataFrame()
    keys, run, rows = list(run), run | {"seconds": {"nnoe": 1}}, rows.assign(chapter=[])
    assert book._agreement(run, rows, rows, tmp_path) is None
    (tmp_path / "run.json").write_text(json.dumps(run))
    assert book._agreement(run, rows, rows, tmp_path) == "It agrees."
    for key in keys:
        assert book._agreement(run | {key: "other"}, rows, rows, tmp_path) is None
    (tmp_path / "run.json").write_text(json.dumps(run | {"parts": {"nnoe": {"source": "uci"}}}))
    assert book._agreement(run, rows, rows, tmp_path) is None


def test_no_page_loads_the_unused_live_code(built):
    assert "THEBE_JS_URL" not in page(built, "book/index")
