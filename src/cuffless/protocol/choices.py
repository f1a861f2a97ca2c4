"""The choices of how a model is run, by their names. Importing this loads no library."""

from cuffless.errors import CufflessError

#: What a model knows of a person: minutes of an arterial line, cuff readings, or no pressure.
LINE, CUFF, NONE = "line", "cuff", "none"
CALIBRATIONS = (LINE, CUFF, NONE)

#: A publication cannot say everything. "As written" is the plainest reading of its text, and its
#: "best chance" fills each gap as a careful author would have.
AS_WRITTEN, BEST_CHANCE = "as written", "best chance"
READINGS = (AS_WRITTEN, BEST_CHANCE)

#: Ablations: a network without its residual links, one network for each pressure instead of one
#: for all three, and a waveform without the moving mean that its method ends on.
NO_RESIDUAL, SINGLE_TASK, NO_SMOOTHING = "no residual", "single-task", "no smoothing"
#: One more: features that are standardised within each sequence, which takes their level out.
SCALED_PER_SEQUENCE = "scaled per sequence"

#: Postprocessing: a moving mean, or the subtraction of the error at the end of the calibration.
SMOOTHED, ANCHORED = "smoothed", "anchored"

#: Pooling: a fit to each record alone, or one fit to the whole cohort.
PER_RECORD, POOLED = "per record", "pooled"


def check_reading(reading: str) -> None:
    """Raise a :class:`~cuffless.errors.CufflessError` unless this is one of ``READINGS``."""
    if reading not in READINGS:
        raise CufflessError(
            f"Unknown reading {reading!r}: choose {AS_WRITTEN!r} or {BEST_CHANCE!r}."
        )
