"""Figures. Each function returns a matplotlib ``Figure`` and uses no global state."""

from cuffless import _released
from cuffless.plots.ageing import over_time
from cuffless.plots.courses import draw_estimates, estimates
from cuffless.plots.recordings import mark_fiducials, signals
from cuffless.plots.scores import bland_altman, by_record, skill_ratios
from cuffless.plots.style import BASELINE_LINES, colour, figure, legend, plain_ticks, strips, title
from cuffless.plots.traces import tracking, waveforms

__getattr__ = _released.former_names(__name__)
