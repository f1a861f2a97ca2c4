"""EDF, MAT and .vital files, written by the libraries or byte by byte."""

import gzip
import struct
from datetime import datetime

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from cuffless.data import limits
from cuffless.data.cohorts.sources import list_source
from cuffless.data.read import read_record


@pytest.fixture
def edf(tmp_path, waves):
    fast, slow = waves(2000, 500), waves(500)
    signals = [
        edfio.EdfSignal(np.arange(4.0), 1, label="SpO2"),
        edfio.EdfSignal(1000 * fast["ecg"], 500, label="ECG II", physical_dimension="uV"),
        edfio.EdfSignal(slow["ppg"], 125, label="Pleth"),
        edfio.EdfSignal(slow["abp"], 125, label="ABP", physical_dimension="mmHg"),
    ]
    file = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "lights off")])
    file.startdate, file.starttime = datetime(2024, 1, 2).date(), datetime(1, 1, 1, 22, 30).time()
    file.write(tmp_path / "night.EDF")
    return tmp_path / "night.EDF"


def test_edf_has_a_rate_and_a_unit_per_channel(edf, waves, assert_holds):
    recording = read_record(edf)
    assert_holds(
        read_record(edf, ppg="none", abp="none"), {"ecg": waves(2000, 500)["ecg"]}, 500, 1e-4
    )
    np.testing.assert_allclose(recording.abp.values, waves()["abp"], atol=1e-3)
    assert (recording.ppg.fs, recording.start) == (125, datetime(2024, 1, 2, 22, 30))
    assert read_record(edf, fs=1000).ppg.fs == 250


def test_a_discontinuous_edf_keeps_its_gaps(edf, waves):
    edf.write_bytes(
        edf.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14")
    )
    abp = read_record(edf).abp.values
    assert len(abp) == 1250 and np.isnan(abp[375:1125]).all()
    np.testing.assert_allclose(abp[1125:], waves()["abp"][375:], atol=1e-3)


def overwrite(path, at, field):
    content = path.read_bytes()
    path.write_bytes(content[:at] + field.encode().ljust(8) + content[at + 8 :])


@pytest.mark.parametrize(("stated", "read"), [(3, 3), (0, 4)])
def test_an_edf_with_more_data_than_it_states(stated, read, edf, waves):
    overwrite(edf, 236, str(stated))
    recording = read_record(edf)
    np.testing.assert_allclose(recording.abp.values, waves()["abp"][: 125 * read], atol=1e-3)
    assert f"holds 4 data records, but states {stated}" in recording.warnings[0]


@pytest.mark.parametrize("start", ["", "24.00.00"])
def test_an_edf_with_no_valid_start_time(start, edf):
    overwrite(edf, 176, start)
    recording = read_record(edf)
    assert (recording.start, recording.duration_s) == (None, 4)
    assert "no valid start time" in recording.warnings[0]


def test_an_edf_pressure_with_no_scale_is_left_out(edf):
    signals, pressure = 5, 3
    minima = 256 + signals * (16 + 80 + 8)
    for field in (minima, minima + signals * 8):
        overwrite(edf, field + 8 * pressure, "0")
    recording = read_record(edf)
    assert recording.abp is None and "in counts, not in mmHg" in recording.warnings[0]


def test_an_edf_label_that_says_more_than_the_name(edf, waves):
    edf.write_bytes(edf.read_bytes().replace(b"ECG II       ", b"ECG Channel 1"))
    np.testing.assert_allclose(read_record(edf).ecg.values, waves(2000, 500)["ecg"], atol=1e-4)


def save_73(path, variables):
    """As MATLAB does: transposed, behind a text header, and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, list):
                cells = [file.create_dataset(f"#refs#/{i}", data=v.T) for i, v in enumerate(value)]
                file.create_dataset(name, data=[[c.ref] for c in cells], dtype=h5py.ref_dtype)
            else:
                file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def save_5(path, variables):
    def cells(values):
        array = np.empty((1, len(values)), dtype=object)
        for i, value in enumerate(values):
            array[0, i] = value
        return array

    variables = {k: cells(v) if isinstance(v, list) else v for k, v in variables.items()}
    savemat(path, variables, do_compression=True)
    return path


@pytest.fixture(params=[save_5, save_73])
def mat(request, tmp_path):
    return lambda **variables: request.param(tmp_path / "Part_1.mat", variables)


@pytest.mark.parametrize("rate", ["Fs", "fs", "srate", "sampling_rate", "SampleRate", "t"])
def test_named_vectors(mat, rate, waves, assert_holds):
    stated = np.arange(500) / 125 if rate == "t" else 125
    assert_holds(read_record(mat(**waves(), **{rate: stated}, heart_rate=72, age=40)), waves())


def test_each_vector_may_have_its_rate_and_must_last_as_long(mat, waves, refusal):
    signals = {"ECG": waves(2000, 500)["ecg"], "PPG": waves()["ppg"]}
    recording = read_record(mat(**signals, fs_ecg=500, ppgFs=125))
    assert (recording.ecg.fs, recording.ppg.fs) == (500, 125)
    assert "fs_ecg" in refusal(mat(**signals, Fs=500))
    assert "--fs" in refusal(mat(**signals))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_is_read_by_position(mat, turn, waves, assert_holds, refusal):
    path = mat(val=turn(list(waves().values())))
    assert "--ecg, --ppg or --abp" in refusal(path)
    assert_holds(read_record(path, fs=125, ecg="1", ppg="2", abp="3"), waves())


def test_the_uci_set_is_a_cohort_whose_records_can_be_named(mat, waves, assert_holds, refusal):
    records = [waves(500 + seed, seed=seed) for seed in range(3)]
    path = mat(Part_1=[np.array([one["ppg"], one["abp"], one["ecg"]]) for one in records])
    assert "holds 3 records" in refusal(path) and "holds 3 records" in refusal(f"{path}:4")
    assert_holds(read_record(f"{path}:2"), records[1])
    for source in (path, path.parent):
        entries = list_source(str(source))
        assert [entry.subject for entry in entries] == ["Part_1_1", "Part_1_2", "Part_1_3"]
        assert_holds(entries[2].read(), records[2])
    assert [entry.name for entry in list_source(f"{path}:2")] == ["Part_1_2"]


def test_structures_and_biopacs_export(tmp_path, waves, assert_holds):
    tree = {"data": {kind: {"v": values, "fs": 125} for kind, values in waves().items()}}
    assert_holds(read_record(save_5(tmp_path / "a.mat", tree)), waves())
    biopac = {"data": np.transpose(list(waves().values())), "isi": 8, "isi_units": "ms"}
    biopac["labels"] = np.array(["ECG - ECG100C", "PPG - PPG100C", "Blood Pressure"])
    assert_holds(read_record(save_5(tmp_path / "b.mat", biopac)), waves())


def test_toolboxes_structures(tmp_path, waves, assert_holds, refusal):
    matrix, names = np.array(list(waves().values())), np.array(list(waves()), object)
    fieldtrip = {"data": {"label": names, "fsample": 125, "trial": matrix}}
    assert_holds(read_record(save_5(tmp_path / "a.mat", fieldtrip)), waves())
    labchart = {"data": matrix.ravel(), "datastart": np.ones(3), "dataend": np.ones(3)}
    assert "as text" in refusal(save_5(tmp_path / "b.mat", labchart), ecg="data", fs=125)


def test_an_array_that_is_no_recording_is_passed_over(mat, waves, assert_holds, refusal):
    windows = np.zeros((100, 200))
    assert_holds(read_record(mat(**waves(), Fs=125, image=windows)), waves())
    assert "ppg is an array of 100 x 200" in refusal(mat(ppg=windows, Fs=125))
    assert (
        "ppg is an array of"
        in read_record(mat(ecg=waves()["ecg"], ppg=windows, Fs=125)).warnings[0]
    )


def vital_bytes(signals, lose=None):
    def packet(kind, content):
        return struct.pack("<BI", kind, len(content)) + content

    def text(words):
        return struct.pack("<I", len(words)) + words.encode()

    content = b"VITA" + struct.pack("<IHh8x", 3, 10, -60)
    for track, (name, values) in enumerate(signals.items(), 1):
        form = struct.pack("<HBB", track, 1, 2 if name == "ART" else 5) + text(name) + text("")
        content += packet(0, form + struct.pack("<ffIfddBI", 0, 1, 0, 125, 0.001, 0, 0, 0))
        for start in range(0, len(values), 25):
            when = struct.pack("<HdHI", 10, 1.7e9 + start / 125 + 0.002 * (start % 2), track, 25)
            counts = np.rint(1000 * values[start : start + 25])
            counts = (counts / 1000 if name == "ART" else counts.astype("<i2")).tobytes()
            content += b"" if start == lose else packet(1, when + counts)
    return content


@pytest.fixture
def vital(tmp_path, waves):
    signals = dict(zip(("ECG_II", "PLETH", "ART"), waves().values(), strict=True))
    (tmp_path / "case.vital").write_bytes(gzip.compress(vital_bytes(signals, lose=100)))
    return tmp_path / "case.vital"


def test_vital_packets_join_and_a_lost_one_is_a_gap(vital, waves, assert_holds):
    expected = {k: np.where(np.arange(500) // 25 == 4, np.nan, x) for k, x in waves().items()}
    assert_holds(read_record(vital).between(0, 4), expected)
    assert read_record(vital).start == datetime(2023, 11, 14, 23, 13, 20)


def test_a_vital_file_that_was_cut_before_it_was_packed(vital, refusal):
    vital.write_bytes(gzip.compress(gzip.decompress(vital.read_bytes())[:-10]))
    assert "truncated" in refusal(vital)


@pytest.fixture(params=["edf", "vital", "v5", "v7.3", "gz", "npz"])
def any_file(request, tmp_path, waves, write_csv):
    if request.param == "gz":
        (tmp_path / "r.csv.gz").write_bytes(gzip.compress(write_csv(waves()).read_bytes()))
        return tmp_path / "r.csv.gz"
    if request.param == "npz":
        np.savez_compressed(tmp_path / "r.npz", fs=125, **waves())
        return tmp_path / "r.npz"
    if save := {"v5": save_5, "v7.3": save_73}.get(request.param):
        return save(tmp_path / "r.mat", {"Fs": 125, **waves()})
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 0.95])
def test_a_truncated_file_is_refused(any_file, share, refusal):
    content = any_file.read_bytes()
    any_file.write_bytes(content[: int(share * len(content))])
    assert any(word in refusal(any_file) for word in ("truncated", "not a valid", "empty"))


def test_the_flags_and_limits_apply_to_every_format(any_file, refusal, monkeypatch):
    assert set(read_record(any_file, ecg="none").channels) == {"ppg", "abp"}
    assert "no channel 'Finger'" in refusal(any_file, ppg="Finger")
    assert any(entry.read().ppg for entry in list_source(str(any_file.parent)))
    monkeypatch.setattr(limits, "MAX_SAMPLES", 499)
    assert "over the limit of 499" in refusal(any_file)


@pytest.mark.parametrize("any_file", ["vital", "v5", "gz", "npz"], indirect=True)
def test_what_a_file_unpacks_to_is_limited(any_file, refusal, monkeypatch):
    size = any_file.stat().st_size + 100
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", size)
    monkeypatch.setattr("cuffless.data.formats.text_layout.MAX_TEXT_BYTES", size)
    assert "the limit of" in refusal(any_file)


def test_only_a_signals_own_rate_counts(tmp_path, waves, refusal):
    def rate(ppg_name=None, **tree):
        return read_record(save_5(tmp_path / "a.mat", tree), ppg=ppg_name).ppg.fs

    ppg = waves()["ppg"]
    assert rate(ppg=ppg, Fs=125, notch={"freq": 60}, ppg_rate=90, rate=72) == 125
    twins = {"a": {"ppg": ppg, "fs": 125}, "b": {"ppg": ppg, "fs": 250}, "fs": 500}
    assert (rate("a/ppg", **twins), rate("b/ppg", **twins)) == (125, 250)
    assert rate(ppg=ppg, t=8 * np.arange(500)) == 125
    clash = save_5(tmp_path / "b.mat", {"ppg": ppg, "fs": 125, "srate": 250})
    assert "different rates" in refusal(clash) and read_record(clash, fs=125).ppg.fs == 125


def test_fs_scales_every_rate_and_times_show_gaps(mat, waves):
    signals = {"ECG": waves(2000, 500)["ecg"], "PPG": waves()["ppg"]}
    assert read_record(mat(**signals, fs_ecg=500, fs_ppg=125), fs=1000).ppg.fs == 250
    time_s = np.arange(500) / 125
    assert read_record(mat(**waves(), Fs=125, t=time_s + 30 * (time_s > 2))).duration_s == 34
    assert "times give 125 Hz" in read_record(mat(**waves(), Fs=100, t=time_s)).warnings[0]


def test_a_cell_array_per_signal_is_a_cohort(tmp_path, waves, assert_holds, refusal):
    records = [waves(500 + seed, seed=seed) for seed in range(2)]
    cells = {kind: [one[kind] for one in records] for kind in records[0]}
    path = save_5(tmp_path / "a.mat", cells | {"Fs": 125})
    assert_holds(read_record(f"{path}:2"), records[1])
    assert "holds 2 records" in refusal(f"{path}:0")
