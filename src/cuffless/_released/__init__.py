"""Import paths and names of earlier releases, which programs and downloaded notebooks still use.

Nothing is computed here: each old name leads to today's code, through a thin adapter where an
argument has changed.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PAPERS, _PAGES = "_released.old_papers", "_released.old_pages"
_A, _B, _C = (f"companion.papers.paper_{letter}" for letter in "abc")

# An entry "module" stands for all its public names, and "module: a b=c" for a, and for c under the
# name b. A later entry overrules an earlier one.
_JUDGING = ["companion.papers.catalogue: CLAIMS judge_claims judge_cohorts"]
_CLUSTERS = f"{_B}.clusters"
_SCORING = ["protocol.scoring", "protocol.scoring: score=score_estimates"]
_PAPER_C = [f"{_C}.experiments", f"{_PAPERS}: fit_tables trained_gradients untrained_gradients"]
_PAPERS_AB = [f"{_PAPERS}: paper_a_nnoe paper_a_lstm paper_b size_search"]
#: Modules that the second release had under ``claims`` or ``experiments``, and the first under
#: ``evaluation``.
_CLAIMS = {
    "evidence": [f"{_PAPERS}: Evidence"],
    "published": [f"{_PAPERS}: A_RMSE A_AVERAGES B_MAE B_SPEARMAN B_SSE C_RMSE C_VISITS"],
    "recorded": [
        "companion.verdicts.recorded",
        "companion.papers.catalogue: headline_scores",
        "companion.page.findings: tally",
    ],
    "verdicts": ["companion.verdicts.rules"],
}
_EXPERIMENTS = {
    "correlation": [f"{_B}.correlation"],
    "multi_day": [f"{_C}.multi_day", f"{_PAPERS}: fit_best_chance score_visits"],
    "orders": [f"{_A}.orders"],
}
_TABLES = [
    "companion.page.tables",
    "companion.page.findings: skill_table",
    f"{_PAGES}: method_names results_table fits_in_words",
]
_STUDY = ["companion.study"]

#: Each module that is gone, and where its names are now.
_MODULES: dict[str, list[str]] = {
    "evaluation": [],
    **{f"evaluation.{name}": homes for name, homes in (_CLAIMS | _EXPERIMENTS).items()},
    "evaluation.claims": _JUDGING,
    "evaluation.estimate": ["api.estimating", f"{_PAPERS}: MODELS"],
    "evaluation.future_work": ["methods.cnn", _CLUSTERS],
    "evaluation.metrics": ["protocol.metrics"],
    "evaluation.pulse_shape": ["methods.pulse_shape"],
    "evaluation.reference": ["methods.reference"],
    "evaluation.scoring": _SCORING,
    "evaluation.sequences": ["methods.sequences", "methods.anchoring: anchored", *_PAPER_C],
    "evaluation.standards": ["protocol.standards"],
    "evaluation.study": _STUDY,
    "evaluation.tables": _TABLES,
    "evaluation.waveforms": ["methods.waveforms", *_PAPERS_AB],
    "claims": [],
    **{f"claims.{name}": homes for name, homes in _CLAIMS.items()},
    "claims.judging": _JUDGING,
    "claims.readings": [f"{_PAPERS}: under_both"],
    "experiments": [],
    **{f"experiments.{name}": homes for name, homes in _EXPERIMENTS.items()},
    "experiments.clusters": [_CLUSTERS],
    "experiments.paper_c": _PAPER_C,
    "experiments.papers_ab": _PAPERS_AB,
    "experiments.tracking": [
        "companion.operations",
        "companion.operations: operations=find_operations",
    ],
    "lessons": ["companion.page.checks: check", f"{_PAGES}: answer Recorded"],
    "lessons.examples": ["companion.page.examples", "companion.page.examples: SECONDS=EXAMPLE_S"],
    "lessons.summaries": ["companion.page.summaries", f"{_PAGES}: at_best_chance"],
    "methods.personal": [
        "methods.reference: fit_personal_references",
        "methods.sequences: fit_personal_networks",
    ],
    "page": [
        "companion.page.display",
        "companion.page.html_table: table",
        "companion.verdicts.recorded: recorded_folder",
    ],
    "protocol.study": _STUDY,
    "tables": _TABLES,
}
#: Each module that is still there, and where the names are that it has lost.
_NAMES = {
    "methods.sequences": ["methods.anchoring: anchored"],
    "methods.tracking": [f"{_PAPERS}: prior_without"],
    "plots": [
        "companion.page.findings: claims=claims_figure headline=headline_figure",
        "companion.page.diagrams: cnn_diagram deeprnn_diagram lstm_diagram nnoe_diagram",
    ],
    "protocol.scoring": ["protocol.scoring: score=score_estimates"],
}


def install() -> None:
    """Make the old modules importable."""
    # First in line, since an upgraded checkout may keep an old folder that holds only bytecode.
    sys.meta_path.insert(0, _Importer())


def former_names(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module, which finds the names that have left it."""

    def find(name: str) -> Any:
        for entry in _NAMES[module.removeprefix("cuffless.")]:
            home, names = _parse(entry)
            if name in names:
                return getattr(import_module(home), names[name])
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def _parse(entry: str) -> tuple[str, dict[str, str]]:
    """An entry gives a module, and today's name for each old one that it lists."""
    home, _, listed = entry.partition(":")
    names = {item.partition("=")[0]: item.rpartition("=")[2] for item in listed.split()}
    return f"cuffless.{home}", names


class _Importer:
    """Makes each old module on demand, from the names of its successors."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "cuffless" or old not in _MODULES:
            return None
        is_package = any(other.startswith(f"{old}.") for other in _MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for entry in _MODULES[module.__name__.removeprefix("cuffless.")]:
            home, names = _parse(entry)
            found = vars(import_module(home))
            names = names or {name: name for name in found if not name.startswith("_")}
            vars(module).update({old: found[new] for old, new in names.items()})
