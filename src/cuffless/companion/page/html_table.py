"""A table on a page."""

import html
import math
import numbers
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cuffless.companion.page.display import caption_of, captioned, is_missing
from cuffless.companion.page.links import link


def table(
    frame: pd.DataFrame,
    caption: str,
    digits: int = 2,
    links: Mapping[str, str] | None = None,
    name: str = "",
) -> None:
    """Show a table, with a plain-text caption and ``digits`` decimals.

    A column of whole numbers has no decimals, and a missing value is a dash. The index is shown
    unless it is an unnamed integer index. ``links`` maps the text of a cell or a row label to the
    page of a chapter, such as ``{"nnoe": "nnoe.html"}``. A ``name`` gives the label
    ``tab-CHAPTER-NAME``.
    """

    def label(value: Any) -> str:
        words = "–" if is_missing(value) else str(value)
        if isinstance(value, float) and math.isfinite(value):
            words = f"{value:g}"
        if links and words in links:
            return link(words, links[words])
        return html.escape(words)

    def cells(column: pd.Series) -> list[str]:
        values = column.tolist()
        finite = [value for value in values if _is_number(value) and math.isfinite(value)]
        whole = all(float(value).is_integer() for value in finite)
        return [
            f'<td style="text-align:right">{_number(value, 0 if whole else digits)}</td>'
            if _is_number(value)
            else f'<td style="text-align:{_alignment(column)}">{label(value)}</td>'
            for value in values
        ]

    index, columns = frame.index, frame.columns
    numbered = index.name is None and pd.api.types.is_integer_dtype(index)
    row_names = [] if numbered else list(index.names)
    series = [frame.iloc[:, at] for at in range(frame.shape[1])]

    head = []
    for level in range(columns.nlevels):
        last = level == columns.nlevels - 1
        row = [_heading(label(one) if last and one else "", "left") for one in row_names]
        for at, span in _spans(columns, level).items():
            side = _alignment(series[at]) if last else "center"
            words = label(columns.get_level_values(level)[at])
            row.append(_heading(words, side, f' scope="col" colspan="{span}"'))
        head.append(row)

    body: list[list[str]] = [[] for _ in range(len(frame))]
    for level in range(len(row_names)):
        labels = index.get_level_values(level)
        for at, span in _spans(index, level).items():
            body[at].append(_heading(label(labels[at]), "left", f' scope="row" rowspan="{span}"'))
    for column in series:
        for row, cell in zip(body, cells(column), strict=True):
            row.append(cell)

    grid = f"<table><thead>{_rows(head)}</thead><tbody>{_rows(body)}</tbody></table>"
    box = f'<div class="cuffless-scroll" tabindex="0" style="overflow-x:auto">{grid}</div>'
    captioned("table", caption_of(caption) + box, caption, name, {})


def _heading(content: str, side: str, attributes: str = "") -> str:
    return f'<th{attributes} style="text-align:{side}">{content}</th>'


def _rows(rows: list[list[str]]) -> str:
    return "".join(f"<tr>{''.join(row)}</tr>" for row in rows)


def _spans(index: pd.Index, level: int) -> dict[int, int]:
    """The start and length of each run of labels that one heading covers."""
    if level == index.nlevels - 1:
        return dict.fromkeys(range(len(index)), 1)
    keys = [key[: level + 1] for key in index]
    spans: dict[int, int] = {}
    start = 0
    for at, key in enumerate(keys):
        if key != keys[start]:
            start = at
        spans[start] = at - start + 1
    return spans


def _alignment(column: pd.Series) -> str:
    return "right" if column.dtype.kind in "iuf" else "left"


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not is_missing(value)


def _number(value: Any, digits: int) -> str:
    if isinstance(value, numbers.Integral):
        digits = 0
    return f"{float(value):z.{digits}f}".replace("-", "−").replace("inf", "∞")
