"""Made-up twins of VitalDB's files, written byte by byte or by the makers' library."""

import gzip
import re
import struct
import textwrap
from pathlib import Path

import numpy as np
import pytest

from cuffless.cli import main
from cuffless.data.cohorts.sources import list_source
from cuffless.data.read import read_record
from cuffless.data.simulate import simulate

START_S, FS = 4102444800.0, 125
TYPES = {3: "i1", 4: "u1", 5: "<i2", 6: "<u2", 7: "<i4", 8: "<u4"}
FILLERS = {3: -128, 4: 255, 5: -32768, 6: 65535, 7: -(2**31), 8: 2**32 - 1}


def packet(kind, content):
    return struct.pack("<BI", kind, len(content)) + content


def declare(number, name, form=6, gain=1.0):
    texts = struct.pack("<I", len(name)) + name.encode() + bytes(4)
    scale = struct.pack("<12xfddBI", FS, gain, 0, 0, 0)
    return packet(0, struct.pack("<HBB", number, 1, form) + texts + scale)


def records(number, counts, at_s=0.0, length=25, form=6):
    """The packets of consecutive samples, the first of which is stamped ``at_s``."""
    packets = []
    for i in range(0, len(counts), length):
        part = np.asarray(counts[i : i + length]).astype(TYPES[form])
        head = struct.pack("<HdHI", 10, START_S + at_s + i / FS, number, len(part))
        packets.append(packet(1, head + part.tobytes()))
    return packets


@pytest.fixture
def save(tmp_path):
    def write(*packets, packed=False):
        header = b"VITA" + struct.pack("<IH26x?", 3, 27, packed)
        (tmp_path / "case.vital").write_bytes(gzip.compress(header + b"".join(packets)))
        return tmp_path / "case.vital"

    return write


@pytest.fixture
def counts(waves):
    """Forty seconds of a pressure in whole mmHg."""
    return np.rint(waves(40 * FS)["abp"])


def assert_same(channel, expected):
    np.testing.assert_array_equal(channel.values, expected)


@pytest.mark.parametrize("form", TYPES)
def test_the_filler_of_each_packed_format_is_a_gap(form, save, counts):
    lost = np.arange(len(counts)) // FS == 7
    stored = records(1, np.where(lost, FILLERS[form], counts), length=len(counts), form=form)
    recording = read_record(save(declare(1, "ART", form), *stored, packed=True))
    assert_same(recording.abp, np.where(lost, np.nan, counts))


def test_a_loose_byte_may_reach_its_extreme(save, counts):
    counts[100] = 255
    assert_same(read_record(save(declare(1, "PLETH", 4), *records(1, counts, form=4))).ppg, counts)


@pytest.mark.parametrize("number", [1, 2])
def test_a_track_that_is_declared_twice_keeps_its_samples(number, save, counts):
    first = [declare(1, "ART"), *records(1, counts[:2500])]
    second = [declare(number, "ART", gain=0.5), *records(number, 2 * counts[2500:], 20)]
    assert_same(read_record(save(*first, *second)).abp, counts)


@pytest.mark.parametrize("length", [10, 25, 125, 250])
def test_a_clock_that_is_set_back_leaves_the_samples_in_order(length, save, counts):
    before, after = (
        records(1, counts[:1500], 0, length),
        records(1, counts[1500:3500], 11.52, length),
    )
    past_a_gap = records(1, counts[4000:], 31.52, length)
    recording = read_record(save(declare(1, "ART"), *before, *after, *past_a_gap))
    counts[3500:4000] = np.nan
    assert_same(recording.abp, counts)
    assert "set back by 0.48 s" in recording.warnings[0]


def test_every_track_stays_in_step_when_the_clock_is_set_back(save, counts):
    pressure = [declare(1, "ART"), *records(1, counts[:2500]), *records(1, counts[2500:], 19.52)]
    ecg = [declare(2, "ECG_II"), *records(2, counts[:2550]), *records(2, counts[2550:], 19.92)]
    late_ppg = [declare(3, "PLETH"), *records(3, counts[3750:], 29.52)]
    recording = read_record(save(*pressure, *ecg, *late_ppg))
    assert_same(recording.abp, counts)
    assert_same(recording.ecg, counts)
    assert_same(recording.ppg, np.r_[np.full(3750, np.nan), counts[3750:]])


@pytest.mark.parametrize("length", [10, 25, 125])
@pytest.mark.parametrize("lag", [0, 0.3, 0.7])
def test_interleaved_streams_make_a_gap_and_no_false_step(length, lag, save, counts):
    own = records(1, counts, 0, length)
    other = records(1, counts[1250:2500] + 50, 10 + lag * length / FS, length)
    first = 1250 // length
    mixed = [one for pair in zip(own[first:], other, strict=False) for one in pair]
    packets = [*own[:first], *mixed, *own[first + len(other) :]]
    recording = read_record(save(declare(1, "ART"), *packets))
    assert np.nanmax(np.abs(np.diff(recording.abp.values))) < 10
    assert_same(recording.abp.between(0, 10), counts[:1250])
    assert_same(recording.abp.between(23, 40), counts[23 * FS :])
    assert "overlap in time" in recording.warnings[0]


def test_records_that_are_repeated_or_out_of_order(save, counts):
    packets = records(1, counts)
    packets[100:102] = packets[101], packets[100]
    packets.insert(20, packets[19])
    recording = read_record(save(declare(1, "ART"), *packets))
    assert_same(recording.abp, counts)
    assert all("is absent" in warning for warning in recording.warnings)


def test_a_drifting_clock_makes_no_gap_and_is_followed(save, counts):
    packets = [records(1, counts[i : i + 25], 0.999 * i / FS)[0] for i in range(0, 5000, 25)]
    values = read_record(save(declare(1, "ART"), *packets)).abp.values
    assert not np.isnan(values).any() and len(values) == pytest.approx(4995, abs=1)


def test_an_unconnected_line_is_named(save, waves):
    noise = -8 + waves()["ecg"].round()
    recording = read_record(save(declare(1, "ART", 5), *records(1, noise, form=5)))
    assert "not have been connected" in recording.warnings[-1]


def test_padding_with_zeros(save, counts, refusal):
    path = save(declare(1, "ART"), *records(1, counts))
    whole = path.read_bytes()
    path.write_bytes(whole + bytes(100_000))
    assert_same(read_record(path).abp, counts)
    path.write_bytes(whole + gzip.compress(bytes(100_000)))
    assert "zeros in place of data" in refusal(path)


@pytest.mark.parametrize("name", ["test_data_demo.vital", "test_intelliue_demo2.vital"])
def test_real_files_agree_with_the_makers_library_and_with_a_packed_copy(name, samples, tmp_path):
    file = pytest.importorskip("vitaldb").VitalFile(str(samples / "vital" / name))
    for channel in read_record(samples / "vital" / name).channels.values():
        track = file.trks[f"Intellivue/{channel.name}"]
        stored = np.concatenate([record["val"] for record in track.recs])
        present = channel.values[~np.isnan(channel.values)]
        np.testing.assert_array_equal(present, stored * track.gain + track.offset)
    del file.trks["Intellivue/ECG_II"].recs[40:50]
    for packed in (False, True):
        file.to_vital(str(tmp_path / f"{packed}.vital"), packed=packed)
    loose, packed = (read_record(tmp_path / f"{packed}.vital").ecg for packed in (False, True))
    assert_same(packed, loose.values)
    assert np.isnan(packed.values).sum() >= 1280


def test_the_books_recipe_for_vitaldb(save, tmp_path, monkeypatch, capsys):
    (tmp_path / "cases").mkdir()
    for case in (1, 2, 3):
        packets, channels = [], simulate(case, 150).recording.channels.values()
        for number, name, channel in zip(
            (1, 2, 3), ("ECG_II", "PLETH", "ART"), channels, strict=True
        ):
            stored = np.rint(1000 * channel.values)
            packets += [declare(number, name, 7, 0.001), *records(number, stored, form=7)]
        save(*packets).rename(tmp_path / f"cases/{case:04d}.vital")
    (tmp_path / "clinical_data.csv").write_text("caseid,subjectid\n1,70\n2,81\n3,70\n4,92\n")
    page = (Path(__file__).parents[3] / "book/data.md").read_text("utf-8")
    recipe = page.partition("## Your own copy of VitalDB")[2]
    code, commands = re.findall(r"(?s)```\w+\n(.*?) *```", recipe)
    monkeypatch.chdir(tmp_path)
    exec(textwrap.dedent(code), {})
    assert [entry.subject for entry in list_source("cases")] == ["70", "81", "70"]
    for command in commands.splitlines():
        assert not main(command.split()[1:])
    assert "2 subjects" in capsys.readouterr().out
