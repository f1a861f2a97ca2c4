"""What a chapter works on: the accepted records of one source, at the sizes of one profile."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cuffless._progress import progress
from cuffless._words import counted
from cuffless.data.cohorts.sources import cohorts_of, held_out_subjects
from cuffless.errors import CufflessError, Unavailable
from cuffless.protocol import profiles
from cuffless.protocol.cohort import Cohort, Gate, none_accepted, simulated_entry
from cuffless.protocol.loading import SIMULATED_S, SIMULATED_SUBJECTS, describe_source, entries_of
from cuffless.protocol.split import Case


@dataclass(frozen=True)
class BookProfile(profiles.Profile):
    """The sizes of the book's experiments, besides those of the models. ``None`` is no limit."""

    records: int | None = 6
    simulated_subjects: int = SIMULATED_SUBJECTS
    simulated_s: float = SIMULATED_S
    #: The papers' networks run on so many of the records.
    network_records: int | None = None
    #: The LSTM and the search over NNOE's sizes run on so many.
    few_records: int = 3
    lipschitz_samples: int = 1500
    paper_a_ppg_units: int = 8
    paper_a_ecg_units: int = 10
    paper_b_units: int = profiles.QUICK.nnoe_units
    search_units: tuple[int, ...] = (4, 12)
    search_regressors: tuple[int, ...] = (2, 3, 5)
    #: Adam steps on the first visit of a person who returns.
    fine_tuning_steps: int = 40
    #: Simulated subjects and seconds: those of the pretraining, and those with repeat visits.
    pretraining: tuple[int, float] = (8, 180)
    visits: tuple[int, float] = (4, 180)
    #: The same for simulated operations, and the seconds for which one calibration is followed.
    operations: tuple[int, float] = (4, 2400)
    decay_s: float = 1200


QUICK = BookProfile()
PAPER = BookProfile(
    **asdict(profiles.PAPER),
    records=None,
    simulated_subjects=29,
    simulated_s=300,
    network_records=96,
    few_records=24,
    lipschitz_samples=4000,
    paper_a_ppg_units=35,
    paper_a_ecg_units=40,
    paper_b_units=profiles.PAPER.nnoe_units,
    search_units=(10, 25, 50, 70),
    fine_tuning_steps=80,
    pretraining=(84, 600),
    visits=(12, 480),
    operations=(12, 5400),
    decay_s=3600,
)


def _book_profile(name: str) -> BookProfile:
    return PAPER if profiles.get_profile(name) is profiles.PAPER else QUICK


@dataclass(frozen=True, eq=False)
class Study:
    """A source's cohort and a profile. ``cases`` are the accepted records that the profile uses."""

    data: str
    profile: BookProfile
    cohort: Cohort

    @property
    def cases(self) -> list[Case]:
        if not self.cohort.cases:
            raise none_accepted(self.cohort.flow)
        return spread(self._eligible, self.profile.records)

    @cached_property
    def _eligible(self) -> list[Case]:
        """The verdicts rest on the held-out cohorts, so of ``all`` only those are fitted."""
        held_out = set(held_out_subjects(cohorts_of(self.data) if self.data == "all" else {}))
        return [
            case for case in self.cohort.cases if not held_out or case.recording.subject in held_out
        ]

    @property
    def network_cases(self) -> list[Case]:
        """The records of the papers' networks. No subject is in twice while another is out."""
        return spread(self.cases, self.profile.network_records)

    @property
    def few_cases(self) -> list[Case]:
        """The records of the slowest experiments, chosen by name and subject alone."""
        return spread(self.network_cases, self.profile.few_records)

    @property
    def example(self) -> Case:
        """The record that a chapter draws: of ``few_cases``, the one with most usable beats."""
        return max(self.few_cases, key=lambda case: case.beats["usable"].mean())

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.cohort.sensors

    def resized(self, **sizes: Any) -> "Study":
        """The same records with other sizes. One that is None is the profile's own."""
        plain = replace(_book_profile(self.profile.name), records=self.profile.records)
        return replace(self, profile=replace(plain, **_chosen(sizes)))

    def require(self, *sensors: str) -> None:
        """Raise :class:`~cuffless.errors.Unavailable` unless the records have these sensors."""
        if absent := [kind.upper() for kind in sensors if kind not in self.sensors]:
            raise Unavailable(f"This needs {' and '.join(absent)}, which these records lack.")

    def describe(self) -> str:
        """What the reader of a page must know before trusting its numbers."""
        accepted = self.cohort.cases
        used = spread(self._eligible, self.profile.records)
        subjects = len({case.recording.subject for case in used})
        sizes = "the published sizes" if self.profile.name == "paper" else "small networks"
        if replace(_book_profile(self.profile.name), records=self.profile.records) != self.profile:
            sizes = "with sizes changed by parameters"
        words = (
            f"{describe_source(self.data)} Profile “{self.profile.name}”: {sizes}, "
            f"on {len(used)} of {len(accepted)} accepted records, "
            f"from {counted(subjects, 'subject')}."
        )
        if len(self._eligible) < len(accepted):
            words += " Only the held-out cohorts are used."
        if used and (fewer := len(self.network_cases)) < len(used):
            words += f" The papers' networks run on {fewer} of the records."
        return words


@progress("opening the records")
def open_study(data: str = "simulated", profile: str = "quick", **sizes: Any) -> Study:
    """Load, split and gate a source. ``sizes`` that are not None override the profile's."""
    settings = replace(_book_profile(profile), **_chosen(sizes))
    if data == "simulated":
        subjects = max(settings.simulated_subjects, settings.records or 0)
        entries = [simulated_entry(seed, settings.simulated_s) for seed in range(subjects)]
    else:
        entries = entries_of(data)
    return Study(data, settings, Gate(entries).cohort())


def _chosen(sizes: dict[str, Any]) -> dict[str, Any]:
    """The sizes that were given, with lists as tuples."""
    chosen = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in sizes.items()
        if value is not None
    }
    for name, value in chosen.items():
        if np.size(value) == 0 or np.min(value) <= 0:
            raise CufflessError(f"{name} must be positive, not {value}.")
    return chosen


def spread(cases: Sequence[Case], count: int | None) -> list[Case]:
    """``count`` cases at even steps through the names, from different subjects if possible."""
    ordered = sorted(cases, key=lambda case: case.name)
    if count is None or count >= len(ordered):
        return ordered
    earliest = {case.recording.subject: case for case in reversed(ordered)}.values()
    chosen: list[Case] = []
    for pool in ([c for c in ordered if c in earliest], [c for c in ordered if c not in earliest]):
        taken = min(count - len(chosen), len(pool))
        chosen += [pool[int((i + 0.5) * len(pool) / taken)] for i in range(taken)]
    return sorted(chosen, key=lambda case: case.name)
