"""A full disk damages no file, and is blamed on the file that was being written."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import cuffless
from cuffless._files import copy_contents, replacing
from cuffless.cli import main


def test_a_plot_on_a_full_disk_leaves_the_old_one(tmp_path, monkeypatch, capsys):
    def half_written(figure, file, **_):
        Path(file).write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", half_written)
    ppg = cuffless.simulate(0, 60).recording.ppg
    pd.DataFrame({"time": ppg.time_s, "ppg": ppg.values}).to_csv("a.csv", index=False)
    Path("cuff.csv").write_text("time_s,sbp,dbp\n30,120,80\n")
    Path("plot.png").write_bytes(b"old")
    assert main(["estimate", "a.csv", "--cuff", "cuff.csv", "--plot", "plot.png"]) == 1
    assert "plot.png: No space left" in capsys.readouterr().err
    assert Path("plot.png").read_bytes() == b"old" and len(os.listdir()) == 3


def test_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to(tmp_path / "file")
    with replacing(link) as draft:
        draft.write_text("new")
    assert link.is_symlink() and (tmp_path / "file").read_text() == "new"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_copy_blames_the_file_that_it_writes():
    with pytest.raises(OSError, match="No space") as caught:
        copy_contents(Path(__file__), Path("/dev/full"))
    assert caught.value.filename == "/dev/full"
