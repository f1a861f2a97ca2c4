import errno
import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from cuffless._printing import print_csv
from cuffless.cli import main
from cuffless.data.simulate import simulate
from cuffless.signals.beats import COLUMNS

FS = 125


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One simulated recording: four minutes with pressure, and the next minute without."""
    recording = simulate(seed=0, duration_s=300).recording
    time_s = np.arange(300 * FS) / FS
    frame = pd.DataFrame({"time": time_s})
    for name, channel in {
        "II": recording.ecg,
        "PLETH": recording.ppg,
        "ABP": recording.abp,
    }.items():
        frame[name] = np.interp(time_s, np.arange(len(channel.values)) / channel.fs, channel.values)
    earlier, later = frame[: 240 * FS], frame[240 * FS :]
    folder = tmp_path_factory.mktemp("records")
    forms = {
        "earlier": earlier,
        "later": later.drop(columns="ABP"),
        "unnamed": later.drop(columns="time").set_axis(["x", "y", "z"], axis=1),
        "renamed": earlier.rename(columns={"ABP": "line"}),
    }
    for name, form in forms.items():
        form.to_csv(folder / f"{name}.csv", index=False, float_format="%.4f")
    return {name: str(folder / f"{name}.csv") for name in forms}


def test_help_imports_no_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cuffless", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(name in done.stdout for name in ("book", "fetch", "inspect", "beats", "estimate"))
    assert "numpy" not in done.stderr and "jupyter" not in done.stderr


@pytest.mark.parametrize("argv", [[], ["fetch", "other"], ["estimate", "a.csv"], ["book", "-p"]])
def test_wrong_usage_is_one_line(capsys, argv):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    (message,) = capsys.readouterr().err.splitlines()
    assert "--help" in message


def test_inspect_prints_json_or_text(files, capsys):
    assert main(["inspect", files["later"], "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["duration_s"] == pytest.approx(60)
    assert summary["channels"]["ecg"]["name"] == "II"
    assert summary["channels"]["abp"] is summary["sbp"] is None
    assert main(["inspect", files["later"]]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "ABP absent" in lines and "SBP unknown" in lines
    assert f"Heart rate {summary['heart_rate']:.0f} beats/min (median)" in lines


def test_flags_settle_what_the_file_leaves_open(files, capsys):
    assert main(["inspect", files["unnamed"]]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert "unnamed.csv" in message
    flags = ["--fs", str(FS), "--ecg", "x", "--ppg", "y", "--abp", "z"]
    assert main(["inspect", files["unnamed"], "--json", *flags]) == 0
    channels = json.loads(capsys.readouterr().out)["channels"]
    assert [(one["name"], one["fs"]) for one in channels.values()] == [(n, FS) for n in "xyz"]


def test_beats_prints_a_row_per_heartbeat(files, capsys):
    assert main(["beats", files["later"]]) == 0
    beats = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert tuple(beats.columns) == tuple(COLUMNS)
    assert 40 < len(beats) < 130
    assert beats["time_s"].is_monotonic_increasing and beats["sbp"].isna().all()


def test_csv_keeps_times_exact_and_leaves_gaps_empty(capsys):
    print_csv(pd.DataFrame({"time_s": [172799.12345678, np.nan], "sbp": [np.nan, 120.123456789]}))
    assert capsys.readouterr().out == "time_s,sbp\n172799.1235,\n,120.123\n"


def test_estimate_needs_pressure_only_in_the_calibration(files, capsys):
    argv = ["estimate", files["later"], "--calibration", files["renamed"], "--abp", "line"]
    assert main(argv) == 0
    out, err = capsys.readouterr()
    estimates = pd.read_csv(io.StringIO(out))
    assert " ".join(estimates.columns[:8]) == "time_s sbp dbp map sbp_low sbp_high dbp_low dbp_high"
    assert estimates["sbp"].between(60, 220).mean() > 0.5
    assert "for research and teaching, not for medical use" in err and "ABP is absent" not in err


def test_an_unknown_model_is_refused(files, capsys):
    argv = ["estimate", files["later"], "--calibration", files["earlier"], "--model", "oracle"]
    assert main(argv) == 1
    out, err = capsys.readouterr()
    assert out == "" and "oracle" in err.splitlines()[-1]


def test_fetch_passes_on_its_mirror(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "cuffless.data.cohorts.sources.download_source", lambda *call: calls.append(call)
    )
    assert main(["fetch", "icu", "--base-url", "http://127.0.0.1:1/"]) == 0
    assert calls == [("icu", "http://127.0.0.1:1/")]


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left", "a\nb"), 1, "cuffless: a b: No space left\n"),
        (KeyboardInterrupt(), 130, "cuffless: interrupted\n"),
    ],
)
def test_an_outside_event_is_one_line(monkeypatch, capsys, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("cuffless.data.cohorts.sources.download_source", fail)
    assert main(["fetch", "icu"]) == status
    assert capsys.readouterr().err == message


def test_a_closed_pipe_is_no_error_to_report(files):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed:
        command = [sys.executable, "-m", "cuffless", "beats", files["later"]]
        done = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 141
    assert [line for line in done.stderr.splitlines() if not line.startswith("warning")] == []
