"""The cost of ``evaluate`` under each question, and of ``score``."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from bench_commands import command_s, peak_resident_bytes, start, write_record
from measure import Row, require, timed

from cuffless.data.simulate import simulate

MODELS = """
import numpy as np
import cuffless

def constant(calibration, later):
    return np.tile([120.0, 70.0], (len(later.beats), 1))

def read_everyone(others):
    sum(len(one.beats) for one in others)
    return constant

learner = cuffless.Learner(read_everyone)
"""
FIND_BEATS = """
import cuffless
from cuffless.data.cohorts.sources import list_source

for entry in list_source("uci"):
    cuffless.find_beats(entry.read())
"""


def questions() -> Iterator[Row]:
    beats_s, status = timed(
        lambda: subprocess.run([sys.executable, "-c", FIND_BEATS]).returncode, 1
    )
    require(status == 0, "the beats of uci could not be found")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        for calibration in ("line", "cuff", "none"):
            command = ["evaluate", "models.py:constant", "--data", "uci", "--jobs", "1"]
            seconds = command_s(folder, calibration, *command, "--calibration", calibration)
            work = f"`evaluate` on `uci`, calibration `{calibration}`"
            measured = f"{seconds:.0f} s; finding its beats {beats_s:.0f} s"
            yield Row(work, measured, seconds / beats_s, 1.3, "× the time")


def learner_memory() -> Iterator[Row]:
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        (records := Path(folder, "records")).mkdir()
        for seeds in (range(20), range(20, 200)):
            for seed in seeds:
                write_record(records / f"r{seed}", simulate(seed, 300).recording, repeats=2)
            command = [
                "evaluate",
                "models.py:learner",
                "--data",
                "records",
                "--calibration",
                "none",
            ]
            peaks.append(peak_resident_bytes(start(folder, f"cache{len(peaks)}", *command)) / 1e9)
    measured = f"{peaks[1]:.2f} GB for 200 records of 10 minutes, {peaks[0]:.2f} GB for 20"
    work = "`evaluate` of a learner, ten times the records"
    yield Row(work, measured, peaks[1] / peaks[0], 1.5, "× the memory")


def million_rows() -> Iterator[Row]:
    rng, seconds = np.random.default_rng(0), {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (250_000, 1_000_000):
            subject, time_s = np.divmod(np.arange(rows), 200)
            levels = {"sbp": 120, "dbp": 70, "sbp_estimate": 120, "dbp_estimate": 70}
            pressures = {
                name: rng.normal(level, 9, rows).round(1) for name, level in levels.items()
            }
            table = pd.DataFrame({"subject": subject, "time_s": 10 * time_s} | pressures)
            table.to_csv(Path(folder, "predictions.csv"), index=False)
            command = ["score", "predictions.csv", "--out", "report"]
            seconds[rows] = command_s(folder, "cache", *command)
        peak = peak_resident_bytes(start(folder, "cache", *command))
    measured = f"{seconds[250_000]:.1f} s for 250,000 rows, {seconds[rows]:.1f} s for a million"
    ratio = seconds[rows] / seconds[250_000]
    yield Row("`score`, four times the rows", measured, ratio, 4.4, "× the time")
    yield Row("`score`, peak memory for a million rows", "resident", peak / 1e9, 1, "GB")
