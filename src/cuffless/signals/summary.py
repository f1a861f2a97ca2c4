"""A recording at a glance."""

from typing import Any

import pandas as pd

from cuffless.data.recording import SIGNALS, Recording
from cuffless.signals.beats import find_beats
from cuffless.signals.pulses import is_inverted, smooth_pulses
from cuffless.signals.quality import PULSE_LIKENESS, QRS_LIKENESS


def summarize(recording: Recording) -> dict[str, Any]:
    """The fields of ``cuffless inspect --json``. Medians skip beats whose own signal is unsound."""
    beats = find_beats(recording)
    regular = beats["qrs_likeness"] >= QRS_LIKENESS if recording.ecg else beats["usable"]
    # Mostly unlike each other, the "beats" are noise and have no rate worth reporting.
    timed = beats[regular] if regular.mean() > 0.3 or beats["usable"].sum() > 30 else beats[:0]
    pulsing = beats[beats["abp_likeness"] >= PULSE_LIKENESS]
    if len(pulsing) < 0.25 * beats["abp_likeness"].count() and not pulsing["abp_ok"].any():
        pulsing = pulsing[:0]  # noise, a few of whose bumps look alike by chance
    implausible = pulsing["abp_ok"].sum() < 0.25 * len(pulsing)
    pressures = pulsing if implausible else pulsing[pulsing["abp_ok"]]
    sbp, dbp = _median(pressures["sbp"]), _median(pressures["dbp"])

    warnings = list(recording.warnings)
    if beats.empty:
        warnings.append("No heartbeat was found.")
    elif not beats["usable"].any():
        warnings.append(f"No beat is usable; the commonest reason is: {beats['reason'].mode()[0]}.")
    if implausible:
        warnings.append(f"A pressure of {sbp}/{dbp} is implausible for an artery, in mmHg.")
    if (ppg := recording.ppg) and is_inverted(smooth_pulses(ppg.between(0, 600).values, ppg.fs)):
        warnings.append(f"{ppg.name} falls faster than it rises, so it is read upside down.")
    present = {
        kind: {"name": channel.name, "fs": channel.fs, "missing": channel.missing}
        for kind, channel in recording.channels.items()
    }
    return {
        "duration_s": recording.duration_s,
        "channels": {kind: present.get(kind) for kind in SIGNALS},
        "beats": len(beats),
        "usable_beats": int(beats["usable"].sum()),
        "heart_rate": _median(timed["heart_rate"]),
        "sbp": sbp,
        "dbp": dbp,
        "arrival_ms": _median(beats.loc[beats["sensors_ok"], "arrival_ms"]),
        "dropped": beats.loc[~beats["usable"], "reason"].value_counts().to_dict(),
        "warnings": warnings,
    }


def _median(values: pd.Series) -> float | None:
    known = values.dropna()
    return round(float(known.median()), 1) if len(known) else None
