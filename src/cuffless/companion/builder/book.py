"""One build of the book, from its sources to ``html/`` and ``results/``."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from cuffless.companion.builder import output, pages, results, site
from cuffless.companion.builder.chapters import read_chapters, select
from cuffless.companion.builder.colophon import colophon
from cuffless.companion.builder.execute import run_chapters
from cuffless.companion.builder.explorer import write_explorer
from cuffless.companion.builder.parameters import assign
from cuffless.companion.builder.progress import Progress, report
from cuffless.companion.builder.reuse import Runs
from cuffless.companion.builder.workbooks import copy_picture, workbooks_of_site
from cuffless.companion.verdicts import recorded as recorded_run
from cuffless.data.cohorts.sources import cohorts_of, prepare_source
from cuffless.jobs.environment import local_processes, worker_environment


def build_book(
    sources: Path,
    out: Path,
    *,
    data: str,
    profile: str,
    only: list[str],
    parameters: dict[str, str],
    jobs: int | None,
    scheduler: str | None,
    force: bool = False,
) -> None:
    """Run the chapters that need it, and render the site. It changes only if all succeeds."""
    chapters = read_chapters(sources)
    chosen = select(chapters, only)
    values = assign(parameters, {chapter.name: chapter.types for chapter in chosen})
    environment = worker_environment(jobs, scheduler)
    checksum = prepare_source(data)
    notebooks = {
        chapter.name: chapter.with_values(
            {"data": data, "profile": profile, **values.get(chapter.name, {})}
        )
        for chapter in chapters
    }

    out = out.resolve()
    with output.workspace(out) as work:
        log = work.parent / "error.log"
        log.unlink(missing_ok=True)
        code = results.code_fingerprint()
        runs = Runs(work.parent / "chapters", notebooks, checksum)
        kept = {name: last for name in values if not force and (last := runs.last(name))}
        if kept:
            report(f"{len(kept)} of {len(values)} chapters are up to date (--force runs them too)")
        for warning in (warning for last in kept.values() for warning in last.warnings):
            report(f"warning: {warning}")
        stale = {name: notebooks[name] for name in values if name not in kept}
        # Small fits gain little from workers, each of which has to load the libraries again. At
        # the published sizes a few chapters take nearly all the time, so each gets every core.
        processes, at_once = jobs or local_processes(), 1
        if profile == "quick" and scheduler is None and len(stale) > 1:
            at_once = min(processes, len(stale))
            environment |= worker_environment(processes // at_once, None)
        kept |= run_chapters(stale, environment, log, runs.keep, at_once)
        outcomes = {name: kept[name] for name in values}

        scores, claims = results.collect("scores", outcomes), results.collect("claims", outcomes)
        if "subject" in scores and (cohorts := cohorts_of(data)):
            scores["cohort"] = scores["subject"].map(cohorts)
        given = {name: own[name] for own in values.values() for name in own}
        run = results.describe_run(data, checksum, profile, given, code, outcomes)
        run["agreement"] = _agreement(run, scores, claims, sources / "book" / "recorded")
        results.write_results(work / "results", scores, claims, run)
        results.write_extras(work / "results", outcomes)

        progress = Progress("Rendering")
        stage = work / "stage"
        site.stage_sources(sources, stage, len(chosen) < len(chapters) or bool(run["unavailable"]))
        shown = {
            chapter.name: pages.executed_page(
                chapter, outcomes[chapter.name], stage / "book/_static"
            )
            if chapter.name in outcomes
            else pages.skipped_page(chapter)
            for chapter in chapters
        }
        site.write_notebooks(shown, stage / "notebooks")
        (stage / "book/this_build.md").write_text(colophon(run, list(shown)), encoding="utf-8")
        try:
            html = site.render(stage, work.parent / "sphinx", log, force)
        except BaseException:
            progress.finish("stopped")
            raise
        # A page may be cut short and refers to the site's files. Its download is whole.
        site.write_notebooks(notebooks, html / "_sources" / "notebooks")
        site.write_notebooks(workbooks_of_site(sources, chapters), html / "workbooks")
        copy_picture(sources, html / "workbooks")
        if (html / "explore.html").is_file():
            write_explorer(sources / "book" / "recorded", html / "_static" / "explore")
        progress.finish("done")
        output.install({"html": html, "results": work / "results"}, out, work)

    if run["agreement"]:
        report(run["agreement"])
    report(f"The book is at {out / 'html' / 'index.html'}")


def _agreement(
    run: dict[str, Any], scores: pd.DataFrame, claims: pd.DataFrame, recorded: Path
) -> str | None:
    """How the chapters that repeat a part of the recorded run compare with it, if any do."""
    if not (recorded / "run.json").is_file():
        return None
    before = json.loads((recorded / "run.json").read_text(encoding="utf-8"))

    def repeats(chapter: str) -> bool:
        part = recorded_run.part_of(before, chapter)
        return all(part.get(key) == run[key] for key in ("source", "checksum", "profile"))

    if not (repeated := [chapter for chapter in run["seconds"] if repeats(chapter)]):
        return None
    return recorded_run.agreement(scores[scores["chapter"].isin(repeated)], claims, recorded)
