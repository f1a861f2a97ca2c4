"""Turn the book's MyST into Markdown that any Jupyter shows."""

import re
import textwrap
from pathlib import Path

from myst_parser.mdit_to_docutils.base import default_slugify
from pybtex.database import parse_file

from cuffless.companion.builder.chapters import Chapter
from cuffless.companion.builder.citations import authors_of

_EQUATION = re.compile(r"(?s)\$\$(?P<body>(?:(?!\$\$).)*)\$\$ \((?P<label>[\w-]+)\)")
_LINK = re.compile(r"\[(?P<words>[^]]+)\]\((?P<path>[\w./]+)\.(?:md|ipynb)(?:#(?P<slug>[^)]*))?\)")
_FIGURE = re.compile(
    r"(?s)```\{figure\} (?P<file>\S+\.svg)\n:alt: (?P<alt>[^\n]*)\n(?P<text>.*?)```"
)
_GLOSSARY = re.compile(r"(?s)```\{glossary\}\n(?::\w+:\n)*(.*?)```")


class Translator:
    """``files`` names the notebook of each chapter or page that a link may lead to."""

    def __init__(self, sources: Path, chapters: list[Chapter], files: dict[str, str]) -> None:
        self._files = files
        entries = parse_file(sources / "book" / "references.bib").entries
        self._cited = {key: (authors_of(one), one.fields["year"]) for key, one in entries.items()}
        self._headings = {
            (chapter.name, default_slugify(heading)): heading
            for chapter in chapters
            for cell in chapter.notebook.cells
            if cell.cell_type == "markdown"
            for heading in re.findall(r"^#+ (.*)", cell.source, re.MULTILINE)
        }

    def plain(self, text: str, whole: str) -> str:
        """Translate ``text``. The equations are numbered through ``whole``, of which it is part."""
        numbers = {one["label"]: at for at, one in enumerate(_EQUATION.finditer(whole), 1)}

        def equation(match: re.Match[str]) -> str:
            # The star keeps JupyterLab's MyST extension from adding a number of its own.
            body = f"{match['body'].strip()}\n\\tag{{{numbers[match['label']]}}}"
            return f"$$\n\\begin{{equation*}}\n{body}\n\\end{{equation*}}\n$$"

        def reference(match: re.Match[str]) -> str:
            return f"({numbers[match[1]]})" if match[1] in numbers else "that equation"

        text = _EQUATION.sub(equation, text)
        text = re.sub(r"\{eq\}`([\w-]+)`", reference, text)
        text = re.sub(r"\{numref\}`(?P<kind>fig|tab)-[\w-]+`", _pointer, text)
        text = re.sub(r"\{cite:t\}`(\w+)`", lambda m: "{} ({})".format(*self._cited[m[1]]), text)
        text = re.sub(r"\{cite:p\}`(\w+)`", lambda m: "({}, {})".format(*self._cited[m[1]]), text)
        text = re.sub(r"(?s):::\{admonition\} ([^\n]*)\n:class: \w+\n(.*?):::", _quoted, text)
        text = _GLOSSARY.sub(_terms, text)
        text = _FIGURE.sub(lambda m: f"![{m['alt']}]({Path(m['file']).name})\n{m['text']}", text)
        return _LINK.sub(self._link, text)

    def _link(self, match: re.Match[str]) -> str:
        name = Path(match["path"]).name
        if name not in self._files:
            return f"{match['words']} (on the book's site)"
        heading = self._headings.get((name, match["slug"]))
        anchor = f"#{heading.replace(' ', '-')}" if heading else ""
        return f"[{match['words']}]({self._files[name]}{anchor})"


def _pointer(match: re.Match[str]) -> str:
    """A notebook's figures and tables have no numbers."""
    noun = "figure" if match["kind"] == "fig" else "table"
    opens_sentence = re.search(r"(^|[.?!]\s|\n\n)$", match.string[: match.start()])
    return f"{'The' if opens_sentence else 'the'} {noun}"


def _quoted(match: re.Match[str]) -> str:
    return "\n".join(f"> {line}" for line in [f"**{match[1]}**", *match[2].splitlines()])


def _terms(match: re.Match[str]) -> str:
    """Each entry of a glossary is a line with the term, and indented lines with its meaning."""
    entries = (entry.partition("\n") for entry in match[1].strip().split("\n\n"))
    return "\n\n".join(f"**{term}.** {textwrap.dedent(meaning)}" for term, _, meaning in entries)
