"""What a chapter works on: the accepted records of one source, at the sizes of one profile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuffless.data.sources import prepare_source
from cuffless.errors import CufflessError, Unavailable
from cuffless.evaluation.cohort import Cohort, real_cohort, simulated_cohort
from cuffless.evaluation.jobs import run_jobs
from cuffless.evaluation.profiles import Profile, get_profile
from cuffless.evaluation.split import Case


@dataclass(frozen=True, eq=False)
class Study:
    """A source's cohort and a profile. ``cases`` are the accepted records that the profile uses."""

    data: str
    profile: Profile
    cohort: Cohort

    @property
    def cases(self) -> list[Case]:
        if not self.cohort.cases:
            counts = self.cohort.flow["reason"].value_counts()
            why = ", ".join(f"{reason} ({count})" for reason, count in counts.items())
            raise Unavailable(f"No record of this source passes the quality gate: {why}.")
        return spread(self.cohort.cases, self.profile.records)

    @property
    def few_cases(self) -> list[Case]:
        """The records of the slowest experiments, chosen by name and subject alone."""
        return spread(self.cases, self.profile.few_records)

    @property
    def example(self) -> Case:
        """The record that a chapter draws: of ``few_cases``, the one with most usable beats."""
        return max(self.few_cases, key=lambda case: case.beats["usable"].mean())

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.cohort.sensors

    def require(self, *sensors: str) -> None:
        """Raise :class:`~cuffless.errors.Unavailable` unless the records have these sensors."""
        if absent := [kind.upper() for kind in sensors if kind not in self.sensors]:
            raise Unavailable(f"This needs {' and '.join(absent)}, which these records lack.")

    def describe(self) -> str:
        """What the reader of a page must know before trusting its numbers."""
        accepted = self.cohort.cases
        used = spread(accepted, self.profile.records)
        subjects = len({case.recording.subject for case in used})
        source = {
            "simulated": "Simulated data: these results say nothing about real patients.",
            "icu": "Real intensive-care recordings.",
            "mimic": "Real recordings from the MIMIC database.",
        }.get(self.data, "Your own recordings.")
        sizes = "the published sizes" if self.profile.name == "paper" else "small networks"
        if replace(get_profile(self.profile.name), records=self.profile.records) != self.profile:
            sizes = "with sizes changed by parameters"
        return (
            f"{source} Profile “{self.profile.name}”: {sizes}, on {len(used)} of {len(accepted)} "
            f"accepted records, from {subjects} subject{'s' * (subjects != 1)}."
        )


def open_study(data: str = "simulated", profile: str = "quick", **sizes: Any) -> Study:
    """Load, split and gate a source. ``sizes`` that are not None override the profile's."""
    chosen: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in sizes.items() if v is not None
    }
    for name, value in chosen.items():
        if np.size(value) == 0 or np.min(value) <= 0:
            raise CufflessError(f"{name} must be positive, not {value}.")
    settings = replace(get_profile(profile), **chosen)
    if data == "simulated":
        subjects = max(settings.simulated_subjects, settings.records or 0)
        [cohort] = run_jobs(simulated_cohort, [((0, subjects), settings.simulated_s)], "beats")
    else:
        [cohort] = run_jobs(real_cohort, [(data, prepare_source(data))], "beats")
    return Study(data, settings, cohort)


def spread(cases: Sequence[Case], count: int | None) -> list[Case]:
    """``count`` cases at even steps through the names, from different subjects if possible."""
    ordered = sorted(cases, key=lambda case: case.name)
    if count is None or count >= len(ordered):
        return ordered
    firsts = {case.recording.subject: case for case in reversed(ordered)}
    pool = sorted(firsts.values(), key=lambda c: c.name) if len(firsts) >= count else ordered
    return [pool[int((i + 0.5) * len(pool) / count)] for i in range(count)]
