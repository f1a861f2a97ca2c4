"""What the commands that read a record print on stdout."""

import json
import sys
from typing import Any

import pandas as pd


def print_json(summary: dict[str, Any]) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))


def print_summary(summary: dict[str, Any]) -> None:
    lines = {"Duration": f"{summary['duration_s']:.1f} s"}
    for kind, channel in summary["channels"].items():
        lines[kind.upper()] = (
            f"{channel['name']!r}, {channel['fs']:g} Hz, {channel['missing']:.1%} missing"
            if channel
            else "absent"
        )
    lines["Beats"] = f"{summary['beats']}, of which {summary['usable_beats']} usable"
    if dropped := summary["dropped"]:
        lines["Dropped"] = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
    for label, field, unit in (
        ("Heart rate", "heart_rate", "beats/min"),
        ("SBP", "sbp", "mmHg"),
        ("DBP", "dbp", "mmHg"),
        ("Arrival time", "arrival_ms", "ms"),
    ):
        value = summary[field]
        lines[label] = "unknown" if value is None else f"{value:.0f} {unit} (median)"
    for label, value in lines.items():
        print(f"{label:<14}{value}")


def print_csv(frame: pd.DataFrame) -> None:
    """Times to 0.1 ms however long the record, and other numbers to six significant digits."""
    times = {
        name: frame[name].map("{:.4f}".format, na_action="ignore")
        for name in frame.columns
        if name in ("time_s", "ppg_peak_s")
    }
    frame.assign(**times).to_csv(sys.stdout, index=False, float_format="%.6g", lineterminator="\n")
