"""Links from computed output to a chapter, which is a page on the site and a file in Jupyter."""

import html
import os
from pathlib import Path

#: The builder sets this variable in the kernels whose output becomes the site.
FOR_SITE = "CUFFLESS_FOR_SITE"


def link(words: str, page: str) -> str:
    """Give HTML that leads to ``page``, which is written as on the site: ``nnoe.html#anchor``.

    In Jupyter it leads to that chapter's notebook in the current folder. Where there is none,
    the words are left plain.
    """
    target: str | None = page
    chapter, is_page, _ = page.partition(".html")
    if is_page and chapter.isidentifier() and not os.environ.get(FOR_SITE):
        names = (f"[0-9][0-9]_{chapter}.ipynb", f"{chapter}.ipynb", f"{chapter}.py")
        target = next((file.name for name in names for file in sorted(Path().glob(name))), None)
    if target is None:
        return html.escape(words)
    return f'<a href="{html.escape(target)}">{html.escape(words)}</a>'
