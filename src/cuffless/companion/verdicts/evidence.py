"""The tables that claims rest on, each computed once and at the profile's own sizes."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from cuffless.companion.study import Study
from cuffless.errors import Unavailable
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE
from cuffless.protocol.variants import Variant


@dataclass(eq=False)
class Evidence:
    """A study under one reading, and what has been computed from it.

    With ``subjects``, each table has only their rows, although a model of the whole cohort has
    still learned from everyone's calibration. With ``read``, which takes a table's name and a
    reading, the tables are stored ones and the study is not used.
    """

    study: Study
    reading: str = AS_WRITTEN
    subjects: Collection[str] | None = None
    #: What has been computed, by name and reading. Copies share it.
    found: dict[tuple[str, str], Any] = field(default_factory=dict, repr=False)
    read: Callable[[str, str], pd.DataFrame] | None = None

    @property
    def best_chance(self) -> bool:
        return self.reading == BEST_CHANCE

    def variant(self, as_written: Variant) -> Variant:
        """What stands for a paper's method under this reading."""
        return best_chance_of(as_written) if self.best_chance else as_written

    def once(self, name: str, compute: Callable[[], Any]) -> Any:
        """The result of ``compute``, which is called only the first time under each reading."""
        if (key := (name, self.reading)) not in self.found:
            self.found[key] = compute()
        return self.found[key]


Table = Callable[[Evidence], pd.DataFrame]


def table(compute: Table) -> Table:
    """Mark a function as a table of evidence, whose rows have a ``subject`` and a ``record``.

    It is then computed once per reading, and narrowed to the chosen subjects. A table that the
    data cannot give raises ``Unavailable``.
    """

    @functools.wraps(compute)
    def narrowed(evidence: Evidence) -> pd.DataFrame:
        def whole() -> pd.DataFrame:
            if evidence.read is not None:
                return evidence.read(compute.__name__, evidence.reading)
            return compute(replace(evidence, subjects=None))

        rows = evidence.once(compute.__name__, whole)
        if evidence.subjects is None:
            return rows
        rows = rows[rows["subject"].isin(evidence.subjects)]
        if rows.empty:
            raise Unavailable("This experiment has none of these subjects.")
        return rows

    return narrowed


def best_chance_of(as_written: Variant) -> Variant:
    """The best chance of a method, which is the method itself if it has only one reading."""
    # The ECG comes before the pressure and lies within the LSTM's window, so it needs no aligning.
    needs_no_aligning = (as_written.model, as_written.inputs) == ("waveform-lstm", "ecg")
    if not as_written.reading or needs_no_aligning:
        return as_written
    return replace(as_written, reading=BEST_CHANCE, pooling="")
