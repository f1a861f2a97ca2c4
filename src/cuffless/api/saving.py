"""The files of ``cuffless evaluate --out``."""

from pathlib import Path

from cuffless._files import replacing
from cuffless._printing import write_csv
from cuffless.api.report import Report
from cuffless.errors import CufflessError


def check_folder(out: Path) -> None:
    """Refuse, before any work, a folder whose ``scores.csv`` is not an earlier report's."""
    if out.exists() and not out.is_dir():
        raise CufflessError(f"{out} is a file: give --out a folder.")
    if (scores := out / "scores.csv").exists():
        rows = scores.read_bytes().splitlines()[1:]
        if not rows or not all(row.startswith(b"evaluate,") for row in rows):
            raise CufflessError(
                f"{scores} was not written by `cuffless evaluate` and would be replaced: "
                "choose another --out."
            )
    out.mkdir(parents=True, exist_ok=True)


def save(report: Report, out: Path) -> None:
    """Each file is written whole or not at all."""
    with replacing(out / "scores.csv") as scores:
        write_csv(scores, report.scores)
        with replacing(out / "report.png") as picture:
            report.plot().savefig(picture, dpi=160)
