"""What PulseDB's MAT files hold, and do not say themselves.

A subject file has the structure array ``Subj_Wins``: segments of ten seconds, all of one person.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from cuffless.data.formats.channels import Wanted
from cuffless.errors import CufflessError

SEGMENTS = "Subj_Wins"
FS = 125.0
# Best first. Only version 2 has the unscaled ``_Record``, and ``ABP_F`` is not in mmHg.
_FIELDS = {
    "ecg": ("ECG_Record", "ECG_Raw", "ECG_F"),
    "ppg": ("PPG_Record", "PPG_Raw", "PPG_F"),
    "abp": ("ABP_Raw",),
}
_SUBSET_SIDES = {3, 1250}  # of ``Signals``, beside the number of segments


def refuse_subset(found: Mapping[str, Any]) -> None:
    """Refuse a ``Subset`` file, whose segments are many people's and have no times."""
    for name, value in found.items():
        shape = getattr(value, "shape", ())
        if name.rpartition("/")[2] == "Signals" and len(shape) == 3 and set(shape) >= _SUBSET_SIDES:
            raise CufflessError(
                "this is a PulseDB Subset file, whose segments have no times and are no recording; "
                "give predictions that were made on it to 'cuffless score', or read a subject file"
            )


def choose_fields(labels: Sequence[str], wanted: Wanted, notes: list[str]) -> Wanted:
    """Name the best field of a segment for each signal that the user has not chosen."""
    paths = {name.rpartition("/")[2]: name for name in labels}
    chosen, rescaled = dict(wanted), []
    for kind, fields in _FIELDS.items():
        if wanted.get(kind) is None:
            best = next((field for field in fields if field in paths), None)
            chosen[kind] = paths[best] if best else "none"
            if best in fields[1:]:
                rescaled.append(best)
    if rescaled:
        notes.append(f"PulseDB has rescaled {' and '.join(rescaled)}, so amplitudes mean nothing")
    return chosen
