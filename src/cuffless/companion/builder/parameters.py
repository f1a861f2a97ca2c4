"""Read a chapter's ``parameters`` cell, and give ``-p`` values their types.

papermill's own reader misses ``int | None`` and lets ``false`` through as a truthy string.
"""

import ast
import json
import math
from typing import Any

from cuffless.errors import CufflessError

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_OWN_FLAG = ("data", "profile")


def declared_types(source: str) -> dict[str, str]:
    """Each name that a cell assigns, with its annotation or else the type of its default."""
    types = {}
    for statement in ast.parse(source).body:
        match statement:
            case ast.AnnAssign(target=ast.Name(id=name), annotation=annotation):
                types[name] = ast.unparse(annotation)
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                types[name] = _type_of(value)
    return types


def assign(given: dict[str, str], types: dict[str, dict[str, str]]) -> dict[str, dict[str, Any]]:
    """For each chapter in ``types``, the ``given`` values that it declares, converted."""
    valid = sorted({name for names in types.values() for name in names} - set(_OWN_FLAG))
    values: dict[str, dict[str, Any]] = {chapter: {} for chapter in types}
    for name, text in given.items():
        if name in _OWN_FLAG:
            raise CufflessError(f"-p cannot set {name}: use --{name}.")
        if name not in valid:
            raise CufflessError(
                f"No chapter in this build has a parameter {name!r}. "
                f"Valid names: {', '.join(valid) or 'none'}."
            )
        for chapter, names in types.items():
            if name not in names:
                continue
            try:
                values[chapter][name] = _convert(text, ast.parse(names[name], mode="eval").body)
            except ValueError:
                raise CufflessError(
                    f"-p {name}: chapter {chapter} needs a value of type {names[name]}, "
                    f"not {text!r}."
                ) from None
    return values


def _type_of(default: ast.expr) -> str:
    match default:
        case ast.UnaryOp(operand=operand):
            return _type_of(operand)
        case ast.Constant(value=value) if value is not None:
            return type(value).__name__
        case ast.List(elts=items) | ast.Tuple(elts=items):
            kinds = {_type_of(item) for item in items}
            return f"list[{'float' if 'float' in kinds else min(kinds, default='str')}]"
    return "str"


def _convert(text: str, annotation: ast.expr) -> Any:
    match annotation:
        case ast.BinOp(left=left, right=right):
            try:
                return _convert(text, left)
            except ValueError:
                return _convert(text, right)
        case ast.Constant(value=None) if text.lower() in ("none", "null"):
            return None
        case ast.Name(id="str"):
            return text
        case ast.Name(id="int"):
            return int(text)
        case ast.Name(id="float") if math.isfinite(float(text)):
            return float(text)
        case ast.Name(id="bool") if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        case ast.Subscript(value=ast.Name(id="list"), slice=kind):
            # Or `list[str] | None` could never be set back to None.
            if text.lower() not in ("none", "null"):
                return [_convert(item, kind) for item in _items(text)]
    raise ValueError(text)


def _items(text: str) -> list[str]:
    """The items of ``8,16``, ``[8, 16]`` or ``["a", "b"]``, as they were typed."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        if '"' in text:
            return [str(item) for item in json.loads(text, parse_int=str, parse_float=str)]
        text = text[1:-1]
    return [item.strip().strip("'") for item in text.split(",")]
