"""Imports point one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import cuffless

PACKAGE = Path(cuffless.__file__).parent
# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    {"__init__", "errors", "folders"},
    {"data"},
    {"signals"},
    {"models"},
    {"evaluation"},
    {"build", "page", "plots"},
    {"cli", "__main__", "_printing"},
]
LAYER = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_parts(file):
    """The parts of the package that a file imports, inside functions too."""
    package = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1] for name in names if name.startswith("cuffless."))


def test_no_module_imports_from_a_layer_above_it():
    upward = []
    for file in PACKAGE.rglob("*.py"):
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert own in LAYER, f"give {own} a place in LAYERS"
        upward += [
            f"{file.relative_to(PACKAGE)} imports {part}"
            for part in imported_parts(file)
            if LAYER[part] > LAYER[own]
        ]
    assert upward == []
