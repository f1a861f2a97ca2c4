"""Turn executed notebooks into the notebooks that the site is rendered from."""

import ast
import base64
import copy
import json
import re
from itertools import count, takewhile
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from cuffless.companion.builder.chapters import Chapter, numbered, statements
from cuffless.companion.builder.execute import CUT_SHORT, Outcome
from cuffless.companion.builder.repository import this_repository
from cuffless.companion.page.display import text

#: The calls that only put something on the page, or hand it to the runner.
_PAGE_CALLS = (
    *("say", "notice", "show", "draw", "table", "compare", "contrast", "verdicts"),
    *("announce", "publish", "keep"),
)
EMBEDDED_IMAGE = re.compile(r'<img src="data:image/png;base64,([^"]*)"([^>]*)>')


def executed_page(chapter: Chapter, outcome: Outcome, static: Path) -> NotebookNode:
    """The page of a chapter that ran. Its figures become files in ``static``."""
    cells = [_dress(copy.deepcopy(cell)) for cell in outcome.cells]
    _extract_figures(cells, chapter.name, static)
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        if "about" in output.get("metadata", {}):
            _numbered_by_sphinx(output, chapter.name)
    settings = [at for at, cell in enumerate(cells) if "parameters" in cell.metadata.tags]
    cells.insert(settings[0] if settings else len(cells), _workbook_link(chapter.name))
    if outcome.unavailable:
        [last] = (at for at, cell in enumerate(cells) if CUT_SHORT in cell.metadata.get("tags", ()))
        box = _box("The rest of this experiment could not run", text(outcome.unavailable))
        cells.insert(last + 1, box)
    return _page(cells, chapter)


def skipped_page(chapter: Chapter) -> NotebookNode:
    """The page of a chapter that ``--only`` left out: its title, and no results."""
    prose = "\n".join(
        cell.source for cell in chapter.notebook.cells if cell.cell_type == "markdown"
    )
    title = re.search(r"^# .*", prose, re.MULTILINE)
    advice = f"To see it, add `--only {chapter.name}`, or build the whole book."
    cells = [
        new_markdown_cell(title[0] if title else f"# {chapter.name}"),
        _box("This chapter was not run in this build", advice),
    ]
    return _page(cells, chapter)


def _workbook_link(name: str) -> NotebookNode:
    link = f'<a href="../workbooks/{name}.ipynb" download>workbook</a>'
    words = f"To run this chapter and solve its exercises, take its {link}"
    if (repository := this_repository()) and repository.is_public_host:
        words += f", or [open that in Colab]({repository.in_colab(name)}), which we have not tried"
    return new_markdown_cell(f"{words}. These are its parameters:")


def _numbered_by_sphinx(output: NotebookNode, chapter: str) -> None:
    """Hand a figure or a table to the directive of ``numbering.py``."""
    about = output.metadata.pop("about")
    body = re.sub(r"</?figure\b[^>]*>|<figcaption.*?</figcaption>", "", output.data["text/html"])
    label = about["name"] and f"{about['kind'][:3]}-{chapter}-{about['name']}"
    content = json.dumps({"label": label, "caption": about["caption"], "html": body})
    output.data = {"text/markdown": f"```{{computed}} {about['kind']}\n{content}\n```"}


def _page(cells: list[NotebookNode], chapter: Chapter) -> NotebookNode:
    return numbered(new_notebook(cells=cells, metadata=chapter.notebook.metadata))


def _box(title: str, markdown: str) -> NotebookNode:
    return new_markdown_cell(f":::{{admonition}} {title}\n:class: warning\n\n{markdown}\n:::")


def _dress(cell: NotebookNode) -> NotebookNode:
    tags = cell.metadata.tags = list(cell.metadata.tags)
    if cell.cell_type != "code":
        if "solution" in tags:
            cell.source = f"::::::{{dropdown}} Show a remark on the solution\n{cell.source}\n::::::"
        return cell
    cell.outputs = [
        output
        for output in cell.outputs
        if output.get("name") != "stderr" and "cuffless" not in output.get("metadata", {})
    ]
    if "check" in tags:
        tags.append("remove-cell")  # it speaks of our solution, and would seem to speak of the stub
    elif "solution" in tags:
        _fold(cell, "Show solution", "Hide solution")
    elif "hide-cell" in tags and cell.source.startswith("# "):
        purpose = cell.source.partition("\n")[0].removeprefix("# ")
        _fold(cell, purpose, purpose)
    elif body := statements(cell):
        # Closing calls that only put things on the page would show each caption twice.
        hidden = list(takewhile(_is_page_call, reversed(body)))
        if len(hidden) == len(body):
            tags[:] = [*(tag for tag in tags if tag != "hide-input"), "remove-input"]
        elif hidden and "hide-input" not in tags:
            cell.source = "\n".join(cell.source.splitlines()[: body[-len(hidden) - 1].end_lineno])
    cell.metadata.tags = list(dict.fromkeys(tags))
    return cell


def _fold(cell: NotebookNode, closed: str, opened: str) -> None:
    """Fold a cell's code and output under a label."""
    cell.metadata.tags.append("hide-cell")
    cell.metadata.mystnb = {"code_prompt_show": closed, "code_prompt_hide": opened}


def _is_page_call(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(value=ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name))):
            return name in _PAGE_CALLS
    return False


def _extract_figures(cells: list[NotebookNode], chapter: str, static: Path) -> None:
    (static / "figures").mkdir(parents=True, exist_ok=True)
    numbers = count(1)

    def extract(image: re.Match[str]) -> str:
        file = f"figures/{chapter}-{next(numbers)}.png"
        (static / file).write_bytes(base64.b64decode(image[1]))
        # The link lets a reader on a phone open the figure at full size.
        return f'<a href="../_static/{file}"><img src="../_static/{file}"{image[2]}></a>'

    for cell in cells:
        for output in cell.get("outputs", []):
            if "text/html" in output.get("data", {}):
                output.data["text/html"] = EMBEDDED_IMAGE.sub(extract, output.data["text/html"])
