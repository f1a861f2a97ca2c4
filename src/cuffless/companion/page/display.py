"""What a chapter puts on its page. Everything looks the same in JupyterLab and on the site.

Styles are inline because a plain notebook has no style sheet of ours.
"""

from __future__ import annotations

import base64
import html
import inspect
import io
import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from IPython.display import display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Drawn at 1.6 times the size at which it is shown, a figure stays sharp on dense screens.
_DRAWN_DPI = 160
_SHOWN_DPI = 100
_FIGURE_STYLE = "margin:0.5em 0;max-width:100%"
_CAPTION_STYLE = "margin:0.4em 0;font-size:0.9em;text-align:left"


def say(markdown: str) -> None:
    """Show a computed paragraph of Markdown. Pass names from the data through :func:`text`."""
    markdown = inspect.cleandoc(markdown)
    _display("text/markdown", markdown, markdown)


def text(name: object) -> str:
    """Escape a record or channel name, so that :func:`say` shows it as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(name).split()))


def notice(message: str) -> None:
    """Show plain text in a highlighted box."""
    message = " ".join(message.split())
    style = (
        "margin:0.5em 0;padding:0.6em 0.9em;border-left:4px solid #e69f00;"
        "background-color:rgba(230,159,0,0.14)"
    )
    box = f'<div class="cuffless-notice" role="note" style="{style}">{html.escape(message)}</div>'
    _display("text/html", box, message)


def show(fig: Figure, caption: str, alt: str, name: str = "", keep: bool = False) -> None:
    """Show a figure.

    ``caption`` says what to look at, and ``alt`` describes the picture to a reader who cannot see
    it. Both are plain text. On the site, ``{numref}`fig-CHAPTER-NAME``` points to a figure with a
    ``name``. With ``keep``, the runner also stores it in ``results/chapters/``.
    """
    buffer = io.BytesIO()
    # An opaque white ground keeps black axes legible on a dark page.
    fig.savefig(buffer, format="png", dpi=_DRAWN_DPI, facecolor="white")
    show_png(buffer.getvalue(), caption, alt, name, keep)


def show_png(png: bytes, caption: str, alt: str, name: str = "", keep: bool = False) -> None:
    """The same for a figure that :func:`show` has drawn before."""
    width, height = (
        int.from_bytes(png[at : at + 4], "big") * _SHOWN_DPI // _DRAWN_DPI for at in (16, 20)
    )
    alt = " ".join(alt.split())
    image = (
        f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" '
        f'alt="{html.escape(alt)}" width="{width}" height="{height}" '
        'style="max-width:100%;height:auto">'
    )
    kept = {"kept": {"name": _name(name), "alt": alt}} if keep else {}
    captioned("figure", image + caption_of(caption), caption, name, kept)


def publish(name: str, frame: pd.DataFrame) -> None:
    """Hand rows to the runner for one of the tables in ``results/``.

    ``name`` is ``"scores"``, ``"claims"`` or ``"cohort_claims"``. A named index counts as columns.
    Nothing is shown and no file is written: the rows travel inside the executed notebook.
    """
    if name not in ("scores", "claims", "cohort_claims"):
        raise ValueError(f"name must be 'scores', 'claims' or 'cohort_claims', not {name!r}")
    _send(name, frame)


def keep(name: str, frame: pd.DataFrame) -> None:
    """Hand the runner a small table of this chapter's own, for ``results/chapters/``."""
    _send(f"chapters/{_name(name)}", frame)


def _name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9_]+", name):
        raise ValueError(f"a name has only small letters, digits and _, not {name!r}")
    return name


def _send(name: str, frame: pd.DataFrame) -> None:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    columns = [str(column) for column in frame.columns]
    rows = [[_plain(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    published = {"name": name, "columns": columns, "rows": rows}
    display({"text/html": "", "text/plain": ""}, metadata={"cuffless": published}, raw=True)


def _display(kind: str, content: str, fallback: str) -> None:
    display({kind: content, "text/plain": fallback}, raw=True)


def captioned(kind: str, content: str, caption: str, name: str, more: dict[str, Any]) -> None:
    """The site numbers it, from what the metadata say."""
    whole = f'<figure class="cuffless-{kind}" style="{_FIGURE_STYLE}">{content}</figure>'
    about = {"kind": kind, "name": name and _name(name), "caption": " ".join(caption.split())}
    display({"text/html": whole, "text/plain": caption}, metadata={"about": about} | more, raw=True)


def caption_of(caption: str) -> str:
    words = html.escape(" ".join(caption.split()))
    return f'<figcaption style="{_CAPTION_STYLE}">{words}</figcaption>'


def is_missing(value: Any) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def _plain(value: Any) -> Any:
    """A cell as JSON can carry it."""
    if is_missing(value):
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, bool | int | float | str) else str(value)
