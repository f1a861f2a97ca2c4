"""Small helpers for sentences that are computed."""

from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    """A count with its noun, such as ``1 subject`` or ``12 subjects``."""
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def listed(items: Sequence[str]) -> str:
    """Items as a sentence lists them, such as ``a, b and c``."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
