"""A folder of one's own recordings as a cohort."""

import shutil

import pytest

from cuffless.companion.study import open_study
from cuffless.data.cohorts.sources import list_source, prepare_source
from cuffless.errors import CufflessError


@pytest.fixture
def folder(tmp_path, write_csv, write_joined, waves):
    """Records 007, b and c, among files that are none."""
    ecg, ppg, abp = waves().values()
    write_csv({"II": ecg, "PLETH": ppg, "ABP": abp}, "ward/007.csv")
    write_csv({"PLETH": ppg, "ABP": abp}, "ward/night/b.TXT")
    write_joined(tmp_path / "ward/c", [{"II": ecg, "ABP": abp}] * 2)
    for name in ("README.txt", "RECORDS", "._007.csv", "~$007.csv", "b_Numerics.csv", "plan.pdf"):
        (tmp_path / "ward" / name).write_text("not a recording")
    return tmp_path / "ward"


def test_each_record_is_found_once(folder, read_all, read_visits):
    recordings = read_all(str(folder))
    assert [(r.name, r.subject, r.day, r.duration_s) for r in recordings] == [
        ("007", "007", None, 4),
        ("c", "c", None, 8),
        ("b", "b", None, 4),
    ]
    assert read_visits(str(folder)) == []


def test_bad_records_are_listed_with_their_reasons(folder):
    (folder / "empty.csv").touch()
    (folder / "c00002.dat").unlink()
    (folder / "link.csv").symlink_to(folder / "gone.csv")
    flow = open_study(str(folder)).cohort.flow.set_index("record")
    unreadable = flow.loc[flow["reason"] == "unreadable", "detail"]
    assert set(unreadable.index) == {"c", "empty", "link"} and len(flow) == 5
    assert "c00002.dat is missing" in unreadable["c"]
    assert "the file is empty" in unreadable["empty"]
    assert len(prepare_source(str(folder))) == 64


@pytest.mark.parametrize(("name", "record"), [("007.csv", "007"), ("c", "c"), ("night", "b")])
def test_a_single_record_is_a_source(name, record, folder, read_all):
    assert [r.name for r in read_all(str(folder / name))] == [record]


def test_records_with_one_name_are_told_apart(folder, read_all):
    shutil.copy(folder / "007.csv", folder / "night/007.csv")
    shutil.copy(folder / "007.csv", folder / "night/b.csv")
    names = {recording.name for recording in read_all(str(folder))}
    assert names == {"007", "night/007", "night/b.TXT", "night/b.csv", "c"}


def test_a_source_with_nothing_to_read(tmp_path):
    sources = "simulated, icu, icu-test, surgery, uci, uci-test, open, all, mimic"
    with pytest.raises(CufflessError, match=sources):
        list_source(str(tmp_path / "ICU"))
    with pytest.raises(CufflessError, match="holds no recording"):
        list_source(str(tmp_path))
    (tmp_path / "a.csv").touch()
    (tmp_path / "b.csv").touch()
    with pytest.raises(CufflessError, match="none of the 2 records .*a.csv: the file is empty"):
        open_study(str(tmp_path))


def test_a_folder_of_several_is_not_one_record(folder, refusal):
    assert "holds 3 records" in refusal(folder)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("record,subject,day\n007,01,12.5\nb,01,10\nc,2,\n", "utf-8"),
        ("Record;Subject;Day\r\n007.csv;01;12,5\r\n;;\r\nnight\\b.TXT;01;10\r\nc;2;", "utf-8-sig"),
        ("Visits\nday\tsubject\trecord\n12.5\t01\t007\n10\t01\tnight/b\n\t2\tc.hea\n", "utf-16"),
        ("Recordings, by visit\n\nrecord,subject,day\n007,01,12.5\nb,01,10\nc,2\n", "cp1252"),
        ('"record,subject,day"\n"007,01,12.5"\n"b,01,10"\n"c,2,"\n', "utf-8"),
    ],
    ids=range(5),
)
def test_subjects_declare_repeat_visits(text, encoding, folder, read_all, read_visits):
    (folder / "subjects.csv").write_bytes(text.encode(encoding))
    visits = [(r.name, r.subject, r.day) for r in read_visits(str(folder))]
    assert visits == [("b", "01", 0), ("007", "01", 2.5)]
    assert [r.subject for r in read_all(str(folder))] == ["01", "2", "01"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("007,a,0", "columns are not named"),
        ("record,subject,day\n7,a,0", "line 2 names '7'"),
        ("record,subject,day\n007,a,0\n007,b,0", "line 3 is ambiguous"),
        ("record,subject,day\n007,,0", "line 2 is ambiguous"),
        ("record,subject,day\n007,a,1,5", "line 2 is ambiguous"),
        ("record,subject,day\n007,a,Monday", "line 2 has the day 'Monday'"),
        ('record,subject,day\n007,a,"1,200"', "line 2 has the day 1,200, which can be read in two"),
        ("record;subject;day\n007;a;1.200", "line 2 has the day 1.200, which can be read in two"),
        ("record,subject,day\n007,a,03/11/2025\nb,a,04/11/2025", "day first and month first"),
        ("record,subject,day\n007,a,2025-11-03\nb,a,4", "line 3 has the day '4'"),
    ],
)
def test_a_mistake_among_the_subjects_is_named(text, cause, folder):
    (folder / "subjects.csv").write_text(text)
    with pytest.raises(CufflessError, match=f"subjects.csv: .*{cause}"):
        list_source(str(folder))


def test_the_checksum_follows_the_content_and_not_the_place(folder, tmp_path):
    checksums = [prepare_source(str(folder))]
    assert prepare_source(str(shutil.copytree(folder, tmp_path / "copy"))) == checksums[0]
    for name, text in [("c00002.dat", "x"), ("subjects.csv", "record,subject\nb,a")]:
        (folder / name).write_text(text)
        checksums.append(prepare_source(str(folder)))
    assert len(set(checksums)) == 3


@pytest.mark.parametrize(
    "names",
    [("Ann", "ann"), ("Zo\u00e9", "Zoe\u0301"), ("Zo\u00e9", "ZOE"), ("Ann Lee", "Ann\u00a0 Lee")]
    + [("Ann L.", "Ann L")],
)
def test_two_spellings_are_one_subject(names, folder):
    text = "record,subject\n007,{}\nB,{}\nc,Bob\n".format(*names)
    (folder / "subjects.csv").write_text(text, encoding="utf-8")
    assert [entry.subject for entry in list_source(str(folder))] == [names[0], "Bob", names[0]]


@pytest.mark.parametrize(
    ("label", "first", "second"),
    [
        ("day", "0", "3"),
        ("day", "2025-11-30", "2025-12-03"),
        ("Date", "30/11/2025", "03/12/2025"),
        ("day", "1.11.25", "4.11.25"),
        ("day", "30 nov. 2025", "3 déc. 2025"),
        ("day", "20251130", "20251203"),
    ],
)
def test_a_day_is_a_number_or_a_date_or_unknown(label, first, second, folder):
    text = f"record,subject,{label}\n007,a,{second}\nb,a,{first}\nc,a,n/a\n"
    (folder / "subjects.csv").write_text(text, encoding="utf-8")
    assert [entry.day for entry in list_source(str(folder))] == [3, None, 0]


def test_unknown_subjects_are_not_one_person(folder):
    (folder / "subjects.csv").write_text("record,subject\n007,n/a\nb,n/a\nc,Na\n")
    assert [entry.subject for entry in list_source(str(folder))] == ["007", "Na", "b"]
