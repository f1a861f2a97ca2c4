"""The commands as a user runs them, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from measure import Row, timed

from cuffless.data.simulate import simulate


def command_s(folder: str, cache: str, *arguments: str, repeats: int = 1) -> float:
    command = [Path(sys.executable).with_name("cuffless"), *arguments]
    environment = os.environ | {"CUFFLESS_CACHE": str(Path(folder, cache))}
    options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
    return timed(lambda: subprocess.run(command, **options), repeats)[0]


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


def book() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for work, target in (("cold cache", 300), ("nothing changed", 120)):
            yield Row(f"`cuffless book`, {work}", "", command_s(folder, "all", "book"), target, "s")
        seconds = {
            name: command_s(folder, name, "book", "--only", name)
            for name in ("nnoe", "lstm", "double_channel", "deeprnn")
        }
    measured = ", ".join(f"{name} {value:.0f} s" for name, value in seconds.items())
    yield Row("One method's chapter, cold cache", measured, max(seconds.values()), 60, "s")
