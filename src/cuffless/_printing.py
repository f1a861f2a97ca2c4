"""What the commands print, and their CSV files."""

import csv
import json
import re
import sys
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-](\d+\.?\d*|inf)")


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
    lines["Beats"] = "{beats}, of which {usable_beats} usable and {ectopic_beats} ectopic".format(
        **summary
    )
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


def print_csv(frame: pd.DataFrame, header: bool = True) -> None:
    """Times to 0.1 ms however long the record, and other numbers to six significant digits."""
    times = {
        name: frame[name].map("{:.4f}".format, na_action="ignore")
        for name in frame.columns
        if name in ("time_s", "ppg_peak_s")
    }
    frame.assign(**times).to_csv(
        sys.stdout, header=header, index=False, float_format="%.6g", lineterminator="\n"
    )


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(frame.columns)
        writer.writerows(map(_field, row) for row in frame.itertuples(index=False, name=None))


def safe_name(name: str) -> str:
    """A spreadsheet would run a record name such as "=SUM(A1)" as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name


def _field(value: Any) -> str:
    if isinstance(value, str):
        return safe_name(value)
    if pd.isna(value):
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
