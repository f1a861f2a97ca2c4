"""The page that says how this copy of the book was made."""

from collections.abc import Mapping
from typing import Any

from cuffless.companion.page.display import text


def colophon(run: dict[str, Any], chapters: list[str]) -> str:
    """``run.json`` as a page of Markdown."""
    facts = {
        "Data": run["source"],
        "Checksum of the data": run["checksum"],
        "Profile": run["profile"],
        "Fingerprint of the code": run["code"],
        "Date": run["date"],
    }
    changed = {f"Parameter {name}": value for name, value in run["parameters"].items()}
    times = {}
    for name in chapters:
        seconds = run["seconds"].get(name)
        note = " (cut short)" if name in run["unavailable"] else ""
        link = f"[{text(name)}](../notebooks/{name}.ipynb)"
        times[link] = "not run" if seconds is None else f"{seconds:.0f}{note}"
    times["All"] = f"{sum(run['seconds'].values()):.0f}"
    machine = run["hardware"]
    memory = f", {machine['memory_gb']} GB of memory" if machine["memory_gb"] else ""
    sections = [
        "# This build",
        "How this copy of the book was made. `results/run.json` holds the same facts.",
        "## Data and parameters",
        _table("Setting", "Value", _escaped(facts | changed)),
        text(run["agreement"] or ""),
        "## Run times",
        text(f"{machine['system']}, {machine['processor']}, {machine['cores']} cores{memory}.")
        + " Each time is that of the chapter's last run, which may have found its fits cached.",
        _table("Chapter", "Seconds", times),
        "## Versions",
        _table("Package", "Version", _escaped(run["versions"])),
    ]
    return "\n\n".join(filter(None, sections)) + "\n"


def _escaped(rows: Mapping[str, object]) -> dict[str, str]:
    return {text(name): text(value) for name, value in rows.items()}


def _table(left: str, right: str, rows: dict[str, str]) -> str:
    lines = [f"| {name} | {value} |" for name, value in rows.items()]
    return "\n".join([f"| {left} | {right} |", "|---|---|", *lines])
