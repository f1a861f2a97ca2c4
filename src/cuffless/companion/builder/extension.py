"""The book's Sphinx extension, which ``_config.yml`` loads."""

from typing import Any
from urllib.parse import quote

from numpy.typing import ArrayLike
from pybtex.plugin import register_plugin
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from cuffless.companion.builder.citations import AuthorYear
from cuffless.companion.builder.numbering import add_numbering
from cuffless.methods.registry import METHODS


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("cuffless_partial", False, "env")
    add_numbering(app)
    register_plugin("pybtex.style.formatting", "author_year", AuthorYear)
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-signature", _name_array_like)
    app.connect("config-inited", _allow_missing_anchors)
    app.connect("source-read", _list_methods)
    app.connect("missing-reference", _drop_missing_label)
    app.connect("html-page-context", _drop_live_code, priority=900)
    # After the theme has made its buttons.
    app.connect("html-page-context", _launch_source, priority=900)
    return {"parallel_read_safe": True}


def _list_methods(app: Sphinx, page: str, source: list[str]) -> None:
    rows = [
        f"| `{m.name}` | {m.label} | {m.needs_in_words} | {m.reading} |" for m in METHODS.values()
    ]
    table = "\n".join(["| Name | Model | Needs | Default reading |", "|---|---|---|---|", *rows])
    source[0] = source[0].replace("<!-- methods -->", table)


def _name_array_like(app: Sphinx, *details: Any) -> tuple[str | None, str | None]:
    """Python keeps only the union that the name stands for, which is five private types long."""
    *_, signature, returned = details
    union = stringify_annotation(ArrayLike, "smart")
    return signature and signature.replace(union, "ArrayLike"), returned


def _allow_missing_anchors(app: Sphinx, config: Any) -> None:
    if config.cuffless_partial:
        config.suppress_warnings = [*config.suppress_warnings, "myst.xref_missing"]


def _drop_missing_label(app: Sphinx, env: Any, node: Any, content: Any) -> Any:
    """A label may lie in the part of a chapter that did not run: leave its text, unlinked."""
    if app.config.cuffless_partial and node.get("reftype") in ("eq", "ref", "numref"):
        return content
    return None


def _launch_source(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """The repository holds no ``.ipynb``, so Binder opens the ``.py`` file as a notebook."""
    for group in context.get("header_buttons", []):
        if group.get("label") == "launch-buttons":
            for button in group["buttons"]:
                source = ".py" + quote("?factory=Jupytext Notebook")
                button["url"] = button["url"].removesuffix(".ipynb") + source


def _drop_live_code(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Jupyter Book always adds Thebe's scripts, twice. They are unused, and name another server."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        script
        for script in scripts
        if "thebe" not in f"{script.filename}{script.attributes.get('body', '')}".lower()
    ]
