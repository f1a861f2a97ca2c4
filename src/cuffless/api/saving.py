"""The files of ``cuffless evaluate --out`` and ``cuffless score --out``."""

import warnings
from contextlib import ExitStack
from pathlib import Path

from cuffless._files import replacing
from cuffless._printing import write_csv
from cuffless.api.report import Report
from cuffless.errors import CufflessError

#: How each further table begins if a report wrote it. Any other file of that name is the user's.
_OUR_HEADERS = {
    "table.csv": b"model,target,subjects,mae,",
    "predictions.csv": b"model,subject,record,time_s,sbp,dbp,sbp_estimate,dbp_estimate,seed,",
}


def check_folder(out: Path, command: str) -> None:
    """Refuse, before any work, a folder whose ``scores.csv`` this command did not write."""
    if out.exists() and not out.is_dir():
        raise CufflessError(f"{out} is a file: give --out a folder.")
    if (scores := out / "scores.csv").exists():
        rows = scores.read_bytes().splitlines()[1:]
        if not rows or not all(row.startswith(f"{command},".encode()) for row in rows):
            raise CufflessError(
                f"{scores} was not written by `cuffless {command}` and would be replaced: "
                "choose another --out."
            )
    out.mkdir(parents=True, exist_ok=True)


def save(report: Report, out: Path, with_predictions: bool) -> list[str]:
    """Write a report's files, all whole or none at all, and give their names."""
    tables = {"scores.csv": report.scores, "table.csv": report.table().reset_index()}
    if with_predictions:
        tables["predictions.csv"] = report.predictions
    for name in [name for name in tables if _is_the_users(out / name)]:
        warnings.warn(f"{out / name} is not a report's, and is left as it is.", stacklevel=2)
        del tables[name]
    with ExitStack() as drafts:
        for name, table in tables.items():
            write_csv(drafts.enter_context(replacing(out / name)), table)
        report.plot().savefig(drafts.enter_context(replacing(out / "report.png")), dpi=160)
    return [*tables, "report.png"]


def _is_the_users(file: Path) -> bool:
    if file.name not in _OUR_HEADERS or not file.exists():
        return False
    with file.open("rb") as opened:
        return not opened.readline().startswith(_OUR_HEADERS[file.name])
