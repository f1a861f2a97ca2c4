"""The mimic cohort, from a loopback server that is laid out like the database.

Windows shrink with the records: segments last 8 s, and a window 20 s.
"""

import hashlib
import shutil

import numpy as np
import pytest

from cuffless.data.cohorts import mimic
from cuffless.data.cohorts.sources import list_source, prepare_source
from cuffless.data.read import read_record
from cuffless.errors import CufflessError

ROOT = "mimicdb/1.0.0"
HOUR = 3600 * 125


def list_sums(root):
    files = [path for path in root.rglob("*") if path.is_file() and path.suffix != ".txt"]
    sums = {path.relative_to(root): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    lines = [f"{digest} {path.as_posix()}\n" for path, digest in sums.items()]
    (root / "SHA256SUMS.txt").write_text("".join(lines))


def requested(server, suffix):
    return [name.rpartition("/")[2] for name in server.requests if name.endswith(suffix)]


@pytest.fixture
def database(server, write_joined, waves, monkeypatch):
    """037 has no PPG, 039 is too short, 041 starts badly, 055 goes on for hours, 208 is spare."""
    monkeypatch.setattr(mimic, "_RECORDS", 2)
    monkeypatch.setattr(mimic, "_WINDOW_S", 20)
    monkeypatch.setattr(mimic, "_VISIT_S", 8)

    def whole(seed):
        _, ppg, abp = waves(1000, seed=seed).values()
        return {"II": waves(4000, 500, seed)["ecg"], "ABP": abp, "PAP": abp / 4, "PLETH": ppg}

    no_ppg = {name: values for name, values in whole(0).items() if name != "PLETH"}
    records = {
        "037": [no_ppg] * 6,
        "039": [whole(1), whole(2)],
        "041": [whole(1), no_ppg, whole(3), 50, *map(whole, range(5, 10))],
        "055": [*map(whole, range(1, 5)), 2 * HOUR - 3000, whole(6), whole(7)],
        "208": [whole(1)] * 3,
    }
    root = server.root / ROOT
    for name, segments in records.items():
        write_joined(root / name / name, segments)
    (root / "RECORDS").write_text("".join(f"{name}/\n" for name in records))
    list_sums(root)
    return root


def test_the_first_unbroken_window_of_the_first_full_records(database, waves, read_all):
    recordings = read_all("mimic")
    assert [(r.name, r.duration_s) for r in recordings] == [("041", 20), ("055", 20)]
    recording = recordings[0]
    assert [channel.fs for channel in recording.channels.values()] == [500, 125, 125]
    ecg = np.concatenate([waves(4000, 500, seed)["ecg"] for seed in (5, 6, 7)])
    abp = np.concatenate([waves(1000, seed=seed)["abp"] for seed in (5, 6, 7)])
    np.testing.assert_allclose(recording.ecg.values, ecg[:10_000], atol=1e-9)
    np.testing.assert_allclose(recording.abp.values, abp[:2500], atol=0.0051)


def test_only_the_needed_segments_are_downloaded(database, server):
    list_source("mimic")
    needed = ["04100005", "04100006", "04100007", "05500001", "05500002", "05500003"]
    assert requested(server, ".dat") == [f"{name}.dat" for name in needed]
    assert "037.hea" in requested(server, ".hea")
    assert "208.hea" not in requested(server, ".hea")
    assert len(set(server.requests)) == len(server.requests)


def test_visits_are_later_windows_of_one_record(database, waves, read_visits):
    first, later = read_visits("mimic")
    assert [(r.name, r.subject) for r in (first, later)] == [("055_00h", "055"), ("055_02h", "055")]
    assert (first.day, later.day) == (0, pytest.approx((7200 + 8) / 86_400))
    np.testing.assert_allclose(later.ppg.values, waves(1000, seed=6)["ppg"], atol=1e-9)


@pytest.mark.parametrize("sums", [True, False])
def test_after_a_fetch_nothing_needs_the_network(
    sums, database, server, read_only, read_all, read_visits
):
    (database / "037/037.hea").unlink()
    list_sums(database)
    if not sums:
        (database / "SHA256SUMS.txt").unlink()
    checksum = prepare_source("mimic")
    server.requests.clear()
    read_only(server.cache)
    assert prepare_source("mimic") == checksum
    assert (len(read_all("mimic")), len(read_visits("mimic"))) == (2, 2)
    assert server.requests == []


def test_files_are_checked_against_the_databases_own_sums(database, server, read_all):
    name = f"{ROOT}/041/04100006.dat"
    server.faults[name] = ["garble"] * 4
    with pytest.raises(CufflessError, match="04100006.dat.*SHA-256"):
        list_source("mimic")
    assert not (server.cache / name).exists()
    assert len(read_all("mimic")) == 2
    assert requested(server, ".dat").count("04100005.dat") == 1


@pytest.mark.parametrize(("status", "attempts"), [(404, 1), (503, 4)])
def test_a_failing_server_never_changes_the_cohort(status, attempts, database, server, read_all):
    server.faults[f"{ROOT}/041/041.hea"] = [status] * attempts
    with pytest.raises(CufflessError, match=f"answered {status}"):
        list_source("mimic")
    assert [r.name for r in read_all("mimic")] == ["041", "055"]


def test_a_header_that_is_faulty_in_the_database_itself_is_passed_over(database, read_all):
    (database / "037/037.hea").write_text("037/9 3 125 1000\n03700001 1000\n")
    list_sums(database)
    assert [r.name for r in read_all("mimic")] == ["041", "055"]


def test_a_faulty_segment_costs_only_its_record(database):
    (database / "041/04100006.dat").write_bytes(bytes(10))
    list_sums(database)
    faulty, sound = list_source("mimic")
    assert sound.read().duration_s == 20
    with pytest.raises(CufflessError, match="04100006.dat is truncated"):
        faulty.read()


def test_a_database_without_a_suitable_record(database, server):
    (database / "RECORDS").write_text("037/\n../039/\n")
    list_sums(database)
    with pytest.raises(CufflessError, match="no listed record has"):
        list_source("mimic")
    assert not any("039" in name for name in server.requests)


def test_the_real_excerpt_through_the_server(samples, server, monkeypatch, read_all):
    monkeypatch.setattr(mimic, "_WINDOW_S", 12)
    root = server.root / ROOT
    shutil.copytree(samples / "wfdb/041s", root / "041s", copy_function=shutil.copyfile)
    (root / "041s").chmod(0o755)
    (root / "RECORDS").write_text("041s/\n")
    list_sums(root)
    (recording,) = read_all("mimic")
    found = [(channel.name, channel.fs) for channel in recording.channels.values()]
    assert found == [("III", 500), ("PLETH", 125), ("ABP", 125)]
    for kind, channel in read_record(samples / "wfdb/041s").between(0, 12).channels.items():
        np.testing.assert_array_equal(recording.channels[kind].values, channel.values)


NO_LISTS = [
    b"",
    b" \r\n",
    b"<!DOCTYPE html>\n<p>\nLogin\n</p>",
    b"<p>\n041\n</p>",
    b"Please log in",
]


@pytest.mark.parametrize("reply", NO_LISTS)
@pytest.mark.parametrize("name", ["SHA256SUMS.txt", "RECORDS"])
def test_a_reply_that_is_no_list_is_never_kept(name, reply, database, server):
    (database / "SHA256SUMS.txt").unlink()
    (database / name).write_bytes(reply)
    with pytest.raises(CufflessError, match=f"{name}: the reply is empty, or a web page"):
        list_source("mimic")
    assert list((server.cache / ROOT).iterdir()) == []


@pytest.mark.parametrize("name", ["041/041.hea", "041/04100006.dat"])
def test_without_sums_a_web_page_is_not_kept_as_a_record(name, database, server):
    (database / "SHA256SUMS.txt").unlink()
    (database / name).write_text("\n<html>Log in</html>")
    with pytest.raises(CufflessError, match="web page"):
        list_source("mimic")
    assert not (server.cache / ROOT / name).exists()


@pytest.mark.parametrize("stored", [b"", b"<html>\nLogin\n</html>"])
def test_a_stored_reply_is_replaced_and_what_it_let_in_is_checked(stored, database, server):
    checksum, cache = prepare_source("mimic"), server.cache / ROOT
    for name in ("SHA256SUMS.txt", "RECORDS"):
        (cache / name).write_bytes(stored)
    (cache / "041/04100006.dat").write_bytes(b"unchecked")
    (cache / "055/055.hea").rename(cache / "055/055.absent")
    assert prepare_source("mimic") == checksum
    for name in ("SHA256SUMS.txt", "RECORDS", "041/04100006.dat"):
        assert (cache / name).read_bytes() == (database / name).read_bytes()


def test_a_stored_reply_is_dropped_if_the_server_has_no_sums(database, server):
    checksum = prepare_source("mimic")
    (database / "SHA256SUMS.txt").unlink()
    for name in ("SHA256SUMS.txt", "RECORDS"):
        (server.cache / ROOT / name).write_text("Please log in")
    assert prepare_source("mimic") == checksum
    server.requests.clear()
    prepare_source("mimic")
    assert server.requests == []
