"""The files of ``results/``."""

import base64
import json
import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode

from cuffless._printing import write_csv
from cuffless.companion.builder.execute import Outcome
from cuffless.companion.builder.pages import EMBEDDED_IMAGE
from cuffless.jobs.cache import package_fingerprint

#: The package's folders whose code computes results.
_COMPUTING = (
    *("data", "signals", "models", "jobs", "protocol", "methods"),
    *("companion/papers", "companion/verdicts"),
)
_COLUMNS = {
    "scores": "chapter record model inputs variant seed target n mae rmse bias sd",
    "claims": "claim published measured low high verdict",
    "cohort_claims": "cohort claim",
}


def collect(name: str, outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """The rows that the chapters published under ``name``, the fixed columns first."""
    rows: list[dict[str, Any]] = []
    for chapter, output in _outputs(outcomes, "cuffless"):
        leading, sent = {"chapter": chapter} if name == "scores" else {}, output.metadata.cuffless
        if sent["name"] == name:
            rows += [dict(zip(sent["columns"], row, strict=True)) | leading for row in sent["rows"]]
    columns = dict.fromkeys([*_COLUMNS[name].split(), *(key for row in rows for key in row)])
    return pd.DataFrame(rows, columns=list(columns))


def code_fingerprint() -> str:
    """Hash the package's code that computes results."""
    return package_fingerprint(_COMPUTING)


def describe_run(
    source: str,
    checksum: str,
    profile: str,
    parameters: dict[str, Any],
    code: str,
    outcomes: dict[str, Outcome],
) -> dict[str, Any]:
    """Make the content of ``run.json``, but for its ``agreement``."""
    return {
        "source": source,
        "checksum": checksum,
        "profile": profile,
        "parameters": parameters,
        "code": code,
        "date": datetime.now(UTC).date().isoformat(),
        "versions": versions(),
        "hardware": hardware(),
        "seconds": {name: round(ran.seconds, 1) for name, ran in outcomes.items()},
        "unavailable": {name: ran.unavailable for name, ran in outcomes.items() if ran.unavailable},
        "warnings": [warning for ran in outcomes.values() for warning in ran.warnings],
    }


def write_results(
    folder: Path, scores: pd.DataFrame, claims: pd.DataFrame, run: dict[str, Any]
) -> None:
    folder.mkdir()
    write_csv(folder / "scores.csv", scores)
    write_csv(folder / "claims.csv", claims)
    (folder / "run.json").write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")


def write_extras(folder: Path, outcomes: dict[str, Outcome]) -> None:
    """The verdicts per cohort, and the tables and figures that chapters keep, if there are any."""
    if len(by_cohort := collect("cohort_claims", outcomes)):
        write_csv(folder / "cohort_claims.csv", by_cohort)

    def place(name: str) -> Path:
        (folder / "chapters").mkdir(exist_ok=True)
        return folder / "chapters" / name

    for chapter, output in _outputs(outcomes, "cuffless"):
        sent = output.metadata.cuffless
        if name := sent["name"].partition("chapters/")[2]:
            table = pd.DataFrame(sent["rows"], columns=sent["columns"])
            write_csv(place(f"{chapter}-{name}.csv"), table)
    figures = []
    for chapter, output in _outputs(outcomes, "kept"):
        kept, [(image, _)] = output.metadata.kept, EMBEDDED_IMAGE.findall(output.data["text/html"])
        file = place(f"{chapter}-{kept['name']}.png")
        file.write_bytes(base64.b64decode(image))
        figures.append([file.name, output.metadata.about["caption"], kept["alt"]])
    if figures:
        write_csv(place("figures.csv"), pd.DataFrame(figures, columns=["file", "caption", "alt"]))


def _outputs(outcomes: dict[str, Outcome], key: str) -> Iterator[tuple[str, NotebookNode]]:
    for chapter, outcome in outcomes.items():
        for cell in outcome.cells:
            for output in cell.get("outputs", []):
                if key in output.get("metadata", {}):
                    yield chapter, output


def versions() -> dict[str, str]:
    """Python, this package, and the packages that it requires."""
    required = [line for line in metadata.requires("cuffless") or [] if "extra ==" not in line]
    found = {"python": platform.python_version()}
    for name in ["cuffless", *(re.split(r"[^\w.-]", line)[0] for line in required)]:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def hardware() -> dict[str, Any]:
    """The machine, without anything that names it or its user."""
    processor, memory_gb = platform.processor(), None
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    with suppress(AttributeError, OSError, ValueError):
        memory_gb = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor or platform.machine(),
        "cores": cores,
        "memory_gb": memory_gb,
    }
