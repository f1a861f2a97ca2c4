"""The Lipschitz grid against SciPy's pdist, and a day of beats against NeuroKit2."""

from collections.abc import Iterator

import numpy as np
from measure import Row, peak_bytes, require, timed
from scipy import stats
from scipy.spatial.distance import pdist

from cuffless.data.recording import Channel, Recording
from cuffless.data.simulate import simulate
from cuffless.models.lipschitz import lipschitz_grid
from cuffless.signals.beats import find_beats


def lipschitz() -> Iterator[Row]:
    recording = simulate(0, 32).recording
    u, y = (stats.zscore(recording.channels[kind].values) for kind in ("ppg", "abp"))

    def cell(n: int, m: int) -> float:
        t = np.arange(max(n, m), len(y))
        phi = [y[t - 1 - k] for k in range(n)] + [u[t - 1 - k] for k in range(m)]
        quotients, count = pdist(y[t, None]) / pdist(np.column_stack(phi)), int(0.02 * len(t))
        return np.sqrt(n + m) * stats.gmean(np.partition(quotients, -count)[-count:])

    orders = range(1, 11)
    peer_s, expected = timed(lambda: [[cell(n, m) for m in orders] for n in orders], 1)
    seconds, grid = timed(lambda: lipschitz_grid(u, y))
    require(np.allclose(grid, expected), "the Lipschitz grid")
    measured = f"{seconds:.2f} s; `pdist` per cell {peer_s:.0f} s"
    yield Row("Lipschitz, 10 × 10, 4,000 samples", measured, peer_s / seconds, 5, "× faster", True)
    used, pairs = peak_bytes(lambda: lipschitz_grid(u, y)) / 1e6, 8 * 4000 * 3999 / 2e6
    measured = f"{used:.1f} MB; one table of all pairs {pairs:.0f} MB"
    yield Row("Lipschitz, peak memory", measured, used / pairs, 1, "of that table")


def day_of_beats(fs: int = 125) -> Iterator[Row]:
    import neurokit2

    hour = simulate(0, 3600, fs=fs).recording.channels.values()
    day = Recording("day", *(Channel(c.name, fs, np.tile(c.values, 24)) for c in hour))
    ecg, ppg = day.channels["ecg"].values, day.channels["ppg"].values

    def peer() -> np.ndarray:
        neurokit2.ppg_findpeaks(neurokit2.ppg_clean(ppg, fs), fs)
        return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, fs), fs)["ECG_R_Peaks"]

    peer_s, peaks = timed(peer, 2)
    seconds, beats = timed(lambda: find_beats(day), 2)
    shared = np.intersect1d(peaks + np.arange(-2, 3)[:, None], np.rint(beats["time_s"] * fs))
    require(len(shared) > 0.995 * max(len(peaks), len(beats)), "NeuroKit2's R peaks")
    measured = f"{seconds:.1f} s with ABP; NeuroKit2, peaks of ECG and PPG only, {peer_s:.1f} s"
    yield Row("Beats and features, 24 hours", measured, seconds / peer_s, 1, "× the time")
    short_s = timed(lambda: find_beats(day.between(0, 6 * 3600)), 2)[0]
    measured = f"{short_s:.1f} s for 6 hours, {seconds:.1f} s for 24"
    yield Row("Beats, four times the length", measured, seconds / short_s, 4.4, "× the time")
    used = peak_bytes(lambda: find_beats(day)) + 3 * ecg.nbytes
    yield Row("Beats, peak memory for 24 hours", "with the signals", used / 1e9, 2, "GB")
