"""A chapter without its solutions, in Markdown that any Jupyter shows."""

import copy
import re
from collections.abc import Callable
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook
from pybtex.database import parse_file

from cuffless.companion.builder.chapters import Chapter, numbered, read_chapters
from cuffless.companion.builder.citations import authors_of

START = "00_start.ipynb"
_EQUATION = re.compile(r"\$\$ \((?P<label>[\w-]+)\)")
_HOW_TO = """\
Each workbook is a chapter without its solutions. Choose *Run > Run All Cells*, and read from the
top. A cell that shows as three dots or a single line is folded: click it to see its code.
The exercises come last. Fill in a stub, run it, and run the check below it.
"""


def workbooks(
    sources: Path, chapters: list[Chapter], file_of: Callable[[str], str] = "{}.ipynb".format
) -> dict[str, NotebookNode]:
    """Each chapter's workbook, whose links lead to the other workbooks under ``file_of`` them."""
    entries = parse_file(sources / "book" / "references.bib").entries
    cited = {key: (authors_of(entry), entry.fields["year"]) for key, entry in entries.items()}
    found = {}
    for chapter in chapters:
        notebook = copy.deepcopy(chapter.notebook)
        notebook.cells = [cell for cell in notebook.cells if "solution" not in cell.metadata.tags]
        labels = _EQUATION.findall("\n".join(cell.source for cell in notebook.cells))
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = _plain(cell.source, labels, cited, file_of)
            elif {"hide-input", "remove-input"} & set(cell.metadata.tags):
                cell.metadata.jupyter = {"source_hidden": True}
                if "check" in cell.metadata.tags:  # Jupyter shows a folded cell's first line
                    cell.source = f"# Run this check. Its code holds the answer.\n{cell.source}"
        found[chapter.name] = numbered(notebook)
    return found


def lay_out(sources: Path, folder: Path) -> tuple[int, int]:
    """Write the workbooks, numbered in the book's order. Returns how many are new, and kept.

    A file that is there may hold a student's work, so it is never replaced.
    """
    chapters = read_chapters(sources)
    files = {one.name: f"{at:02}_{one.name}.ipynb" for at, one in enumerate(chapters, 1)}
    books = workbooks(sources, chapters, files.__getitem__)
    titles = (book.cells[0].source.partition("\n")[0].lstrip("# ") for book in books.values())
    links = (f"1. [{title}]({file})" for title, file in zip(titles, files.values(), strict=True))
    start = new_markdown_cell("\n".join(["# Workbooks", "", _HOW_TO, *links]))
    contents = {
        START: numbered(new_notebook(cells=[start], metadata=chapters[0].notebook.metadata))
    }
    contents |= {files[name]: book for name, book in books.items()}
    folder.mkdir(parents=True, exist_ok=True)
    new = [name for name in contents if not (folder / name).exists()]
    for name in new:
        draft = folder / f".{name}.part"
        draft.write_text(nbformat.writes(contents[name]), encoding="utf-8")
        draft.replace(folder / name)
    return len(new), len(contents) - len(new)


def _plain(
    text: str, labels: list[str], cited: dict[str, tuple[str, str]], file_of: Callable[[str], str]
) -> str:
    def equation(match: re.Match[str]) -> str:
        return f"({labels.index(match[1]) + 1})" if match[1] in labels else "that equation"

    def pointer(match: re.Match[str]) -> str:
        noun = "figure" if match["kind"] == "fig" else "table"
        opens = re.search(r"(^|[.?!]\s|\n\n)$", match.string[: match.start()])
        return f"{'The' if opens else 'the'} {noun}"

    def quoted(match: re.Match[str]) -> str:
        return "\n".join(f"> {line}" for line in [f"**{match[1]}**", *match[2].splitlines()])

    text = _EQUATION.sub(lambda m: f"\\tag{{{labels.index(m['label']) + 1}}}\n$$", text)
    text = re.sub(r"\{eq\}`([\w-]+)`", equation, text)
    text = re.sub(r"\{numref\}`(?P<kind>fig|tab)-[\w-]+`", pointer, text)
    text = re.sub(r"\{cite:t\}`(\w+)`", lambda m: "{} ({})".format(*cited[m[1]]), text)
    text = re.sub(r"\{cite:p\}`(\w+)`", lambda m: "({}, {})".format(*cited[m[1]]), text)
    text = re.sub(r"(?s):::\{admonition\} ([^\n]*)\n:class: \w+\n(.*?):::", quoted, text)
    # The site's prose pages do not travel with a workbook.
    text = re.sub(r"\[([^]]+)\]\(\.\./[\w/]+\.md[^)]*\)", r"\1 (on the book's site)", text)
    return re.sub(r"\]\((\w+)\.ipynb[^)]*\)", lambda m: f"]({file_of(m[1])})", text)
