"""Cohorts by name or path."""

from dataclasses import dataclass

from cuffless.data import icu
from cuffless.data.recording import Recording
from cuffless.folders import data_folder


@dataclass(frozen=True)
class Source:
    recordings: tuple[Recording, ...]
    unreadable: dict[str, str]


def load_source(source: str) -> Source:
    return Source((*icu.read_challenge(data_folder()), *icu.read_bidmc(data_folder())), {})
