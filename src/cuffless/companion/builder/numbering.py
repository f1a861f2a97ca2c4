"""Figures and tables that a chapter computed, as nodes that Sphinx numbers with its own."""

import json
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class ComputedFigure(nodes.General, nodes.Element):
    pass


class ComputedTable(nodes.General, nodes.Element):
    pass


class Caption(nodes.caption):
    pass


class Computed(SphinxDirective):
    """Its argument is ``figure`` or ``table``, and its content is what ``pages.py`` wrote."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        given, kind = json.loads("".join(self.content)), self.arguments[0]
        parts = [nodes.raw("", given["html"], format="html"), Caption("", given["caption"])]
        node = ComputedFigure("", *parts) if kind == "figure" else ComputedTable("", *parts[::-1])
        node["classes"].append(f"cuffless-{kind}")
        if given["label"]:
            self.options["name"] = given["label"]
            self.add_name(node)
        else:
            self.state.document.set_id(node)
        return [node]


def add_numbering(app: Sphinx) -> None:
    app.add_directive("computed", Computed)
    app.add_enumerable_node(ComputedFigure, "figure", html=(_open, _close))
    app.add_enumerable_node(ComputedTable, "table", html=(_open, _close))
    app.add_node(Caption, html=(_open_caption, _close_caption))


def _open(writer: Any, node: nodes.Element) -> None:
    writer.body.append(writer.starttag(node, "figure"))


def _close(writer: Any, node: nodes.Element) -> None:
    writer.body.append("</figure>\n")


def _open_caption(writer: Any, node: nodes.Element) -> None:
    writer.body.append("<figcaption>")
    writer.add_fignumber(node.parent)
    writer.body.append('<span class="caption-text">')


def _close_caption(writer: Any, node: nodes.Element) -> None:
    writer.body.append("</span></figcaption>\n")
