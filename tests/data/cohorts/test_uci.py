"""``uci``, ``uci-test`` and ``all``. Of ``uci-test``, only that it downloads and opens."""

import gzip
import hashlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from cuffless.cli import main
from cuffless.data.cohorts import uci
from cuffless.data.cohorts.download import Mirror, read_registry
from cuffless.data.cohorts.sources import cohorts_of, list_source, prepare_source
from cuffless.errors import CufflessError
from cuffless.protocol.loading import describe_source, entries_of

NAME = "uci/Part_3/1003.csv.gz"
SIGNALS = {"ppg": [0.5, 0.6, 0.7], "abp": [80, 120.5, 100], "ecg": [0, 1, -0.25]}
CONTENT = b"0.5,0.6,0.7\n80,120.5,100\n0,1,-0.25\n"


@pytest.fixture
def one_record(server, monkeypatch):
    """Both cohorts shrink to one made-up record, which the server has as the cache keeps it."""
    (server.root / NAME).parent.mkdir(parents=True)
    (server.root / NAME).write_bytes(gzip.compress(CONTENT))
    sums = {NAME: hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(uci, "read_registry", lambda _: sums)
    return server.cache / NAME


@pytest.mark.parametrize("source", ["uci", "uci-test"])
def test_fetch_names_the_licence_and_the_record_opens(source, one_record, assert_holds, capsys):
    assert main(["fetch", source]) == 0
    assert "CC BY 4.0" in capsys.readouterr().err
    (entry,) = list_source(source)
    assert entry.name == "p3_1003"
    assert_holds(entry.read(), SIGNALS)


@pytest.mark.parametrize("encoding", [None, "encode", "label"])
@pytest.mark.parametrize("served", [NAME, NAME.removesuffix(".gz")])
def test_a_record_is_kept_gzipped_however_it_is_served(served, encoding, one_record, server):
    (server.root / NAME).unlink()
    packed = served == NAME or encoding == "label"
    (server.root / served).write_bytes(gzip.compress(CONTENT, 1) if packed else CONTENT)
    server.faults[served] = [encoding]
    prepare_source("uci")
    assert list(one_record.parent.iterdir()) == [one_record]
    assert gzip.decompress(one_record.read_bytes()) == CONTENT
    assert server.waits == []


def test_other_content_is_never_kept(one_record, server):
    (server.root / NAME).write_bytes(gzip.compress(CONTENT.replace(b"80", b"81")))
    with pytest.raises(CufflessError, match="SHA-256"):
        list_source("uci")
    assert list(one_record.parent.iterdir()) == []


@pytest.mark.parametrize(
    "damaged", [b"", CONTENT, gzip.compress(CONTENT, mtime=0)[:-9], gzip.compress(b"1", mtime=0)]
)
def test_a_copy_that_was_sound_once_is_checked_again(damaged, one_record):
    list_source("uci")
    one_record.write_bytes(damaged)
    list_source("uci")
    assert gzip.decompress(one_record.read_bytes()) == CONTENT


def test_damage_between_listing_and_reading_is_named(one_record):
    (entry,) = list_source("uci")
    one_record.write_bytes(one_record.read_bytes()[:-9])
    with pytest.raises(CufflessError, match="1003.csv.gz: damaged"):
        entry.read()


def test_listing_again_unpacks_requests_and_writes_nothing(
    one_record, server, read_only, monkeypatch
):
    list_source("uci")
    read_only(server.cache)
    monkeypatch.delattr(gzip, "decompress")
    assert len(list_source("uci")) == 1
    assert server.requests == [NAME]


def test_listing_needs_no_cache_of_results(one_record, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CUFFLESS_CACHE", str(tmp_path / "file"))
    assert len(list_source("uci")) == 1


def test_without_a_mirror_the_records_come_from_one_commit(monkeypatch):
    monkeypatch.delenv("CUFFLESS_BASE_URL", raising=False)
    assert Mirror().address(NAME) == (
        "https://raw.githubusercontent.com/DedSec-1/Cuffless-Blood-Pressure-estimation/"
        "54b80457f2428aba2f4003abec369eaef7c0eb8f/data/Part_3/1003.csv"
    )


@pytest.mark.parametrize("name", ["uci", "uci-test", "all"])
def test_a_name_that_is_also_a_folder_of_recordings_is_refused(
    name, server, write_csv, waves, tmp_path, monkeypatch
):
    write_csv(waves(), f"{name}/mine.csv")
    monkeypatch.chdir(tmp_path)
    for use in (list_source, prepare_source):
        with pytest.warns(UserWarning, match=f"taken as your own .* Write ./{name} for yours"):
            assert len(use(name)) == len(use(f"./{name}"))
    assert describe_source(name) == "Your own recordings."
    for own in (f"./{name}", Path(name)):
        assert [entry.name for entry in entries_of(own)] == ["mine"]
        assert describe_source(own) == "Your own recordings."
    assert server.requests == []


def test_fetch_takes_no_name_for_a_path(one_record, write_csv, waves, tmp_path, monkeypatch):
    write_csv(waves(), "uci/mine.csv")
    monkeypatch.chdir(tmp_path)
    assert main(["fetch", "uci"]) == 0
    assert one_record.is_file()


def test_an_empty_folder_and_the_downloads_are_not_the_users(
    one_record, server, tmp_path, monkeypatch
):
    (tmp_path / "uci").mkdir()
    for folder in (tmp_path, server.cache):
        monkeypatch.chdir(folder)
        assert [entry.name for entry in list_source("uci")] == ["p3_1003"]


def test_the_two_cohorts_share_no_part_and_no_subject():
    known, locked = (uci.entries(Mirror(), read_registry(name)) for name in ("uci", "uci_test"))
    assert (len(known), len(locked)) == (161, 106)
    for entries, parts in ((known, {"p1", "p3"}), (locked, {"p2"})):
        assert len({entry.subject for entry in entries}) == 71
        assert {entry.name[:2] for entry in entries} == parts
        assert all(entry.subject[:2] == entry.name[:2] for entry in entries)


def test_a_real_record_holds_the_numbers_of_its_file(uci_data):
    recording = next(entry for entry in list_source("uci") if entry.name == "p1_135").read()
    rows = gzip.decompress((uci_data / "uci/Part_1/135.csv.gz").read_bytes()).split()
    for channel, row in zip((recording.ppg, recording.abp, recording.ecg), rows, strict=True):
        np.testing.assert_array_equal(channel.values, [float(cell) for cell in row.split(b",")])
    assert 60 < np.median(recording.abp.values) < 140


def test_all_is_the_five_cohorts_and_no_subject_is_in_two(open_data, uci_data):
    if not all((uci_data / name).is_file() for name in read_registry("uci_test")):
        pytest.skip("set CUFFLESS_DATA to a folder that `cuffless fetch all` has filled")
    entries, cohorts = list_source("all"), cohorts_of("all")
    counts = Counter(cohorts[entry.subject] for entry in entries)
    assert counts == {"icu": 132, "icu-test": 98, "surgery": 4, "uci": 161, "uci-test": 106}
    assert len({entry.name for entry in entries}) == len(entries)
    assert set(cohorts_of("open").values()) == {"icu", "icu-test", "surgery"}
    for entry in entries[-106:]:
        assert set(entry.read().channels) == {"ecg", "ppg", "abp"}
