"""NumPy's files are read as MAT files are, and never through pickle."""

import numpy as np
import pytest

from cuffless.data.read import read_record


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_is_read_by_position(turn, tmp_path, waves, assert_holds, refusal):
    np.save(path := tmp_path / "array.npy", turn(list(waves().values())))
    assert "--ecg, --ppg or --abp" in refusal(path)
    assert "--fs" in refusal(path, ecg="1")
    assert_holds(read_record(path, fs=125, ecg="1", ppg="2", abp="3"), waves())


def test_a_vector_is_named_after_its_file(tmp_path, waves, assert_holds):
    np.save(tmp_path / "ppg.npy", waves()["ppg"][None, :, None])
    assert_holds(read_record(tmp_path / "ppg.npy", fs=125), {"ppg": waves()["ppg"]})


def test_named_fields_and_labels(tmp_path, waves, assert_holds):
    columns = {"time": np.arange(500) / 125, **waves()}
    np.save(tmp_path / "a.npy", np.rec.fromarrays(list(columns.values()), names=list(columns)))
    assert_holds(read_record(tmp_path / "a.npy"), waves())
    np.savez(tmp_path / "b.npz", data=list(waves().values()), labels=list(waves()), sfreq=[125])
    assert_holds(read_record(tmp_path / "b.npz"), waves())


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickled_objects_are_never_loaded(tmp_path, waves, assert_holds, refusal):
    marker = Marker(tmp_path / "unpickled")
    np.save(tmp_path / "a.npy", {"ppg": waves()["ppg"], "marker": marker})
    assert "pickled" in refusal(tmp_path / "a.npy")
    np.savez(tmp_path / "b.npz", fs=125, about=marker, **waves())
    assert_holds(read_record(tmp_path / "b.npz"), waves())
    np.array([marker]).dump(tmp_path / "c.npy")
    assert "not a valid NumPy file" in refusal(tmp_path / "c.npy")
    assert not marker.path.exists()
