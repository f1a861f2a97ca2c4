"""Workbooks: the chapters without their solutions, and the two pages that they lean on."""

import copy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from cuffless._files import copy_contents
from cuffless.companion.builder.chapters import Chapter, numbered, read_chapters
from cuffless.companion.builder.plain_markdown import Translator
from cuffless.companion.builder.repository import this_repository
from cuffless.companion.page.checks import seal

START = "00_start.ipynb"
#: The prose pages that travel with the workbooks.
_PAGES = ("primer", "glossary")
#: Jupyter shows no SVG that lies inside a notebook, so the primer's goes beside it.
_PICTURE = "primer.svg"
_FOLDED = {"hide-input", "remove-input", "hide-cell", "check"}
_HOW_TO = """\
Each workbook is a chapter without its solutions. Choose *Run > Run All Cells*, and read from the
top. A cell that shows as a single grey line is folded: that line says what it does, and a click
opens its code.

To experiment, change a value in the cell of parameters, run that cell, and run the one under
*Try it*. The exercises come last. Fill in a stub, run it, and run the check below it.

If the signals are new to you, read the [primer](primer.ipynb) first. The
[glossary](glossary.ipynb) has the main terms.
"""
_INSTALL = """\
# In Colab, this installs the book's package. If asked to, restart the session and run all again.
import sys

if "google.colab" in sys.modules:
    %pip install --quiet git+{url}@{branch}"""
_CHECK = """\
# Run this cell to check your answer. It is sealed, so that it gives nothing away.
from cuffless.companion import run_sealed

run_sealed(globals(), \"\"\"
{}\"\"\")"""


def workbooks(
    sources: Path, chapters: list[Chapter], files: dict[str, str]
) -> dict[str, NotebookNode]:
    """Make each chapter's workbook and the prose pages. ``files`` names each chapter's file."""
    pages = [name for name in _PAGES if (sources / "book" / f"{name}.md").is_file()]
    translator = Translator(sources, chapters, files | {name: f"{name}.ipynb" for name in pages})
    found = {chapter.name: _workbook(chapter, translator) for chapter in chapters}
    for name in pages:
        text = (sources / "book" / f"{name}.md").read_text(encoding="utf-8")
        found[name] = _prose(translator.plain(text, text), chapters)
    return found


def workbooks_of_site(sources: Path, chapters: list[Chapter]) -> dict[str, NotebookNode]:
    """The same for download. Where the repository is known, Colab can install from it."""
    found = workbooks(sources, chapters, {one.name: f"{one.name}.ipynb" for one in chapters})
    if (repository := this_repository()) and repository.is_public_host:
        source = _INSTALL.format(url=repository.url, branch=repository.branch)
        for chapter in chapters:
            found[chapter.name].cells.insert(1, new_code_cell(source, metadata={"tags": []}))
    return {name: numbered(notebook) for name, notebook in found.items()}


def lay_out(sources: Path, folder: Path) -> tuple[int, int]:
    """Write the workbooks, numbered in the book's order. Returns how many are new, and kept.

    A file that is there may hold a student's work, so it is never replaced. It keeps its number
    too, even if the book has gained a chapter since.
    """
    chapters, files = read_chapters(sources), {}
    for number, chapter in enumerate(chapters, 1):
        earlier = sorted(folder.glob(f"[0-9][0-9]_{chapter.name}.ipynb"))
        files[chapter.name] = earlier[0].name if earlier else f"{number:02}_{chapter.name}.ipynb"
    books = workbooks(sources, chapters, files)
    titles = {name: books[name].cells[0].source.partition("\n")[0].lstrip("# ") for name in files}
    links = (f"1. [{titles[name]}]({file})" for name, file in files.items())
    contents = {START: _prose("\n".join(["# Workbooks", "", _HOW_TO, *links]), chapters)}
    contents |= {files.get(name, f"{name}.ipynb"): book for name, book in books.items()}
    folder.mkdir(parents=True, exist_ok=True)
    new = [name for name in contents if not (folder / name).exists()]
    for name in new:
        draft = folder / f".{name}.part"
        draft.write_text(nbformat.writes(contents[name]), encoding="utf-8")
        draft.replace(folder / name)
    copy_picture(sources, folder)
    return len(new), len(contents) - len(new)


def copy_picture(sources: Path, folder: Path) -> None:
    picture = sources / "book" / "figures" / _PICTURE
    if picture.is_file() and not (folder / _PICTURE).exists():
        copy_contents(picture, folder / _PICTURE)


def _workbook(chapter: Chapter, translator: Translator) -> NotebookNode:
    notebook = copy.deepcopy(chapter.notebook)
    notebook.cells = [cell for cell in notebook.cells if "solution" not in cell.metadata.tags]
    whole = "\n".join(cell.source for cell in notebook.cells)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = translator.plain(cell.source, whole)
        elif _FOLDED & set(cell.metadata.tags):
            cell.metadata.jupyter = {"source_hidden": True}
        if "check" in cell.metadata.tags:
            cell.source = _CHECK.format(seal(cell.source))
    return numbered(notebook)


def _prose(text: str, chapters: list[Chapter]) -> NotebookNode:
    metadata = chapters[0].notebook.metadata
    return numbered(new_notebook(cells=[new_markdown_cell(text)], metadata=metadata))
