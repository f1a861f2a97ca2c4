"""The book's side of the package: all that a chapter needs beyond the library.

Each name is loaded when it is first used, so a chapter depends only on the code that it calls.
"""

from cuffless._lazy import lazy_names

_HOMES = {
    # The records that a chapter works on.
    "companion.study": "open_study",
    "companion.parameter_checks": "require_between require_whole",
    "companion.page.examples": "EXAMPLE_S around sound_parts",
    "data.cohorts.icu": "seen_subjects",
    "data.cohorts.sources": "cohorts_of",
    "protocol.loading": "describe_source",
    "signals.summary": "summarize",
    "errors": "CufflessError Unavailable",
    # Fitting and scoring.
    "companion.papers": "paper_a paper_b paper_c",
    "companion": "operations",
    "methods.anchoring": "anchored",
    "methods.cnn": "fit_cnn",
    "methods.pulse_shape": "coverage fit_pulse_shape",
    "methods.reference": "REGRESSIONS fit_personal_references fit_reference",
    "methods.waveforms": "fit_ridges network_data",
    "protocol.choices": "AS_WRITTEN BEST_CHANCE READINGS",
    "protocol.scoring": "baseline_estimates measured_waveform samples_of score_estimates",
    # Claims and verdicts.
    "companion.papers.catalogue": "UNCOUNTED headline_scores judge_claims judge_cohorts",
    "companion.verdicts.evidence": "Evidence",
    "companion.verdicts.margins": "Margin",
    "companion.verdicts.recorded": "final_test",
    "companion.verdicts.rules": "judge",
    # The page.
    "companion.page": "diagrams findings summaries",
    "companion.page.checks": "check check_function run_sealed",
    "companion.page.labelled": "Page",
    "companion.page.display": "keep notice publish say show text",
    "companion.page.html_table": "table",
    "companion.page.real_patients": "Recorded",
    "companion.page.tables": "fits_in_words mean_error parts_in_words results_table "
    "skill_in_words standing",
}
__all__, __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
