"""Figures, tables and paragraphs that say whose data they show."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from cuffless import plots
from cuffless.companion.page import display, html_table
from cuffless.companion.page.tables import mean_error, results_table
from cuffless.errors import CufflessError
from cuffless.methods.waveforms import beat_pressures
from cuffless.protocol.loading import describe_source
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.scoring import Estimate, no_answer, score_estimates
from cuffless.protocol.split import Case

SIMULATED, REAL, OWN = "Simulated", "Real patients", "Your own recordings"


class Page:
    """Shows what was computed from the source ``data``, with its ``origin`` in front."""

    def __init__(self, data: str | Path) -> None:
        described = describe_source(data)
        self.origin = next((one for one in (SIMULATED, OWN) if described.startswith(one)), REAL)

    def announce(self, description: str) -> None:
        """Open a chapter with a box on this build's data, and on what does not come from them."""
        recorded = "Whatever is marked “Real patients”"
        if self.origin == REAL:
            recorded = "The section “On real patients”"
        display.notice(
            f"{recorded} comes from the recorded run. The rest is this build's own. {description}"
        )

    def say(self, markdown: str) -> None:
        """Show a computed paragraph."""
        display.say(f"**{self.origin}.** {inspect.cleandoc(markdown)}")

    def show(self, fig: Figure, caption: str, alt: str, name: str = "", keep: bool = False) -> None:
        """Show a figure, as :func:`cuffless.companion.show` does."""
        display.show(fig, f"{self.origin}. {caption}", alt, name, keep)

    def table(self, frame: pd.DataFrame, caption: str, digits: int = 2, **more: Any) -> None:
        """Show a table. A simulated figure is never set beside a column from a paper."""
        if self.origin == SIMULATED:
            headings = frame.columns.get_level_values(0).astype(str)
            frame = frame.loc[:, ~headings.str.startswith("Paper")]
        html_table.table(frame, f"{self.origin}. {caption}", digits, **more)

    def score(self, case: Case, model: object, estimate: ArrayLike) -> None:
        """Draw and score one model on one record's test span, beside the baselines.

        Parameters
        ----------
        case : Case
            The record.
        model : object or str
            An estimator, whose sizes are then shown, or a name.
        estimate : array of shape (samples,) or (beats, 2)
            The pressure's waveform at 125 Hz, or SBP and DBP for each of ``case.beats``, in mmHg.
        """
        name = model if isinstance(model, str) else type(model).__name__
        found = _as_estimate(case, name, np.asarray(estimate, dtype=float))
        draw = plots.tracking if found.waveform is None else plots.waveforms
        self.show(
            draw({case.name: found}),
            "The test span, which the model has not seen. The level lines are the baselines.",
            "The estimated and the measured pressure against time.",
        )
        scores = score_estimates([found])
        self.table(results_table(scores), "The error of each beat in that span, in mmHg.")
        mae = {one: mean_error(scores, model=one) for one in (name, *BASELINES)}
        rival = min(BASELINES, key=mae.__getitem__)
        shown = name if isinstance(model, str) else " ".join(repr(model).split())
        words = (
            f"`{shown}` misses the systolic pressure by {mae[name]:.2f} mmHg. The better baseline "
            f"is `{rival}`, which misses it by {mae[rival]:.2f}, so in this one record the model "
            f"{'wins' if mae[name] < mae[rival] else 'loses'}."
        )
        if found.waveform is not None:
            rmse = mean_error(scores, "rmse", "waveform", model=name)
            words += f" Over the whole waveform, its RMSE is {rmse:.2f}."
        self.say(words)


def _as_estimate(case: Case, name: str, values: np.ndarray) -> Estimate:
    samples, beats = len(case.waveform("abp")), len(case.beats)
    if not np.isfinite(values).any():
        raise CufflessError("The estimate holds no number, so there is nothing to score.")
    if values.shape == (samples,):
        return Estimate(case, name, "", beat_pressures(case, values), waveform=values)
    if values.shape != (beats, 2):
        raise CufflessError(
            f"The estimate has the shape {values.shape}. Give a waveform of {samples} samples, "
            f"or SBP and DBP for each of the {beats} beats."
        )
    pressures = no_answer(case)
    pressures[:, :2] = values
    return Estimate(case, name, "", pressures, targets=("sbp", "dbp"))
