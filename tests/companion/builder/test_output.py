import errno
import threading
from pathlib import Path

import pytest

from cuffless.companion.builder import output
from cuffless.errors import CufflessError


def build(out, content, files=("index.html", "old/page.html")):
    with output.workspace(out) as work:
        for file in files:
            (work / "html" / file).parent.mkdir(parents=True, exist_ok=True)
            (work / "html" / file).write_text(content)
        output.install({"html": work / "html"}, out, work)


def test_a_build_replaces_its_own_files_and_keeps_all_others(tmp_path):
    build(tmp_path, "1")
    mine = [tmp_path / name for name in ("notes.txt", "html/CNAME", "html/old/mine.txt")]
    for file in mine:
        file.write_text("mine")
    (tmp_path / "html/link").symlink_to(tmp_path)
    for content in "23":
        build(tmp_path, content, ["index.html"])
    assert (tmp_path / "html/index.html").read_text() == "3"
    assert not (tmp_path / "html/old/page.html").exists()
    assert [file.read_text() for file in mine] == ["mine"] * 3
    assert (tmp_path / "html/link").readlink() == tmp_path


@pytest.mark.parametrize("name", ["html/index.html", "html/old/page.html", "results/scores.csv"])
def test_another_persons_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(CufflessError, match="not written by cuffless"):
        build(tmp_path, "1")
    assert (tmp_path / name).read_text() == "mine"


def test_a_full_disk_leaves_the_last_site(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    build(tmp_path, "1")
    (tmp_path / "html/CNAME").write_text("mine")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(OSError, match="No space"):
        build(tmp_path, "2")
    assert (tmp_path / "html/index.html").read_text() == "1"
    assert not (tmp_path / ".cuffless/work").exists()


def test_ctrl_c_between_two_renames_brings_the_last_site_back(tmp_path, monkeypatch):
    rename = Path.rename

    def interrupted(self, target):
        if self.parts[-2:] == ("work", "html"):
            raise KeyboardInterrupt
        return rename(self, target)

    build(tmp_path, "1")
    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(tmp_path, "2")
    assert (tmp_path / "html/index.html").read_text() == "1"


def test_what_a_killed_build_left_does_not_reach_the_next(tmp_path):
    (tmp_path / ".cuffless/work/html").mkdir(parents=True)
    (tmp_path / ".cuffless/work/html/half.html").touch()
    build(tmp_path, "1", ["index.html"])
    assert [file.name for file in (tmp_path / "html").glob("*.html")] == ["index.html"]


def test_two_builds_take_turns(tmp_path, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr(output, "report", lambda _: waiting.set())
    second = threading.Thread(target=build, args=(tmp_path, "2"))
    with output.workspace(tmp_path) as work:
        second.start()
        assert waiting.wait(60)
        assert work.is_dir() and not (tmp_path / "html").exists()
    second.join()
    assert (tmp_path / "html/index.html").read_text() == "2"


@pytest.mark.parametrize("busy", ["html", "results"])
def test_a_folder_that_windows_holds_open_leaves_both_as_they_were(tmp_path, monkeypatch, busy):
    def both(content):
        with output.workspace(tmp_path) as work:
            for name in ("html", "results"):
                (work / name).mkdir()
                (work / name / "file").write_text(content)
            output.install({name: work / name for name in ("html", "results")}, tmp_path, work)

    def refuse(self, target, rename=Path.rename):
        if self == tmp_path / busy:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(self, target)

    both("1")
    monkeypatch.setattr(Path, "rename", refuse)
    with pytest.raises(CufflessError, match=f"{busy} cannot be replaced: close the programs"):
        both("2")
    assert [(tmp_path / name / "file").read_text() for name in ("html", "results")] == ["1", "1"]
