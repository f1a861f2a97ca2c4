"""What instruments and phones write, and the WFDB headers that the format allows."""

import gzip
from datetime import UTC, datetime, time

import numpy as np
import pytest

from cuffless.data.read import read_record

TIME_S = np.arange(500) / 125


@pytest.fixture
def save(tmp_path):
    def write(lines, name="export.txt"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def rows(*columns, separator="\t"):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("separator", "\t,")
def test_acqknowledge(separator, save, waves, assert_holds):
    head = ["rest.acq", "8 msec/sample", "3 channels", "ECG - ECG100C", "mV", "PPG - PPG100C"]
    head += ["Volts", "Blood Pressure", "mmHg", "min\tCH1\tCH2\tCH3\t", "\t500\t500\t500\t"]
    lines = head + [row + "\t" for row in rows((TIME_S / 60).round(4), *waves().values())]
    assert_holds(read_record(save([line.replace("\t", separator) for line in lines])), waves())


def test_labchart_with_a_comment_and_a_second_block(save, waves, assert_holds, refusal):
    head = ["Interval=\t0.008 s", "TimeFormat=\tStartOfBlock", "DateFormat=\t"]
    head += ["ChannelTitle=\tECG\tPleth\tBP", "UnitName=\t*\t*\tmmHg"]
    block = head + rows(TIME_S, *waves().values())
    block[100] += "\t#* stand up, at 0.8 s"
    assert_holds(read_record(save(block)), waves())
    twice = {kind: np.r_[x, [np.nan] * len(head), x] for kind, x in waves().items()}
    assert_holds(read_record(save(block + block)), twice)
    assert "differ in Interval" in refusal(save([*block, "Interval=\t0.001 s", *block[1:]]))


@pytest.mark.parametrize("start", ["1700000000.00", "2023-11-14 22:13:20", "2023-11-14T22:13:20Z"])
def test_empatica(start, save, waves, assert_holds):
    recording = read_record(save([start, "64.00", *map(str, waves()["ppg"])], "BVP.csv"))
    assert_holds(recording, {"ppg": waves()["ppg"]}, 64)
    assert recording.start == datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC)


@pytest.mark.parametrize(
    ("rate", "lead", "unit"),
    [
        ("Messrate,125 Hertz", "Ableitung,Ableitung I", "Einheit"),
        ('Fréquence d’échantillonnage,"125,000\xa0hertz"', "Dérivation,Dérivation I", "Unité"),
        ("Frecuencia de muestreo,125,000 hercios", "Derivación,Derivación I", "Unidad"),
        ("サンプルレート,125.000ヘルツ", "リード,リードI", "単位"),
    ],
)
@pytest.mark.parametrize(("decimal", "quote"), [(".", ""), (",", ""), (",", '"')])
def test_a_watchs_ecg_in_any_language(rate, lead, unit, decimal, quote, save, waves, assert_holds):
    head = ["Name,Ann", "Version,2.0", 'X,"Watch6,2"', rate, "", "", lead, f"{unit},µV", ""]
    cells = [f"{quote}{1000 * x:.3f}{quote}".replace(".", decimal) for x in waves()["ecg"]]
    assert_holds(read_record(save(head + cells)), {"ecg": waves()["ecg"]})


@pytest.mark.parametrize("count", [500, 60_000])
def test_a_signal_per_row(count, save, waves, assert_holds, refusal):
    signals = waves(count)
    path = save(rows(*np.transpose(list(signals.values())), separator=","))
    assert_holds(read_record(path, fs=125, ecg="1", ppg="2", abp="3"), signals)
    assert "rows taken as columns" in refusal(path, fs=125)
    named = [f"{kind};" + ";".join(map(str, x)) for kind, x in signals.items()]
    assert_holds(read_record(save(named), fs=125), signals)


def test_gzip(write_csv, waves, assert_holds):
    plain = write_csv(waves())
    plain.with_name("r.csv.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert_holds(recording := read_record(plain.with_name("r.csv.gz")), waves())
    assert recording.name == "r"


def test_other_names_and_uncalibrated_pressure(write_csv, waves, assert_holds):
    _, ppg, abp = waves().values()
    assert_holds(read_record(write_csv({"PLETH R": ppg, "FAP": abp})), {"ppg": ppg, "abp": abp})
    for unit in ("adu", "V"):
        recording = read_record(write_csv({"PLETH": ppg, f"ABP [{unit}]": abp}))
        assert recording.abp is None and f"in {unit.lower()}, not in mmHg" in recording.warnings[-1]


@pytest.mark.parametrize("off", [np.nan, 0.0])
def test_another_lead_stands_in_while_the_first_is_off(off, write_csv, waves):
    first, second, later = waves(5000)["ecg"], waves(5000, seed=1)["ecg"], np.arange(5000) >= 2500
    path = write_csv({"II": np.where(later, off, first), "V": np.where(later, second, off)})
    recording = read_record(path)
    np.testing.assert_array_equal(recording.ecg.values, np.where(later, second, first))
    assert "the lead changes at 20 s" in " ".join(recording.warnings)
    np.testing.assert_array_equal(read_record(path, ecg="II").ecg.values[later], off)


@pytest.mark.parametrize("kind", ["slowing", "jittering", "repeating", "dropping"])
def test_a_cameras_frames_are_interpolated(kind, save):
    frame, rng = np.arange(900), np.random.default_rng(0)
    steps = {
        "slowing": np.where(frame < 300, 33.3, 41.7),
        "jittering": rng.uniform(20, 50, 900),
        "repeating": np.where(frame % 200 == 99, 0, 33.3),
        "dropping": np.where(frame % 15 == 9, 66.6, 33.3),
    }[kind]
    ms = np.rint(np.cumsum(steps) - steps[0])
    recording = read_record(save(["Time [ms]\tPPG", *rows(ms, np.sin(2 * np.pi * ms / 1000))]))
    ppg = recording.ppg
    np.testing.assert_allclose(ppg.values, np.sin(2 * np.pi * ppg.time_s), atol=0.03)
    assert ppg.duration_s == pytest.approx(ms[-1] / 1000, abs=0.1)
    assert "unevenly spaced" in recording.warnings[0]


def test_nanoseconds_and_the_steadier_of_two_clocks(save, waves, assert_holds):
    ppg, ns = waves()["ppg"], 599616000000000000 + 8000000 * np.arange(500)
    assert_holds(read_record(save(["timestamp\tPPG", *rows(ns, ppg)])), {"ppg": ppg})
    late_s = np.random.default_rng(0).uniform(0, 0.04, 500).repeat(73)[:500]
    phone = [f"2024-01-02T10:00:{s:06.3f}" for s in TIME_S + late_s]
    head = "Phone timestamp\tsensor timestamp [ns]\tPPG"
    assert_holds(read_record(save([head, *rows(phone, ns, ppg)])), {"ppg": ppg})


@pytest.mark.parametrize(("step", "rate"), [(0.1, 10), (100, 10), (0.25, 4), (0.5, 2)])
def test_a_slow_rate_is_not_taken_for_a_fast_one(step, rate, save, waves, refusal):
    path = save(["time\tPPG", *rows((step * np.arange(500)).round(2), waves()["ppg"])])
    assert f"{rate} Hz is too slow" in refusal(path)


def test_a_clock_gives_the_start(save, waves):
    clock = [f"23:59:{56 + s:06.3f}" for s in TIME_S]
    recording = read_record(save(["time\tPPG", *rows(clock, waves()["ppg"])]))
    assert (recording.start, recording.between(4, 5).start) == (time(23, 59, 56), time(0, 0, 0))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("125 500", "125 0"),
        ("125 500", "1.25e2 500"),
        ("100/mmHg", "1E+02/mmHg"),
        ("/NU", "/a.u."),
        ("1000/mV", "1/µV"),
        ("r.dat", "challenge/2010/r.dat"),
        ("r 3", "challenge/2010/r 3"),
    ],
)
def test_a_header_in_a_form_that_wfdb_misreads(old, new, tmp_path, write_wfdb, waves, assert_holds):
    header = write_wfdb(
        tmp_path / "r", dict(zip(("II", "PLETH", "ABP"), waves().values(), strict=True))
    )
    assert old in (text := header.read_text())
    header.write_text(text.replace(old, new), encoding="utf-8")
    assert_holds(read_record(header), waves(), atol=0.006)


def test_a_stated_rate_hides_no_gap_and_no_disagreement(save, waves, refusal):
    head = ["Interval=\t0.008 s", "ChannelTitle=\tECG\tPleth\tBP"]
    late = save(head + rows(TIME_S + 32 * (TIME_S > 2), *waves().values()))
    assert read_record(late).duration_s == 36
    assert "column 1 is the time" in refusal(late, ecg="1")
    slow = read_record(save(head + rows(2 * TIME_S, *waves().values())))
    assert "states 125 Hz" in slow.warnings[0] and "62.5 Hz" in slow.warnings[0]


def test_acqknowledge_that_was_cut_short(save, waves):
    head = ["a.acq", "8 msec/sample", "1 channels", "PPG", "V", "sec\tCH1", "\t900 samples"]
    assert "500 of the 900" in read_record(save(head + rows(TIME_S, waves()["ppg"]))).warnings[0]


@pytest.mark.parametrize("unit", ["mV", "bits", "V"])
def test_a_pressure_that_was_never_calibrated_is_left_out(unit, save, waves):
    recording = read_record(
        save([f"time\tECG\tPPG\tABP [{unit}]", *rows(TIME_S, *waves().values())])
    )
    assert recording.abp is None and "not in mmHg" in recording.warnings[0]
