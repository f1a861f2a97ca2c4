"""Imports point one way."""

import ast
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import cuffless

PACKAGE = Path(cuffless.__file__).parent
# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    {"__init__", "_files", "_lazy", "_progress", "_released", "_words", "errors", "folders"},
    {"data"},
    {"signals", "jobs"},
    {"protocol"},
    {"models"},
    {"methods"},
    {"plots", "_printing"},
    {"api"},
    {"companion"},
    {"cli", "__main__"},
]
LAYER = {name: height for height, names in enumerate(LAYERS) for name in names}
#: The files that may share a name, and the one meaning that they share.
SHARED_NAMES = {
    "__init__.py": "a package",
    "baselines.py": "hold and mean",
    "cnn.py": "that model",
    "pulse_shape.py": "that model",
    "claims.py": "one paper's claims",
    "experiments.py": "one paper's experiments",
    "published.py": "one paper's figures",
}


def imported_names(file):
    """The names in the package that a file imports, inside functions too."""
    package = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name for name in names if name.startswith("cuffless."))


def test_no_module_imports_from_a_layer_above_it():
    upward = []
    for file in PACKAGE.rglob("*.py"):
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert own in LAYER, f"give {own} a place in LAYERS"
        # The first imports for type checkers, and the adapters lead everywhere.
        if own not in ("__init__", "_released"):
            upward += [
                f"{file.relative_to(PACKAGE)} imports {name}"
                for name in imported_names(file)
                if LAYER[name.split(".")[1]] > LAYER[own]
            ]
    assert upward == []


def test_a_format_knows_no_cohort():
    files = list((PACKAGE / "data" / "formats").glob("*.py"))
    assert files and not [name for f in files for name in imported_names(f) if "cohorts" in name]


def loaded_by(code):
    code = f"import sys, cuffless; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_a_name_loads_only_what_it_needs():
    assert "numpy" not in loaded_by("from cuffless.methods.registry import *; get_method('cnn')")
    loaded = loaded_by("cuffless.NNOE, cuffless.estimate, cuffless.evaluate, cuffless.read_record")
    assert "numpy" in loaded and not {"torch", "sklearn"} & loaded


def test_a_type_checker_sees_each_short_name_where_it_lives():
    homes = {name.rpartition(".")[2]: name for name in imported_names(PACKAGE / "__init__.py")}
    for name in cuffless.__all__:
        assert homes[name] == f"{getattr(cuffless, name).__module__}.{name}"


def test_no_two_files_share_a_name_without_sharing_a_meaning():
    counts = Counter(file.name for file in PACKAGE.rglob("*.py"))
    assert {name for name, count in counts.items() if count > 1} == set(SHARED_NAMES)


def test_the_chapters_come_in_by_a_few_doors_that_the_api_page_lists():
    sources, doors = PACKAGE.parents[1], set()
    for file in (sources / "notebooks").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cuffless"):
                for alias in node.names:
                    inner = PACKAGE.joinpath(*node.module.split(".")[1:], alias.name)
                    is_module = inner.is_dir() or inner.with_suffix(".py").is_file()
                    through_door = node.module == "cuffless.companion" or not is_module
                    doors.add(node.module if through_door else f"{node.module}.{alias.name}")
    page = (sources / "book" / "api.md").read_text("utf-8")
    assert {"cuffless", "cuffless.companion"} < doors and len(doors) <= 12
    assert [door for door in doors - {"cuffless"} if f"`{door}`" not in page] == []


def test_each_name_of_the_companion_is_there_and_on_the_api_page():
    from cuffless import companion

    page = (PACKAGE.parents[1] / "book" / "api.md").read_text("utf-8")
    assert all(getattr(companion, name) is not None for name in companion.__all__)
    assert [name for name in companion.__all__ if f"`{name}`" not in page] == []


WITHOUT_TORCH_OR_JUPYTER = """
import sys

class Absent:
    def find_spec(self, name, path=None, target=None):
        roots = ("torch", "IPython", "ipykernel", "jupyter", "jupytext", "nbformat", "papermill")
        if name.startswith((*roots, "sphinx", "cuffless.companion")):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Absent())
import pandas as pd
import cuffless
from cuffless.cli import main

made = cuffless.simulate(0, 150).recording
signals = {kind: channel.values for kind, channel in made.channels.items()}
pd.DataFrame({"time": made.ppg.time_s} | signals).to_csv("one.csv", index=False)
recording = cuffless.read_record("one.csv")
assert cuffless.estimate(recording, recording)["sbp"].notna().any()
assert cuffless.estimate(recording, cuff=[(30, 120, 80)])["sbp"].notna().any()
assert cuffless.evaluate("nnoe", "one.csv").plot()
assert main(["evaluate", "poon", "--data", "one.csv", "--out", "report"]) == 0
assert main(["evaluate", "deeprnn-4", "--data", "one.csv"]) == 1
"""


def test_the_library_works_without_torch_jupyter_or_the_companion(tmp_path):
    command = [sys.executable, "-c", WITHOUT_TORCH_OR_JUPYTER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "deeprnn-4 needs PyTorch" in done.stderr
