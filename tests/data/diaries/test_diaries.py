"""Diaries as people and apps keep them. Only 106/56 at 07:01 on 4 November is the record's."""

import io
from dataclasses import replace
from datetime import UTC, datetime, time

import numpy as np
import pandas as pd
import pytest

from cuffless import Recording, read_record, simulate
from cuffless.cli import main
from cuffless.data.readings import read_readings
from cuffless.errors import CufflessError

START = datetime(2025, 11, 4, 7)
START_MS = 1762239600000  # the same, taken as UTC
RECORD = replace(Recording.from_arrays(20, ppg=np.zeros(6000)), start=START)
RIGHT = [[60, 106, 56]]
OUTSIDE = "outside the record"


def diary(head, *whens, row="{},{},{}"):
    pressures = [(150, 95), (106, 56), (160, 100)]
    return "\n".join([head, *(row.format(w, *p) for w, p in zip(whens, pressures, strict=False))])


PLAIN = "Date,Systolic,Diastolic"
GERMAN = ["03.11.2025;07:02", "04.11.2025;07:01", "05.11.2025;07:03"]
ISO = diary("Date,Time,Sys,Dia", "2025-11-03,07:02", "2025-11-04,07:01", "2025-11-05,07:03")
IN_UTC = diary("timestamp,systolic,diastolic", "2025-11-04T07:02:00Z", "2025-11-04T06:01:00Z")
# The record's form of time, the diary, and words of the warning.
COMMANDS = {
    "datum": ("iso", diary("Datum;Zeit;Systolisch;Diastolisch", *GERMAN, row="{};{};{}"), OUTSIDE),
    "ymd": ("iso", diary(PLAIN, "2025/11/3 7:02", "2025/11/4 7:01", "2025/11/5 7:03"), OUTSIDE),
    "mdy": (
        "iso",
        diary(PLAIN, "04/11/2025 7:02 AM", "11/04/2025 7:01 AM", "11/25/2025 7:03 AM"),
        "rows 2, 4 are outside",
    ),
    "iso": ("dmy", ISO, OUTSIDE),
    "record in unix time": ("unix", ISO, "time zone"),
    "month": (
        "iso",
        diary(
            "Date,Time,Systolic (mmHg),Diastolic (mmHg)",
            '"Nov 3, 2025",7:02 AM',
            '"Nov 4, 2025",7:01 AM',
        ),
        OUTSIDE,
    ),
    "label": (
        "iso",
        diary("Measurement Date,SYS(mmHg),DIA(mmHg)", "2025/11/03 07:02", "2025/11/04 07:01"),
        OUTSIDE,
    ),
    "dash": (
        "iso",
        diary(
            "Date-Time;Systole;Diastole",
            *(when.replace(";", " - ") for when in GERMAN),
            row='"{}";"{} mmHg";"{} mmHg"',
        ),
        OUTSIDE,
    ),
    "unix": (
        "unix",
        diary("timestampUnixMs,systolic,diastolic", START_MS - 86_280_000, START_MS + 60_000),
        OUTSIDE,
    ),
    "zero": ("iso", "Time,Sys,Dia,MAP\n07:00,0,0,0\n07:01,106,56,73", "row 2 is incomplete"),
    "old error": (
        "iso",
        "Date,Time,Sys,Dia\n2025-10-01,07:02,2047,2\n2025-11-04,07:01,106,56",
        "row 2 has 2047/2",
    ),
    "elapsed": ("iso", "Elapsed (hr:min),SYS,DIA\n0:01,106,56", ""),
    "dotted": ("iso", "Time,SYS,DIA\n7.01,106,56", "read as clock times"),
    "am pm": ("iso", "Time,AM/PM,SYS,DIA\n7:01,AM,106,56\n7:02,PM,150,95", "row 3 is outside"),
    "date once": (
        "iso",
        "Date,Time,SYS,DIA\n2025-11-04,07:01,106,56\n2025-11-05,06:30,160,100\n,07:02,150,95",
        "rows 3, 4 are outside",
    ),
    "same minute": ("iso", "Time,SYS,DIA\n07:01,142,88\n07:01,121,70\n07:01,106,56", ""),
    "zone": ("iso", "Measurement Date,Time Zone,SYS,DIA\n2025/11/04 07:01,Europe/Rome,106,56", ""),
    "utc and a zone": ("iso", IN_UTC.replace("diastolic", "diastolic,Zone") + ",UTC+1", OUTSIDE),
}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """A folder with the same 200 simulated seconds under three forms of time."""
    folder, ppg = tmp_path_factory.mktemp("records"), simulate(0, 200).recording.ppg
    ms = np.arange(0, 200_000, 20)
    moments = START + pd.to_timedelta(ms, unit="ms")
    clocks = {
        "iso": moments.strftime("%Y-%m-%dT%H:%M:%S.%f"),
        "dmy": moments.strftime("%d/%m/%Y %H:%M:%S.%f"),
        "unix": START_MS + ms,
    }
    for name, clock in clocks.items():
        columns = {"timestamp": clock, "PLETH": np.interp(ms / 1000, ppg.time_s, ppg.values)}
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture
def run(records, tmp_path, capsys):
    """Runs ``estimate --model hold``, and gives its table, if any, and its messages."""

    def estimate(record, text):
        (tmp_path / "cuff.csv").write_text(text, encoding="utf-8")
        cuff = ["--cuff", str(tmp_path / "cuff.csv"), "--model", "hold"]
        status = main(["estimate", str(records / f"{record}.csv"), *cuff])
        out, err = capsys.readouterr()
        return None if status else pd.read_csv(io.StringIO(out), index_col="time_s"), err

    return estimate


@pytest.fixture
def read(tmp_path):
    def of(text, recording=RECORD):
        (tmp_path / "cuff.csv").write_text(text, encoding="utf-8")
        readings, notes = read_readings(tmp_path / "cuff.csv", recording)
        return readings.iloc[:, :3].to_numpy().tolist(), " ".join(notes)

    return of


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_holds_the_one_reading(name, run):
    record, text, warning = COMMANDS[name]
    found, messages = run(record, text)
    assert found.loc[:59.9, "sbp"].isna().all() and warning in messages
    assert found.loc[60:, ["sbp", "dbp"]].drop_duplicates().to_numpy().tolist() == [[106, 56]]


def test_a_diary_in_utc_asks_for_the_records_zone(run):
    found, message = run("iso", IN_UTC)
    assert found is None and "in UTC" in message and "add a column Time Zone" in message
    assert "some do in UTC and in UTC+01:00" in message


@pytest.mark.parametrize("record", [[], ["{}"], ["{}/unix.csv"]], ids=["none", "folder", "file"])
def test_a_folder_holds_the_record_beside_its_readings(record, records, tmp_path, capsys):
    (tmp_path / "unix.csv").write_bytes((records / "unix.csv").read_bytes())
    (tmp_path / "readings.csv").write_text(ISO)
    named = [name.format(tmp_path) for name in record]
    assert main(["estimate", *named, "--cuff", str(tmp_path), "--model", "hold"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["sbp"].iloc[-1] == 106


def test_only_a_folder_stands_for_the_record(records, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["estimate", "--cuff", str(records / "iso.csv")])
    assert "RECORD" in capsys.readouterr().err


def test_a_reading_just_before_the_start_counts_from_the_start(run):
    found, messages = run("iso", "Time,SYS,DIA\n06:59,106,56")
    assert (found["sbp"] == 106).all() and "row 2 is 60 s before the record" in messages


def test_a_wrong_digit_is_named(run):
    found, messages = run("iso", "Time,SYS,DIA\n07:01,106,56\n07:02,108,57\n07:03,186,56")
    assert found["sbp"].max() == 108 and "row 4 has 186/56" in messages


# Made up, in the manner of exports and of typed sheets.
SHEETS = {
    "newest first": "Date,Time,Systolic (mmHg),Diastolic (mmHg),Pulse (bpm),Symptoms,Notes\n"
    "Nov 5 2025,07:02,150,95,70,-,-\nNov 4 2025,07:01,106,56,70,-,BP taken at 7:30 again",
    "a scale's rows too": 'Date,"Heart rate",Systolic,Diastolic,Comments\n'
    '"2025-11-04 07:02:10",70,,,\n"2025-11-04 07:01:00",70,106,56,',
    "when it was saved": "creationDate,startDate,endDate,systolic,diastolic\n"
    "2025-11-04 07:03:00 +0100,2025-11-04 07:01:00 +0100,2025-11-04 07:02:00 +0100,106,56",
    "long labels": "Date/Time,Blood Pressure [Systolic] (mmHg),Blood Pressure [Diastolic] (mmHg)\n"
    "2025-11-03 07:02:00,150,95\n2025-11-04 07:01:00,106,56",
    "ambulatory": "Patient;Ann\nDate of birth;03.04.1960\n\nSummary;Sys;Dia\nMean;130;80\n\n"
    "No.;Date;Time;Sys;Dia;MAP;HR;Code\n1;03.11.2025;23:30;150;95;110;70;\n"
    "2;;00:30;0;0;0;0;E3\n3;;07:01;106;56;73;70;",
    "born": "DOB,Taken,SYS,DIA\n1960-04-03,2025-11-03 07:02,150,95\n"
    "1960-04-03,2025-11-04 07:01,106,56",
    "German": "Tag;Datum;Uhrzeit;RR;Puls\nMo;3. Nov. 2025;7.02 Uhr;150/95;70\n"
    "Di;4. Nov. 2025;7.01 Uhr;106/56;70",
    "French": "Jour;Heure;PAS;PAD\nlundi 3 novembre 2025;7h02;150;95\n"
    "mardi 4 novembre 2025;7h01;106;56",
    "Spanish": "Dia;Hora;Sistólica;Diastólica\nmar, 4 de noviembre de 2025;7:02 p. m.;150;95\n"
    "mar, 4 de noviembre de 2025;7:01 a. m.;106;56",
    "Italian": "Data;Ora;Massima;Minima\n03/11/25;07.02;150;95\n04/11/25;07.01;106;56",
    "Dutch": "Datum;Tijd;Bovendruk;Onderdruk\n3-11-2025;7:02;150;95\n4-11-2025;7:01;106;56",
    "Finnish": "Aika;Yläpaine;Alapaine\n3.11.2025 klo 7.02;150;95\n4.11.2025 klo 7.01;106;56",
    "Russian": "Дата;Время;Верхнее;Нижнее\n3 ноября 2025 г.;7:02;150;95\n"
    "4 ноября 2025 г.;7:01;106;56",
    "Japanese": "測定日,最高血圧(mmHg),最低血圧(mmHg)\n2025年11月4日(火) 午後7時02分,150,95\n"
    "2025年11月4日(火) 午前7時01分,106,56",
    "unknown labels": "Päev,Kell,SYS,DIA\n2025-11-03,07:02,150,95\n2025-11-04,07:01,106,56",
    "no year": "Date,Time,BP\n3 Nov,7:02am,150/95\n4 Nov,7:01am,106/56/70",
    "no year or label": "When,Time,BP\n3.11.,7:02,150/95\n4.11.,7:01,106/56",
    "headings": "Time,SYS,DIA\n2025-11-03\n07:02,150,95\n2025-11-04,,\n07:01,106,56",
    "evening": "Date,Session,Time,SYS,DIA\n2025-11-04,Morning,7:01,106,56\n,Evening,7:02,150,95",
    "one PM": "Time,SYS,DIA\n7:01 am,106,56\n7:00 pm,140,90\n7:02,150,95",
    "lost formats": "Date,Time,SYS,DIA\n45964,0.293056,150,95\n45965,0.292361,106,56",
    "a day's count": "Date,SYS,DIA\n45964.293056,150,95\n45965.292361,106,56",
    "empty halves": "Date,Time,SYS,DIA\n2025-11-03 00:00:00,1899-12-30 07:02:00,150,95\n"
    "2025-11-04 00:00:00,1899-12-30 07:01:00,106,56",
    "digits alone": "Date,Time,SYS,DIA\n20251103,0702,150,95\n20251104,0701,106,56",
    "a script's": "time,sys,dia\nTue Nov 04 2025 07:01:00 GMT+0100 (Central European Time),106,56",
    "seconds by day": "Date,time_s,SYS,DIA\n2025-11-03,120,150,95\n2025-11-04,60,106,56",
    "a stopwatch": "Time (mm:ss),SYS,DIA\n01:00,106,56",
    "a wrong date": "Date,Time,SYS,DIA\n2025-11-04,07:01,106,56\n2025-11-31,07:02,150,95\n"
    ",07:03,160,100",
    "a word for a date": "Date,Time,SYS,DIA\n2025-11-04,07:01,106,56\nnext day,07:02,150,95",
    "spaces": "Date Time Sys Dia HR\n2025-11-03 07:02 150 95 60\n2025-11-04 07:01 106 56 50",
    "compounds": "Messdatum;Messzeit;Sys;Dia\n03.11.25;7.02;150;95\n04.11.25;7.01;106;56",
    "bare dates": "Wann;Zeit;Sys;Dia\n03.11;07:02;150;95\n04.11;07:01;106;56",
    "bare counts": "X;Zeit;Sys;Dia\n45964;07:02;150;95\n45965;07:01;106;56",
    "stated order": diary("Date (MM/DD/YYYY),Sys,Dia", "04/11/2025 07:02", "11/04/2025 07:01"),
    "night": diary("Time,Period,Sys,Dia", "7:02,Night", "7:01,Morning"),
    "evening abroad": diary("Time,Period,Sys,Dia", "7:02,вечер", "7:01,утро"),
    "A and P": diary("Time,A/P,Sys,Dia", "7:02,P", "7:01,A"),
    "PM first": diary("Date,Time,Sys,Dia", "2025-11-04,PM 7:02", "2025-11-04,AM 7:01"),
    "a word by the time": diary("Date,Time,Sys,Dia", "2025-11-04,7:02 nachm.", "2025-11-04,7:01"),
    "an unknown date": "Date,Time,Sys,Dia\n2025-11-04,07:01,106,56\n?,07:02,150,95",
    "another time": "Medication time,Measurement time,Sys,Dia\n07:00,07:01,106,56",
    "a clock's minutes": "Zeit (Std:Min),Sys,Dia\n7:01,106,56",
    "excluded": diary("Excluded,Time,Sys,Dia", "yes,07:02", "no,07:01"),
    "a date in the title": "Sheet of 2025-11-04\nTime,SYS,DIA\n07:01,106,56",
}


@pytest.mark.parametrize("name", SHEETS)
def test_each_sheet_gives_the_one_reading(name, read):
    assert read(SHEETS[name])[0] == RIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (diary(PLAIN, "11/04/2025 07:02", "04/11/2025 07:01"), "day first and month first"),
        (diary("Day,Time,SYS,DIA", "Mon,07:02", "Tue,07:01"), "'Mon', which is no date"),
        (diary("Day,Time,SYS,DIA", "1,07:02", "2,07:01"), "'1', which is no date"),
        (diary("X,Time,SYS,DIA", "3 Qqq 2025,07:02", "4 Qqq 2025,07:01"), "which is no date"),
        (diary("Time,SYS,DIA", "Mon 07:02", "Tue 07:01"), "'Mon 07:02', which is no time"),
        (diary(PLAIN, "2025-11-03", "2025-11-04"), "no time of day"),
        (diary("Month,Day,Time,SYS,DIA", "10,4,07:02", "11,4,07:01"), "'10', which is no date"),
        (diary("Date,Hour,Minute,SYS,DIA", "2025-11-04,7,1"), "no time of day"),
        ("Time,Sys,Dia\nDay 1\n07:02,150,95\nDay 2\n07:01,106,56", "under Day 1 and under Day 2"),
        ("Time,Sys,Dia\n# 3 Nov\n07:02,150,95\n# 4 Nov\n07:01,106,56", "a column Date"),
        (diary("Date (UTC),Time,Sys,Dia", "2025-11-04,07:02", "2025-11-04,06:01"), "in UTC"),
        (diary("Time (PM),Sys,Dia", "7:01"), OUTSIDE),
        (diary("User,Time,SYS,DIA", "1,07:02", "2,07:01"), "readings of 2 people"),
        (diary("Time (UTC),SYS,DIA", "07:02", "06:01"), "in UTC"),
        (diary("timestamp,SYS,DIA", "1.76224E+12"), OUTSIDE),
        ("Time,SYS,DIA\n06:50,106,56", OUTSIDE),
        ("type,startDate,value\nBloodPressureSystolic,2025-11-04 07:01:00,106", "time_s"),
    ],
)
def test_what_stays_open_is_refused(text, cause, read):
    with pytest.raises(CufflessError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Sheet of 2025-11-05\nTime,SYS,DIA\n07:01,106,56", "names the day 2025-11-05"),
        (diary(PLAIN, "04/10/2025 07:02", "04/11/2025 07:01"), "were read day first"),
        (diary("Time,SYS,DIA", "07:02", "07:01", "07:03"), "several days"),
        (diary("Time,SYS,DIA", "8.30", "9.15"), "If 8.30 is a clock time"),
        (diary(PLAIN, "04/11/2025 07:02"), "were read day first"),
        (diary(PLAIN, "4.11.25 7:02", "4.11.25 12:30", "4.11.25 7:03"), "If some are PM"),
        (diary("Arm time,Leg time,SYS,DIA", "07:01,07:02"), "the first, Arm time"),
        (diary("Elapsed,SYS,DIA", "0:01", "0:03"), "hours and minutes"),
        (diary("Time,SYS,DIA", "2025-11-04T07:01:00Z"), "both were taken as UTC"),
    ],
)
def test_what_is_assumed_is_said(text, warning, read):
    assert warning in read(text)[1]


def test_a_record_without_a_date_takes_the_one_day_that_fits(read):
    undated = replace(RECORD, start=time(7))
    readings, notes = read(ISO.replace("07:02", "08:02").replace("07:03", "08:03"), undated)
    assert readings == RIGHT and "states no date" in notes
    with pytest.raises(CufflessError, match="fit it on several days"):
        read(ISO, undated)


def test_a_record_whose_date_reads_both_ways(records, read):
    recording = read_record(records / "dmy.csv")
    assert read(ISO, recording.between(30, 200))[0] == [[30, 106, 56]]
    with pytest.raises(CufflessError, match="the record's date reads both"):
        read(ISO.replace("2025-11-03", "2025-04-11"), recording)


def test_a_record_in_utc_needs_the_diarys_zone(read):
    recording = replace(RECORD, start=datetime(2025, 11, 4, 6, tzinfo=UTC))
    with pytest.raises(CufflessError, match="record's clock is in UTC"):
        read("Time,SYS,DIA\n07:01,106,56", recording)
    assert read("Time,SYS,DIA,Time Zone\n07:01,106,56,Europe/Rome", recording) == (RIGHT, "")


def test_a_zone_counts_the_hour_by_which_summer_time_ends(read):
    night = replace(
        Recording.from_arrays(20, ppg=np.zeros(6 * 72_000)), start=datetime(2025, 10, 26, 1)
    )
    text = "Date,Time Zone,SYS,DIA\n2025-10-26 04:00,Europe/Rome,106,56"
    assert read(text, night)[0] == [[4 * 3600, 106, 56]]


def test_within_a_minute_an_export_may_be_newest_first(read):
    text = "Time,SYS,DIA\n07:03,110,60\n07:01,106,56\n07:01,121,70"
    assert [sbp for _, sbp, _ in read(text)[0]] == [121, 106, 110]


def test_a_reading_in_the_minute_of_the_start_is_the_records(read):
    late = replace(RECORD, start=START.replace(second=30))
    assert read(diary("Time,SYS,DIA", "07:00", "07:01"), late)[0] == [[0, 150, 95], [30, 106, 56]]
