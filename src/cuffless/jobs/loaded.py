"""A record of the source that this process ran for each module of the package.

A file can be edited after it was imported, so the disk does not say which code is running. The
record is made while importing, which is why the package installs it before all else, and why this
module imports nothing but the standard library.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

#: Every text of each module that was ever run here. Objects of an earlier one outlive a reload.
#: Both records are carried over if this module is itself reloaded.
_sources: dict[str, set[bytes]] = globals().get("_sources", {})
#: For each module, what each of its names stood for when its import ended.
_definitions: dict[str, dict[str, list[object]]] = globals().get("_definitions", {})


def install() -> None:
    """Record each module of the package that is imported from now on, and the few so far."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__file__", None) if is_ours(name) else None
        if file and Path(file).is_file() and name not in _sources:
            _sources[name] = {Path(file).read_bytes()}
            _definitions[name] = {}
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder())


def is_ours(name: str) -> bool:
    """Whether a module's full name lies in the package."""
    return name.partition(".")[0] == "cuffless"


def sources_of(name: str) -> set[bytes]:
    """Each text of a module that this process has run. There is none before its first import."""
    return set(_sources.get(name, ()))


def is_as_imported(name: str) -> bool:
    """Whether a module is not imported yet, or still holds what its recorded source defined.

    It does not once a constant, a function or a method has been replaced, whether by assignment or
    by IPython's autoreload. A list or dictionary that was changed in place goes unnoticed.
    """
    module = sys.modules.get(name)
    if module is None:
        return True
    if name not in _definitions:
        return False
    for attribute, before in _definitions[name].items():
        now = _constituents(vars(module).get(attribute), name)
        if list(map(id, now)) != list(map(id, before)):
            return False
    return True


def _constituents(value: object, module_name: str) -> list[object]:
    """List an object and, where the module defines it, the parts that can be swapped within it."""
    found = [value]
    if isinstance(value, FunctionType) and value.__module__ == module_name:
        found += [value.__code__, value.__defaults__, value.__kwdefaults__]
    elif isinstance(value, property):
        found += _constituents(value.fget, module_name)
    elif isinstance(value, staticmethod | classmethod):
        found += _constituents(value.__func__, module_name)
    elif isinstance(value, type) and value.__module__ == module_name:
        for name, member in list(vars(value).items()):
            if isinstance(member, type):
                found.append(member)
            elif isinstance(member, FunctionType) or not _is_pythons_own(name):
                found += _constituents(member, module_name)
    return found


def _is_pythons_own(name: str) -> bool:
    """Tell the names under which Python keeps its own notes, which it adds to at any time."""
    return name.startswith("__")


class _Loader(SourceFileLoader):
    """Runs a source file, and records its text and what it defined."""

    def get_code(self, fullname: str) -> CodeType:
        # Not from __pycache__, which misses an edit that keeps the file's size and its second.
        source = self.get_data(self.path)
        code = compile(source, self.path, "exec", dont_inherit=True)
        _sources.setdefault(fullname, set()).add(source)
        return code

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _definitions[self.name] = {
            attribute: _constituents(value, self.name)
            for attribute, value in list(vars(module).items())
            if not _is_pythons_own(attribute)
        }


class _Finder:
    """Finds the package's source files as Python does, and has the recording loader run them."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if is_ours(name) else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _Loader(name, spec.loader.path)
        return spec
