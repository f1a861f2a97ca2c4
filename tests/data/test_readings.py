"""Cuff readings in the forms in which people keep them."""

from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest

from cuffless import Recording, read_record
from cuffless.data.readings import read_readings
from cuffless.errors import CufflessError

HOUR = replace(Recording.from_arrays(20, ppg=np.zeros(72_000)), start=datetime(2024, 1, 2, 23, 50))
RIGHT = [[60, 128, 79], [960, 117.5, 72]]


@pytest.fixture
def read(tmp_path):
    def of(text, recording=HOUR, encoding="utf-8"):
        (tmp_path / "cuff.csv").write_text(text, encoding=encoding, newline="")
        return read_readings(tmp_path / "cuff.csv", recording)

    return of


@pytest.mark.parametrize(
    "text",
    [
        "time_s,sbp,dbp\n60,128,79\n960,117.5,72",
        "My readings\r\n\r\nDBP;SBP;Time [s];Pulse\r\n72;117,5;960;80\r\n79;128;60;70\r\n;;;\r\n",
        "Time (min)\tSystolic (mmHg)\tDiastolic (mmHg)\n1\t128\t79\n16\t117.5\t72\n",
        "time sys dia\ns mmHg mmHg\n60 128 79\n# stood up\n960 117.5 72\n",
        "Time,BP,Note\n23:51,128/79,left arm\n00:06,117.5 / 72,\n",
        "Date,Time,SYS,DIA\n2024-01-02,23:51:00,128,79\n2024-01-03,00:06:00,117.5,72\n",
        "Date;Time;NIBP_SYS;NIBP_DIA\n02.01.2024;11:51 PM;128;79\n03.01.2024;12:06 AM;117,5;72\n",
        "timestamp|sbp|dbp\n2024-01-02T23:51|128|79\n2024-01-03 00:06:00|117.5|72\n",
        "Elapsed time,sbp,dbp\n01:00,128,79\n0:16:00,117.5,72\n",
        '"time_s,sbp,dbp"\n"60,128,79"\n"70,128,79"\n"960,117.5,72"\n"960,117.5,72"\n',
        "BP log\nTime (mins),sbp,dbp,map\n1,128,79,0\n16,117.5,72,0\n",
        "Elapsed (h:mm),sbp,dbp\n0:01,128,79\n0:16,117.5,72\n",
        "Day,Time,SYS,DIA\n01/02/2024,23:51,128,79\n01/03/2024,00:06,117.5,72\n",
    ],
    ids=range(13),
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_form_gives_the_same_readings(text, encoding, read):
    readings, notes = read(text, encoding=encoding)
    assert (readings.iloc[:, :3].to_numpy().tolist(), notes) == (RIGHT, [])


@pytest.mark.parametrize(
    "cuff",
    [
        RIGHT,
        np.array(RIGHT),
        pd.DataFrame(RIGHT, columns=["time_s", "SBP", "DBP"]).set_index("time_s"),
        pd.DataFrame(RIGHT, columns=["t", "sbp", "dbp"]).astype({"t": "timedelta64[s]"}),
    ],
)
def test_a_table_is_read_like_a_file(cuff):
    assert read_readings(cuff, HOUR)[0].iloc[:, :3].to_numpy().tolist() == RIGHT


def test_what_is_left_out_is_named(read):
    readings, notes = read("time_s,sbp,dbp\n50,87,\n60,128,79\n-5,120,80\n4000,120,80\n,120,80\n")
    assert readings["time_s"].tolist() == [60]
    assert "rows 2, 6 are incomplete" in notes[0] and "rows 4, 5 are outside" in notes[1]


def test_the_same_pressures_after_others_are_a_new_reading(read):
    assert len(read("t,sbp,dbp\n1,120,80\n2,110,70\n3,120,80\n")[0]) == 3


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("70,79,128,", "row 3 has 79/128, so SBP and DBP seem swapped"),
        ("70,1280,79,", "row 3 has 1280/79, which is implausible"),
        ("70,12.8,7.9,", "row 3 has 12.8/7.9, which is implausible"),
        ("70,inf,79,", "row 3 has inf/79, which is implausible"),
        ("70,inf,inf,", "row 3 has inf/inf, which is implausible"),
        ('"1,200",128,79,', "row 3 has the time 1,200"),
        ("70,128,79,60", "row 3 has a mean of 60"),
        ("70,high,79,", "row 3 has 'high'"),
        ("70,128,5,79,5", "row 3 has more than 4 cells"),
        ("noon:ish,128,79,", "row 3 has 'noon:ish'"),
    ],
)
def test_a_wrong_row_is_named_and_costs_only_itself(row, cause, read):
    readings, [note] = read(f"time_s,sbp,dbp,map\n60,128,79,95\n{row}\n")
    assert readings.to_numpy().tolist() == [[60, 128, 79, 95]] and cause in note
    with pytest.raises(CufflessError, match=f"cuff.csv: no reading is left: {cause}"):
        read(f"time_s,sbp,dbp,map\n\n{row}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not named"),
        ("60,128,79\n", "not named"),
        ("time_s,sbp,dbp\n", "no reading is left"),
        ("time_s,sbp,dbp\n9999,128,79\n", "row 2 is outside the record"),
        ("sbp,dbp\n128,79\n", "give it time_s"),
        ("Time (weeks),sbp,dbp\n1,128,79\n", "no known unit"),
    ],
)
def test_a_file_without_a_reading_is_refused(text, cause, read):
    with pytest.raises(CufflessError, match=cause):
        read(text)


def test_a_clock_time_needs_a_start_and_one_day(read):
    text = "time,sbp,dbp\n23:51,128,79\n"
    assert read(text, replace(HOUR, start=time(23, 50)))[0]["time_s"].tolist() == [60]
    with pytest.raises(CufflessError, match="states no start"):
        read(text, replace(HOUR, start=None))
    with pytest.raises(CufflessError, match="comes twice"):
        read(text, replace(Recording.from_arrays(20, ppg=np.zeros(25 * 72_000)), start=HOUR.start))


def test_a_real_monitors_log(samples):
    recording = read_record(samples / "cuff/85594648_0001")
    readings = read_readings(samples / "cuff/readings.csv", recording)[0].round()
    assert len(readings) == 15
    assert readings.iloc[[0, -1], :3].to_numpy().tolist() == [[620, 126, 63], [14870, 103, 59]]


@pytest.mark.parametrize("days", [("2024-01-01", "2024-01-02"), ("01.01.2024", "02.01.2024")])
def test_another_days_reading_is_outside_the_record(days, read):
    text = "Measurement Date,Time,SYS,DIA\n{},23:55,150,90\n{},23:51,128,79\n".format(*days)
    readings, notes = read(text + f"{days[1]},23:52,Err,Err\n")
    assert readings["time_s"].tolist() == [60]
    assert "row 4 is incomplete" in notes[0] and "row 2 is outside" in notes[1]


def test_a_point_that_may_separate_thousands_is_not_taken_for_a_decimal_one(read):
    readings, [note] = read("time_s;sbp;dbp\n60;128;79\n1.200;120;75\n")
    assert readings["time_s"].tolist() == [60] and "row 3 has the time 1.200" in note
    readings, notes = read("time_s,sbp,dbp\n1.200,128,79\n60.000,120,75\n")
    assert (readings["time_s"].tolist(), notes) == ([1.2, 60], [])


def test_hours_are_hours(read):
    assert read("Time (hr),sbp,dbp\n0.5,128,79\n")[0]["time_s"].tolist() == [1800]


@pytest.mark.parametrize("cuff", [(30, 120, 80), {30: (120, 80), 60: (130, 85), 90: (125, 80)}])
def test_what_is_no_table_of_rows_is_refused(cuff):
    with pytest.raises(CufflessError, match="rows as in"):
        read_readings(cuff, HOUR)


@pytest.mark.parametrize("times_s", [(30, 1200), (30, 90, 150), range(0, 3600, 300)])
def test_the_same_pressures_measured_again_are_a_new_reading(times_s):
    readings, notes = read_readings([(time_s, 120, 80) for time_s in times_s], HOUR)
    assert (readings["time_s"].tolist(), notes) == (list(times_s), [])


def test_what_a_monitors_log_repeats_is_not():
    log = [(time_s, 120 + time_s // 900, 80) for time_s in range(0, 3600, 100)]
    readings, [note] = read_readings(log, HOUR)
    assert readings["time_s"].tolist() == [0, 900, 1800, 2700] and "32 rows that repeat" in note


@pytest.mark.parametrize("place", [2, 3])
@pytest.mark.parametrize("typo", [(186, 56), (126, 96)])
def test_a_wrong_digit_is_outvoted_by_the_two_before_it(place, typo):
    rows = [(60 * i, *(typo if i == place else (120 + i, 56))) for i in range(4)]
    readings, [note] = read_readings(rows, HOUR)
    assert readings["sbp"].tolist() == [120 + i for i in range(4) if i != place]
    assert f"row {place + 1} has {typo[0]}/{typo[1]}, which seems mistyped" in note


@pytest.mark.parametrize(("place", "named"), [(0, "rows 1, 2 are"), (1, "rows 1, 2, 3 are")])
def test_a_wrong_digit_that_only_later_readings_show_is_named(place, named):
    rows = [(60 * i, 186 if i == place else 120 + i, 56) for i in range(4)]
    readings, [note] = read_readings(rows, HOUR)
    assert len(readings) == 4 and f"{named} far apart" in note


def test_a_later_reading_never_decides_whether_an_earlier_one_is_mistyped():
    rng = np.random.default_rng(0)
    rows = [(60 * i, rng.choice([115, 180]) + i % 7, 60) for i in range(25)]
    whole = read_readings(rows, HOUR)[0]
    assert len(whole) < len(rows)
    for count in range(1, len(rows)):
        so_far = read_readings(rows[:count], HOUR)[0]
        assert so_far.equals(whole[whole["time_s"] < 60 * count])


def test_rows_outside_the_record_have_no_say(read):
    log = "".join(f"{time_s},186,56,again 180/55\n" for time_s in range(-1000, -300, 60))
    readings, [note] = read(f"time_s,sbp,dbp,note\n{log}10,106,56,\n70,106,56,\n")
    assert readings["time_s"].tolist() == [10, 70] and "outside the record" in note


def test_two_readings_cannot_outvote_each_other_and_a_real_swing_is_kept():
    readings, [note] = read_readings([(0, 106, 56), (60, 186, 56)], HOUR)
    assert len(readings) == 2 and "rows 1, 2 are far apart" in note
    readings, notes = read_readings([(0, 90, 50), (300, 170, 95), (600, 95, 52)], HOUR)
    assert (len(readings), notes) == (3, [])


@pytest.mark.parametrize(
    "text",
    [
        "Time,Sys,Dia,Sys,Dia\n23:51,128,79,120,70\n23:55,125,75,,\n",
        "Time,Sys 1,Dia 1,Sys 2,Dia 2\n23:51,128,79,120,70\n23:55,125,75,,\n",
        "Time,BP left,BP right\n23:51,128/79,120/70\n23:55,125/75,\n",
        "Time,SYS,DIA,Note\n23:51,128,79,again 120/70\n23:55,125,75,since 12/11\n",
    ],
)
def test_a_second_pair_of_pressures_is_named(text, read):
    readings, [note] = read(text)
    assert readings["sbp"].tolist() == [128, 125] and "row 2 has a second pair" in note


@pytest.mark.parametrize("start", [b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF-1.4", b"<?xml "])
def test_what_is_no_text_table_is_to_be_saved_as_csv(start, tmp_path):
    (tmp_path / "cuff.xlsx").write_bytes(start + bytes(range(256)))
    for cuff in (tmp_path / "cuff.xlsx", tmp_path):
        with pytest.raises(CufflessError, match="save it as CSV"):
            read_readings(cuff, HOUR)


def test_a_folder_holds_one_record_beside_its_readings(tmp_path, write_csv, waves):
    signals = waves()
    write_csv({"PLETH": signals["ppg"], "BP": signals["abp"]})
    with pytest.raises(CufflessError, match="holds no readings"):
        read_readings(tmp_path, HOUR)
    (tmp_path / "a.csv").write_text("time_s,BP\n2,128/79\n")
    recording = read_record(tmp_path)
    assert recording.name == "record"
    assert read_readings(tmp_path, recording)[0]["sbp"].tolist() == [128]
    (tmp_path / "b.txt").write_text("time_s,sbp,dbp\n2,128,79\n")
    with pytest.raises(CufflessError, match="holds 2 files of readings"):
        read_readings(tmp_path, recording)


def test_a_table_may_be_indexed_by_its_moments():
    moments = pd.to_datetime(["2024-01-02 23:51", "2024-01-03 00:06"])
    table = pd.DataFrame({"sbp": [128, 117.5], "dbp": [79, 72]}, moments)
    assert read_readings(table, HOUR)[0].iloc[:, :3].to_numpy().tolist() == RIGHT
