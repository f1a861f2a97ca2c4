"""Make the recorded run, a chapter at a time. ``make record`` runs this.

Each chapter's part is stored as soon as it has finished, with its own date, code and time. The
verdicts and the README's findings are then worked out from what is stored, with no fit.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image

from cuffless._files import copy_contents, replacing
from cuffless._printing import write_csv
from cuffless._released.stored import with_choices
from cuffless.companion.builder import front_page, results
from cuffless.companion.builder.chapters import Chapter, read_chapters, select
from cuffless.companion.builder.execute import on_real_patients, run_chapters
from cuffless.companion.builder.parameters import assign
from cuffless.companion.builder.progress import report
from cuffless.companion.papers.catalogue import judge_claims, judge_cohorts
from cuffless.companion.papers.stored_evidence import stored_evidence
from cuffless.companion.verdicts.recorded import read_results, read_table
from cuffless.data.cohorts.sources import cohorts_of, prepare_source
from cuffless.errors import CufflessError
from cuffless.folders import sources_folder
from cuffless.jobs.environment import worker_environment

#: This chapter publishes only verdicts, so its part is the judging, which needs no kernel.
_JUDGING = "findings"
#: What a part has of its own. In ``run.json`` itself these stand for the parts that have none.
_OF_A_PART = ("source", "checksum", "profile", "parameters", "code", "date")


def record(sources: Path, data: str, profile: str, only: list[str], values: dict[str, str]) -> None:
    """Record the chapters that ``only`` names, or else those that lack this source and profile."""
    folder = sources / "book" / "recorded"
    chapters = [one for one in select(read_chapters(sources), only) if one.name != _JUDGING]
    parameters = assign(values, {chapter.name: chapter.types for chapter in chapters})
    wanted = {
        "source": data,
        "checksum": prepare_source(data) if chapters else "",
        "profile": profile,
    }
    for chapter in chapters:
        if only or not _is_recorded(folder, chapter.name, wanted):
            _record_part(sources, chapter, wanted, parameters[chapter.name])
        else:
            report(f"{chapter.name} is recorded already (ONLY={chapter.name} redoes it)")
    judge(folder)


def judge(folder: Path) -> None:
    """Write the verdicts of the stored tables: on the held-out cohorts, and on each cohort."""
    evidence = stored_evidence(read_results(folder))
    cohorts = _stored_cohorts(folder)
    _write(folder / "claims.csv", judge_claims(evidence, cohorts))
    each = judge_cohorts(evidence, cohorts)
    in_the_run = each["cohort"].isin(each.dropna(subset="subjects")["cohort"])
    _write(folder / "cohort_claims.csv", each[in_the_run])


def _stored_cohorts(folder: Path) -> dict[str, str]:
    """Each subject's cohort is stored too, so that judging needs no download."""
    file = folder / "cohorts.csv"
    return read_table(file).set_index("subject")["cohort"].to_dict() if file.is_file() else {}


def _is_recorded(folder: Path, chapter: str, wanted: dict[str, str]) -> bool:
    """An edit to the code does not make a part stale, or a long run could never be finished."""
    if not (folder / "run.json").is_file():
        return False
    stored = read_results(folder)
    part = stored.part(chapter)
    return chapter in stored.run["seconds"] and all(part[key] == wanted[key] for key in wanted)


def _record_part(
    sources: Path, chapter: Chapter, wanted: dict[str, str], parameters: dict[str, Any]
) -> None:
    """Run one chapter, and put what it gave in the place of its earlier part."""
    data, name = wanted["source"], chapter.name
    notebook = chapter.with_values({"data": data, "profile": wanted["profile"], **parameters})
    # That section shows the part that is being replaced, which may lack what it now asks for.
    left_out = {cell.id for cell in on_real_patients(notebook.cells)}
    notebook.cells = [cell for cell in notebook.cells if cell.id not in left_out]
    log = sources / "_build" / "record.log"
    log.parent.mkdir(exist_ok=True)
    code = results.code_fingerprint()
    outcomes = run_chapters({name: notebook}, worker_environment(None, None), log, lambda *_: None)
    if fault := outcomes[name].unavailable or "; ".join(outcomes[name].warnings):
        raise CufflessError(f"Chapter {name} did not run cleanly, and was not recorded: {fault}")

    scores = results.collect("scores", outcomes)
    cohorts = cohorts_of(data)
    if "subject" in scores:
        scores["cohort"] = [cohorts.get(subject, data) for subject in scores["subject"]]
    folder = sources / "book" / "recorded"
    with tempfile.TemporaryDirectory() as new:
        results.write_extras(Path(new), outcomes)
        _replace_kept(folder / "chapters", Path(new) / "chapters", name)
    if known := _stored_cohorts(folder) | cohorts:
        _write(folder / "cohorts.csv", pd.DataFrame(known.items(), columns=["subject", "cohort"]))
    run = results.describe_run(**wanted, parameters=parameters, code=code, outcomes=outcomes)
    _replace_scores_and_run(folder, name, scores, run)


def _replace_kept(folder: Path, new: Path, chapter: str) -> None:
    """Exchange the chapter's tables and figures, and the figures' captions."""
    folder.mkdir(parents=True, exist_ok=True)
    files = sorted(new.glob(f"{chapter}-*"))
    for file in files:
        if file.suffix == ".png":
            shrink(file)
        with replacing(folder / file.name) as draft:
            copy_contents(file, draft)
    for old in folder.glob(f"{chapter}-*"):
        if not (new / old.name).exists():
            old.unlink()

    before, now = (
        pd.read_csv(file) if file.is_file() else pd.DataFrame(columns=["file", "caption", "alt"])
        for file in (folder / "figures.csv", new / "figures.csv")
    )
    others = before[[not name.startswith(f"{chapter}-") for name in before["file"]]]
    _write(folder / "figures.csv", pd.concat([others, now]))


def shrink(file: Path) -> None:
    """256 colours are enough for a plot, and take a third of the room."""
    with Image.open(file) as picture:
        if picture.mode == "P":
            return
        full = picture.convert("RGB")
    full.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(file)


def _replace_scores_and_run(
    folder: Path, chapter: str, scores: pd.DataFrame, own: dict[str, Any]
) -> None:
    """``run.json`` is written last, so a part that was stopped half way is not taken as done."""
    run: dict[str, Any] = own | {"parts": {}, "agreement": None}
    if (folder / "run.json").is_file():
        stored = read_results(folder)
        others = stored.scores[stored.scores["chapter"] != chapter]
        scores = pd.concat([others, with_choices(scores)]) if len(scores) else others
        seconds = stored.run["seconds"] | own["seconds"]
        parts = {name: {key: stored.part(name)[key] for key in _OF_A_PART} for name in seconds}
        run = stored.run | {"seconds": seconds, "parts": parts}
    else:
        _write(folder / "claims.csv", results.collect("claims", {}))
    run["parts"][chapter] = {key: own[key] for key in _OF_A_PART}
    # The run as a whole is described as most of its parts are.
    sources = [(part["source"], part["profile"]) for part in run["parts"].values()]
    if 2 * sources.count((own["source"], own["profile"])) > len(sources):
        run |= {key: own[key] for key in (*_OF_A_PART, "versions", "hardware")}
    _write(folder / "scores.csv", scores)
    with replacing(folder / "run.json") as draft:
        draft.write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")


def _write(file: Path, table: pd.DataFrame) -> None:
    with replacing(file) as draft:
        write_csv(draft, table)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="CHAPTER")
    parser.add_argument("--data", default="all")
    parser.add_argument("--profile", default="paper")
    parser.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"))
    arguments = parser.parse_args()
    try:
        sources = sources_folder()
        record(sources, arguments.data, arguments.profile, arguments.only, dict(arguments.p))
        front_page.write_findings(sources)
    except CufflessError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
