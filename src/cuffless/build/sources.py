"""Where the book's own sources are."""

from pathlib import Path


def sources_folder() -> Path:
    """The folder with ``_toc.yml``, ``book/`` and ``notebooks/``, in a wheel or a checkout."""
    package = Path(__file__).resolve().parents[1]
    shipped = package / "_sources"
    return shipped if shipped.is_dir() else package.parents[1]
