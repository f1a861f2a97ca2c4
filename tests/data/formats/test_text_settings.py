"""Text files that state their rate, or the names and units of their columns."""

import gzip
import json

import numpy as np
import pytest

from cuffless.data.cohorts.sources import list_source, prepare_source
from cuffless.data.read import read_record

COUNT = np.arange(500)
BIDS = {"SamplingFrequency": 125, "StartTime": 0, "Columns": ["cardiac", "ecg"]}


@pytest.fixture
def save(tmp_path):
    """Writes columns below some lines, and packs the file if its name says so."""

    def write(head, *columns, separator=",", end="", name="export.txt"):
        rows = [separator.join(map(str, row)) + end for row in zip(*columns, strict=True)]
        content = ("\n".join([*head, *rows]) + "\n").encode()
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        return path

    return write


@pytest.mark.parametrize(
    "line",
    [
        "Sampling Rate;125.00",
        "Sampling rate;125,00;",
        "Sampling rate,125,125,125",
        '"Sample Rate","125 Hz"',
        "%Sample Rate = 125 Hz",
        "# subject 3, fs=125, gain: 2",
        "Sampling frequency\t0.125\tkHz",
        "Sampling frequency 125 Hz",
        "sample_rate_hz: 125",
        "ECG sample rate: 125",
        "Rate: 125 Hz",
        "Sample interval: 8 ms",
        "Sampling period (s),0.008",
        '# {"device": {"fs": 125}}',
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_stated_rate(line, separator, save, waves, assert_holds):
    names, units = (separator.join(row) for row in (["ECG", "PPG", "ABP"], ["mV", "V", "mmHg"]))
    for head in ([line, names, units], [names, units, line]):
        recording = read_record(save(head, *waves().values(), separator=separator))
        assert_holds(recording, waves())
        assert not recording.warnings


@pytest.mark.parametrize(
    "line",
    ["Rate: 72", "Heart rate: 72 Hz", "Notch frequency: 50 Hz", "Accelerometer sample rate: 50"]
    + ["Sample rate: 20,000 Hz", "Sample interval: 8", "Sample rate: 0", "Offs: 100"],
)
def test_what_is_not_surely_the_rate_is_not_taken_for_it(line, save, waves, refusal):
    assert "with --fs" in refusal(save([line, "PPG"], waves()["ppg"]))


def test_two_stated_rates_ask_for_fs(save, waves, refusal):
    path = save(["ECG sample rate: 500", "PPG sample rate: 125", "PPG"], waves()["ppg"])
    assert "125 and 500 Hz" in refusal(path) and read_record(path, fs=125).ppg.fs == 125


def test_fs_and_times_come_before_the_stated_rate(save, waves):
    timed = read_record(save(["fs: 100", "time,PPG"], COUNT / 125, waves()["ppg"]))
    assert timed.ppg.fs == 125 and "states 100 Hz, but its times give 125" in timed.warnings[0]
    given = read_record(save(["fs: 100", "PPG"], waves()["ppg"]), fs=125)
    assert given.ppg.fs == 125 and "states 100 Hz, but --fs gives 125" in given.warnings[0]


def test_the_stated_rate_times_a_count_of_samples(save, waves, assert_holds):
    head, ppg = ["Sample Rate = 125 Hz", "Sample Index,PPG"], waves()["ppg"]
    assert_holds(read_record(save(head, COUNT % 256, ppg)), {"ppg": ppg})
    assert read_record(save(head, COUNT + 125 * (COUNT > 200), ppg)).duration_s == 5


@pytest.mark.parametrize("kinds", [["ppg"], ["ecg", "ppg"]])
def test_biosppy(kinds, save, waves, assert_holds):
    signals = {kind: waves()[kind] for kind in kinds}
    head = ["# Simple Text Format", "# Sampling Rate (Hz):= 125.00"]
    head += ["# Labels:= " + "\t".join(kinds).upper()]
    assert_holds(read_record(save(head, *signals.values(), separator="\t")), signals)


@pytest.mark.parametrize("sequence", [COUNT, COUNT % 16], ids=["rising", "wrapping"])
def test_opensignals(sequence, save, waves, assert_holds):
    def export(*sensors):
        device = {"sampling rate": 125, "column": ["nSeq", "I1", "A1", "A2"], "channels": [1, 2]}
        device |= {"label": ["A1", "A2"], "sensor": sensors}
        head = ["# OpenSignals Text File Format", f"# {json.dumps({'unit': device})}", "# End"]
        return save(head, sequence, 0 * COUNT, ecg, ppg, separator="\t", end="\t")

    ecg, ppg, _ = waves().values()
    assert_holds(read_record(export("ECGBIT", "BVP")), {"ecg": ecg, "ppg": ppg})
    assert_holds(read_record(export("RAW", "RAW"), ppg="A2"), {"ppg": ppg})


@pytest.mark.parametrize("decimal", ".,")
def test_a_watchs_ecg(decimal, save, waves, assert_holds):
    head = ["Name,Ann", "Date of Birth,1990-01-01", "Software Version,2", 'Device,"Watch6,2"']
    head += [f"Sample Rate,125{decimal}000 hertz", "", "Lead,Lead I", "Unit,µV", ""]
    cells = [f"{1000 * value:.3f}".replace(".", decimal) for value in waves()["ecg"]]
    assert_holds(read_record(save(head, cells)), {"ecg": waves()["ecg"]})


def test_a_row_of_names_is_no_setting(save, waves, assert_holds):
    ppg = np.rint(1000 * waves()["ppg"]).astype(int)
    for head in (["label,PPG"], ["lead,PPG"], ["Channel: 1,2", "n,PPG"]):
        assert_holds(read_record(save(head, COUNT // 499, ppg), fs=125), {"ppg": ppg})


def test_a_bids_companion(save, waves, assert_holds, refusal):
    ecg, ppg, _ = waves().values()
    path = save([], ppg, 1000 * ecg, separator="\t", name="sub-01_physio.tsv.gz")
    companion = path.with_name("sub-01_physio.json")
    companion.write_text(json.dumps(BIDS | {"ecg": {"Units": "uV"}}))
    assert_holds(recording := read_record(path), {"ecg": ecg, "ppg": ppg})
    assert "cardiac was taken for a PPG" in recording.warnings[-1]
    assert "not read from JSON" in refusal(companion)
    companion.write_text('{"SamplingFrequency": 125,}')
    assert "sub-01_physio.json is not valid JSON" in refusal(path)


def test_a_bids_data_set_with_one_companion_for_all(save, waves, tmp_path):
    ecg, ppg, _ = waves().values()
    path = save([], ppg, ecg, separator="\t", name="sub-01/func/sub-01_task-a_physio.tsv.gz")
    for name in ("dataset_description.json", "participants.tsv", "sub-01/sub-01_scans.tsv"):
        (tmp_path / name).write_text("{}")
    (tmp_path / "task-a_physio.json").write_text(json.dumps(BIDS))
    (tmp_path / "task-b_physio.json").write_text(json.dumps({"SamplingFrequency": 50}))
    assert [entry.read().ppg.fs for entry in list_source(str(tmp_path))] == [125]
    checksum = prepare_source(str(tmp_path))
    path.with_name("sub-01_task-a_physio.json").write_text(json.dumps({"SamplingFrequency": 250}))
    assert read_record(path).ppg.fs == 250 and prepare_source(str(tmp_path)) != checksum


@pytest.mark.parametrize("clock", ["Timestamp_Unix", "TimestampSync_Unix"])
@pytest.mark.parametrize("device", ["Dev_1", "S_83B4"])
def test_shimmer(device, clock, save, waves, assert_holds, refusal):
    ecg, ppg, _ = waves().values()
    names = [clock, "ECG_Status1", "ECG_LA-RA_24BIT", "ECG_LL-RA_24BIT", "PPG_IBI"]
    head = ['"sep=\t"', "".join(f"{device}_{name}_CAL\t" for name in [*names, "PPG_A13"])]
    head += ["ms\tno_units\tmV\tmV\tms\tkOhms\t"]
    columns = (1762239600000 + 8 * COUNT, 0 * COUNT, ecg / 2, ecg, COUNT, ppg)
    path = save(head, *columns, separator="\t", end="\t")
    assert_holds(read_record(path), {"ecg": ecg, "ppg": ppg})
    whole = path.read_text()
    path.write_text(whole.rstrip() + "\n")
    assert_holds(read_record(path), {"ecg": ecg, "ppg": ppg})
    path.write_text(whole.replace("600080\t0\t", "600080\t"))
    assert "line 14 has 6 cells" in refusal(path)


def test_finapres(save, waves, assert_holds):
    head = ["Time(sec);ECG II(mV);SpO2 Wave(-);reBAP(mmHg)"]
    assert_holds(read_record(save(head, COUNT / 125, *waves().values(), separator=";")), waves())


def test_rows_may_lack_a_last_column_of_comments(save, waves, assert_holds, refusal):
    columns = (COUNT / 125, *waves().values())
    assert_holds(read_record(save(["X_Value,ECG,PPG,ABP,Comment"], *columns)), waves())
    assert "4 cells where 5" in refusal(save(["Time,Resp,ECG,PPG,ABP"], *columns))
