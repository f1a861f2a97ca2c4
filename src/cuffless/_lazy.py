"""Names that a package offers without loading them, so that importing it costs no time."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_names(package: str, homes: Mapping[str, str]) -> tuple[list[str], Callable[[str], Any]]:
    """The ``__all__`` and the ``__getattr__`` of a package.

    ``homes`` has, for each module of ``cuffless``, the names to take from it, between spaces.
    """
    home_of = {name: module for module, names in homes.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = f"cuffless.{home_of[name]}"
        module = import_module(home)
        if hasattr(module, "__path__"):  # what is taken from a package is one of its modules
            return import_module(f"{home}.{name}")
        return getattr(module, name)

    return sorted(home_of), find
