"""``hold`` and ``mean``, as methods like any other."""

from collections.abc import Sequence
from dataclasses import replace

from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate, baseline_estimates
from cuffless.protocol.split import Case


def fit(cases: Sequence[Case], name: str, profile: Profile) -> list[Estimate]:
    """Estimate each case's beats by the baseline of this name, as the registry asks."""
    return [replace(one, waveform=None) for one in baseline_estimates(cases) if one.model == name]
