"""The chapters that the table of contents lists, as notebooks that are ready to run."""

import ast
import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jupytext
import yaml
from nbformat import NotebookNode
from papermill.parameterize import parameterize_notebook

from cuffless.companion.builder.parameters import declared_types
from cuffless.errors import CufflessError

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


@dataclass(frozen=True)
class Chapter:
    """One file of ``notebooks/``, and the type of each of its parameters."""

    name: str
    notebook: NotebookNode
    types: dict[str, str]

    def with_values(self, values: dict[str, Any]) -> NotebookNode:
        """A copy of the notebook with papermill's cell of injected parameters."""
        notebook = copy.deepcopy(self.notebook)
        notebook.metadata.papermill = {}
        notebook = parameterize_notebook(notebook, values)
        del notebook.metadata["papermill"]
        return numbered(notebook)


def read_chapters(sources: Path) -> list[Chapter]:
    """Every chapter, in the book's order."""
    contents = yaml.safe_load((sources / "_toc.yml").read_text(encoding="utf-8"))
    files = [entry["file"] for part in contents["parts"] for entry in part["chapters"]]
    return [_read(sources / f"{file}.py") for file in files if file.startswith("notebooks/")]


def select(chapters: list[Chapter], only: list[str]) -> list[Chapter]:
    """The chapters that ``--only`` names, or all of them."""
    names = [chapter.name for chapter in chapters]
    for name in only:
        if name not in names:
            raise CufflessError(f"There is no chapter {name!r}. Valid names: {', '.join(names)}.")
    return [chapter for chapter in chapters if not only or chapter.name in only]


def numbered(notebook: NotebookNode) -> NotebookNode:
    """Replace the cells' random ids, which would make every build's notebook a new one."""
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook


def statements(cell: NotebookNode) -> list[ast.stmt]:
    """A code cell's top-level statements: none if it is prose, or not plain Python."""
    try:
        return ast.parse(cell.source).body if cell.cell_type == "code" else []
    except SyntaxError:
        return []


def _read(path: Path) -> Chapter:
    notebook = jupytext.read(path, fmt="py:percent")
    notebook.metadata = NotebookNode(
        kernelspec=NotebookNode(_KERNEL), language_info=NotebookNode(name="python")
    )
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.tags]
    if len(cells) != 1:
        raise CufflessError(f"{path} has {len(cells)} cells tagged 'parameters': give it one.")
    try:
        return Chapter(path.stem, notebook, declared_types(cells[0].source))
    except SyntaxError as error:
        raise CufflessError(f"{path}: correct the parameters cell: {error}.") from None
