"""Render the site with Jupyter Book, from a staged copy of the sources."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode

from cuffless._files import copy_contents
from cuffless.companion.builder.repository import this_repository
from cuffless.companion.builder.reuse import PACKAGE, content_of, digest, libraries
from cuffless.errors import CufflessError

# The first import makes the rest faster.
_JUPYTER_BOOK = """
import cuffless.companion.builder
from jupyter_book.cli.main import main
main()
"""


def stage_sources(sources: Path, stage: Path, partial: bool) -> None:
    """Copy all but the chapters. ``partial`` says that some pages lack their full text."""
    # Contents only: an installation may be read-only, and the copy must not be.
    top = (sources / name for name in ("_toc.yml", "README.md", "explore.md"))
    for file in [*top, *(sources / "book").rglob("*")]:
        relative = file.relative_to(sources)
        if file.is_file() and not any(part.startswith(".") for part in relative.parts):
            (stage / relative).parent.mkdir(parents=True, exist_ok=True)
            copy_contents(file, stage / relative)
    config = yaml.safe_load((sources / "_config.yml").read_text(encoding="utf-8"))
    config["sphinx"]["config"]["cuffless_partial"] = partial
    _link_repository(config)
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def write_notebooks(notebooks: dict[str, NotebookNode], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, notebook in notebooks.items():
        (folder / f"{name}.ipynb").write_text(nbformat.writes(notebook), encoding="utf-8")


def render(stage: Path, kept: Path, log: Path, force: bool = False) -> Path:
    """Render with warnings as errors, and return the folder of HTML.

    Sphinx works in ``kept``, and parses only the pages that changed since it last did. It writes
    every page anew, because each holds the titles and labels of others.
    """
    files = sorted(file.relative_to(stage) for file in stage.rglob("*") if file.is_file())
    pages = [file for file in files if file.suffix in (".md", ".ipynb")]
    settings = [stage / file for file in files if file.suffix in (".yml", ".bib")]
    code = sorted(PACKAGE.rglob("*.py"))  # the API page and the table of models come from it
    key = digest([[*map(str, pages), str(kept)], [*map(content_of, settings + code)], libraries()])
    # Absent after a failure: Sphinx would not repeat the warnings of a page that it has parsed.
    mark, html = kept / "_rendered", stage / "html"
    if force or not mark.is_file() or mark.read_bytes() != key.encode():
        shutil.rmtree(kept, ignore_errors=True)
    mark.unlink(missing_ok=True)
    _mirror(stage, files, kept)
    _jupyter_book(kept, log)
    (kept / "_build" / "html").rename(html)
    mark.write_bytes(key.encode())
    return html


def _mirror(stage: Path, files: list[Path], kept: Path) -> None:
    """Make ``kept`` hold these files. An unchanged one keeps its time, which Sphinx goes by."""
    for file in files:
        if content_of(stage / file) != content_of(kept / file):
            (kept / file).parent.mkdir(parents=True, exist_ok=True)
            copy_contents(stage / file, kept / file)
    for old in list((kept / "book").rglob("*")):
        if old.is_file() and old.relative_to(kept) not in files:
            old.unlink()


def _jupyter_book(folder: Path, log: Path) -> None:
    done = subprocess.run(
        [sys.executable, "-P", "-c", _JUPYTER_BOOK, "build", "-W", "-n", "--keep-going", "-q", "."],
        cwd=folder,
        env={**os.environ, "NO_COLOR": "1", "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        output = re.sub(r"\x1b\[[0-9;]*m", "", done.stdout).replace(f"{folder}{os.sep}", "")
        log.write_text(output, encoding="utf-8")
        first = re.search(r".*(WARNING|ERROR|CRITICAL|Error\b).*", output)
        cause = first[0].strip().rstrip(".") if first else f"exit status {done.returncode}"
        raise CufflessError(
            f"The pages did not render: {cause}. The last site is unchanged; details are in {log}."
        )


def _link_repository(config: dict[str, Any]) -> None:
    """Link to the repository whose workflow runs this build, and to none otherwise."""
    repository = this_repository()
    if not repository:
        return
    config["repository"] = {"url": repository.url, "branch": repository.branch}
    config["html"] |= {"use_repository_button": True, "use_issues_button": True}
    config["sphinx"]["config"]["html_theme_options"]["repository_provider"] = "github"
    if repository.is_public_host:
        config["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }
