"""Made-up twins of PulseDB's files, in both versions of MAT."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from cuffless.data.cohorts.sources import list_source
from cuffless.data.read import read_record


def segment(signals, number, version):
    fields = {"SegSBP": np.array([115.0]), "ECG_RPeaks": np.arange(12.0)}
    for kind, values in signals.items():
        rescaled = (values - values.min()) / np.ptp(values)
        fields |= {f"{kind.upper()}_F": rescaled / 2, f"{kind.upper()}_Raw": rescaled}
    fields["ABP_Raw"] = signals["abp"]
    if version == 2:
        fields |= {"ECG_Record": signals["ecg"], "PPG_Record": signals["ppg"]}
        fields["T"] = 20 * number + np.arange(1, 1251) / 125
    return fields


def save_5(path, segments):
    array = np.zeros(len(segments), [(field, object) for field in segments[0]])
    for i, one in enumerate(segments):
        array[i] = tuple(values[:, None] for values in one.values())
    savemat(path, {"Subj_Wins": array})


def save_73(path, segments):
    """A single structure holds its arrays, and an array of structures references to them."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for field in segments[0]:
            if len(segments) == 1:
                file[f"Subj_Wins/{field}"] = segments[0][field][None]
                continue
            cells = [
                file.create_dataset(f"#refs#/{field}{i}", data=one[field][None]).ref
                for i, one in enumerate(segments)
            ]
            file.create_dataset(f"Subj_Wins/{field}", data=[cells], dtype=h5py.ref_dtype)


@pytest.mark.parametrize("save", [save_5, save_73])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("version", [1, 2])
def test_a_subject_file_is_one_subject(save, count, version, tmp_path, waves, assert_holds):
    signals = [waves(1250, seed=i) for i in range(count)]
    segments = [segment(one, i, version) for i, one in enumerate(signals)]
    for name in ("p1.mat", "p2.mat"):
        save(tmp_path / name, segments)
    entries = list_source(str(tmp_path))
    assert [entry.subject for entry in entries] == ["p1"] * count + ["p2"] * count
    recording = read_record(f"{tmp_path / 'p1.mat'}:{count}")
    if version == 2:
        assert_holds(recording, signals[-1])
        assert not recording.warnings
    else:
        assert_holds(recording, {kind: segments[-1][f"{kind.upper()}_Raw"] for kind in signals[0]})
        assert "rescaled ECG_Raw and PPG_Raw" in recording.warnings[0]


def test_a_subset_file_points_to_score(tmp_path, refusal):
    signals, sbp = np.zeros((20, 3, 1250)), np.arange(20.0)
    savemat(tmp_path / "a.mat", {"Subset": {"Signals": signals, "SBP": sbp}})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["Subset/Signals"], file["Subset/SBP"] = signals.T, sbp[None]
    for name in ("a.mat", "b.mat"):
        assert "cuffless score" in refusal(tmp_path / name)
    assert len(list_source(str(tmp_path))) == 2
