"""A wait shows what it is for to someone who watches, and leaves a log alone."""

import io
import threading

import pytest

from cuffless import _progress
from cuffless._progress import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.counted = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "1/3" in text:
            self.counted.set()
        return super().write(text)


class Cell(Terminal):
    __module__ = "ipykernel.iostream"

    def isatty(self):
        return False


@pytest.mark.parametrize("kind", [Terminal, Cell])
def test_a_long_wait_shows_its_steps_and_then_clears_its_line(kind, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY_S", 0)
    monkeypatch.setattr("sys.stderr", stream := kind())
    with progress("load"), progress("records", 3) as step:
        step.advance()
        assert stream.counted.wait(60)
    assert "load, records: 1/3" in stream.getvalue()
    assert stream.getvalue().endswith(" \r") and "\n" not in stream.getvalue()


def test_a_log_gets_nothing(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY_S", 0)
    before = threading.active_count()
    with progress("load"):
        assert threading.active_count() == before
    assert capsys.readouterr().err == ""


def test_the_builder_is_told_only_of_what_is_under_way(tmp_path, monkeypatch):
    monkeypatch.setenv("CUFFLESS_PROGRESS", str(file := tmp_path / "progress"))
    with progress("records", 2) as step:
        with progress("beats"):
            step.advance()
            assert file.read_text() == "records: 1/2, beats"
        assert file.read_text() == "records: 1/2"
    assert file.read_text() == ""
