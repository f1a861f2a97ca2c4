"""The commands as a user runs them, each in a new process."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import wfdb
from measure import Row, require, timed

from cuffless.data.recording import Recording
from cuffless.data.simulate import simulate
from cuffless.folders import sources_folder

#: The release whose builds are the reference for ours.
RELEASE = "8b5f5b9"
SOURCES = ("src", "book", "notebooks", "README.md", "explore.md", "_config.yml", "_toc.yml")
COLD = "cold cache"


def start(folder: str, cache: str, *arguments: str) -> subprocess.Popen:
    """``src/`` in the folder, if it has one, stands in for the installed package."""
    own = {"CUFFLESS_CACHE": str(Path(folder, cache)), "PYTHONPATH": str(Path(folder, "src"))}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [Path(sys.executable).with_name("cuffless"), *arguments]
    return subprocess.Popen(command, cwd=folder, env=os.environ | own, **quiet)


def command_s(folder: str, cache: str, *arguments: str, repeats: int = 1) -> float:
    seconds, status = timed(lambda: start(folder, cache, *arguments).wait(), repeats)
    require(status == 0, f"cuffless {' '.join(arguments)} failed")
    return seconds


def commands() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, duration_s in (("eight", 480), ("ten", 600)):
            channels = simulate(0, duration_s).recording.channels
            columns = {channel.name: channel.values for channel in channels.values()}
            frame = pd.DataFrame(columns, index=pd.Index(channels["ecg"].time_s, name="time_s"))
            frame.to_csv(Path(folder, f"{name}.csv"), float_format="%.4f")
        for work, target, arguments in (
            ("`cuffless --help`", 0.3, "--help"),
            ("`inspect`, 8 minutes", 3, "inspect eight.csv"),
            ("`estimate`, 10 minutes from 8", 5, "estimate ten.csv --calibration eight.csv"),
        ):
            seconds = command_s(folder, "cache", *arguments.split(), repeats=3)
            yield Row(work, "", seconds, target, "s")


def builds_s(folder: str) -> dict[str, float]:
    """Time a cold build of the sources in a folder, and then three rebuilds."""
    seconds = {work: command_s(folder, "cache", "book") for work in (COLD, "nothing changed")}
    with Path(folder, "book/primer.md").open("a", encoding="utf-8") as page:
        page.write("\nOne more sentence.\n")
    seconds["one prose page edited"] = command_s(folder, "cache", "book")
    html = Path(folder, "_build/html/book/primer.html").read_text(encoding="utf-8")
    require("One more sentence." in html, "the edit did not reach the site")
    seconds["`-p cutoff_hz 2`"] = command_s(folder, "cache", "book", "-p", "cutoff_hz", "2")
    return seconds


def book() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", RELEASE], cwd=sources_folder())
        subprocess.run(["tar", "x"], input=files, cwd=folder, check=True)
        release_s = builds_s(folder)
    with tempfile.TemporaryDirectory() as folder:
        for name in SOURCES:
            source = sources_folder() / name
            (shutil.copytree if source.is_dir() else shutil.copy)(source, Path(folder, name))
        ours_s = builds_s(folder)
    for work, seconds in ours_s.items():
        measured = f"{seconds:.0f} s; release {RELEASE} {release_s[work]:.0f} s"
        share, target = 100 * seconds / release_s[work], 60 if work == COLD else 100
        yield Row(f"`cuffless book`, {work}", measured, share, target, "% of the time")


def chapters() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = {
            name: command_s(folder, name, "book", "--only", name, "--out", f"{name}-site")
            for name in ("nnoe", "lstm", "double_channel", "deeprnn")
        }
    measured = ", ".join(f"{name} {value:.0f} s" for name, value in seconds.items())
    yield Row("One method's chapter, cold cache", measured, max(seconds.values()), 60, "s")


def write_record(path: Path, recording: Recording, repeats: int) -> None:
    channels = recording.channels.values()
    signals = np.tile(np.column_stack([channel.values for channel in channels]), (repeats, 1))
    units = ["mmHg" if channel.name == "ABP" else "mV" for channel in channels]
    about = {"sig_name": [channel.name for channel in channels], "fmt": ["16"] * len(units)}
    wfdb.wrsamp(path.name, 125, units, p_signal=signals, write_dir=path.parent, **about)


def day_of_tracking() -> Iterator[Row]:
    hour = replace(simulate(0, 3600, swing_mmhg=9).recording, abp=None)
    with tempfile.TemporaryDirectory() as folder:
        seconds = {}
        for hours in (6, 24):
            write_record(Path(folder, "day"), hour, hours)
            times_s = np.arange(30, 3600 * hours, 900)
            readings = {"time_s": times_s, "sbp": 120 + times_s % 7, "dbp": 70}
            pd.DataFrame(readings).to_csv(Path(folder, "cuff.csv"), index=False)
            command = ["estimate", "day", "--cuff", "cuff.csv"]
            seconds[hours] = command_s(folder, "cache", *command, repeats=2)
        beats_s = command_s(folder, "cache", "beats", "day", repeats=2)
        peak = peak_resident_bytes(start(folder, "cache", *command))
    measured = f"{seconds[24]:.1f} s; `cuffless beats` {beats_s:.1f} s"
    yield Row("`estimate --cuff`, 24 hours", measured, seconds[24] / beats_s, 1.5, "× the time")
    measured = f"{seconds[6]:.1f} s for 6 hours, {seconds[24]:.1f} s for 24"
    work = "`estimate --cuff`, four times the length"
    yield Row(work, measured, seconds[24] / seconds[6], 4.4, "× the time")
    yield Row("`estimate --cuff`, peak memory for 24 hours", "resident", peak / 1e9, 2, "GB")


def cohort_memory() -> Iterator[Row]:
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        records = Path(folder, "records")
        records.mkdir()
        for seeds in (range(20), range(20, 200)):
            for seed in seeds:
                write_record(records / f"r{seed}", simulate(seed, 300).recording, repeats=6)
            process = start(folder, f"cache{len(peaks)}", "evaluate", "hold", "--data", "records")
            peaks.append(peak_resident_bytes(process) / 1e9)
    measured = f"{peaks[1]:.2f} GB for 200 records of 30 minutes, {peaks[0]:.2f} GB for 20"
    work = "`evaluate hold`, ten times the records"
    yield Row(work, measured, peaks[1] / peaks[0], 1.5, "× the memory")


def peak_resident_bytes(process: subprocess.Popen) -> int:
    """The most that a process and all that it started held at once, looked at every 20 ms."""
    first, peak = psutil.Process(process.pid), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [first, *first.children(recursive=True)]
            peak = max(peak, sum(one.memory_info().rss for one in family))
        time.sleep(0.02)
    require(process.returncode == 0, "the command failed")
    return peak
