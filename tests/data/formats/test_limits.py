"""What is too large is refused before memory is taken for it."""

import gzip
import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
import scipy.io  # noqa: F401
import wfdb  # noqa: F401 (its import would otherwise count as the reader's memory)

from cuffless.data import limits
from cuffless.data.formats import text_layout, text_table
from cuffless.data.read import read_record


@pytest.fixture
def cheap_refusal(refusal):
    def message_for(path):
        tracemalloc.start()
        try:
            message = refusal(path)
            assert tracemalloc.get_traced_memory()[1] < 50e6
        finally:
            tracemalloc.stop()
        return message

    return message_for


def test_two_days_at_500_hz_are_within_the_limits():
    samples = 48 * 3600 * 500
    assert samples < limits.MAX_SAMPLES
    assert 100 * samples < limits.MAX_TEXT_BYTES


@pytest.mark.parametrize(
    "header",
    [
        "r 1 125 200000001\nr.dat 16 200/mV 16 0 0 0 0 II\n",
        "r 1 125 60000000\nr.dat 16x4 200/mV 16 0 0 0 0 II\n",
        "r/2 1 125\n~ 900000000000\nr1 100\n",
    ],
    ids=["frames", "samples in a frame", "gap"],
)
def test_a_header_over_the_limit(header, tmp_path, cheap_refusal):
    (tmp_path / "r.hea").write_text(header)
    assert "over the limit of 200,000,000" in cheap_refusal(tmp_path / "r")


def test_a_header_that_promises_more_than_its_file_holds(tmp_path, cheap_refusal):
    (tmp_path / "r.hea").write_text("r 1 125 190000000\nr.dat 16 200/mV 16 0 0 0 0 II\n")
    (tmp_path / "r.dat").write_bytes(bytes(100))
    assert "truncated" in cheap_refusal(tmp_path / "r")


@pytest.mark.parametrize(("time", "cause"), [(1e6, "line 502"), (1e12, "over the limit")])
def test_one_wild_time_does_not_become_a_vast_gap(time, cause, write_csv, waves, cheap_refusal):
    path = write_csv({"II": waves()["ecg"]})
    path.write_text(f"{path.read_text()}{time},0.1\n")
    assert cause in cheap_refusal(path)


def test_text_is_limited_in_rows_and_bytes(write_csv, waves, refusal, monkeypatch):
    path = write_csv({"II": waves()["ecg"]})
    monkeypatch.setattr(limits, "MAX_SAMPLES", 500)
    assert len(read_record(path).ecg.values) == 500
    monkeypatch.setattr(limits, "MAX_SAMPLES", 499)
    assert "over the limit of 499" in refusal(path)
    monkeypatch.setattr(text_layout, "MAX_TEXT_BYTES", path.stat().st_size - 1)
    assert "the file is over the limit" in refusal(path)


def test_a_line_without_an_end(tmp_path, cheap_refusal, monkeypatch):
    (tmp_path / "r.csv").write_text("0.5," * 100_000)
    monkeypatch.setattr("cuffless.data.formats.text_rows.MAX_BYTES", 300_000)
    assert "a signal per row is limited" in cheap_refusal(tmp_path / "r.csv")


@pytest.mark.parametrize("fs", [20, 40, 2000, 10_000])
def test_rates_within_the_limits(fs, write_csv, waves, assert_holds):
    ecg = waves(fs=fs)["ecg"]
    assert_holds(read_record(write_csv({"II": ecg}, fs=fs)), {"ecg": ecg}, fs)


@pytest.mark.parametrize(("fs", "cause"), [(1, "numerics"), (20_000, "over the limit")])
def test_rates_beyond_the_limits(fs, cause, write_csv, waves, refusal):
    assert cause in refusal(write_csv({"II": waves()["ecg"]}, fs=fs))


@pytest.mark.parametrize("line", ["\n", "\r\n", " \n", ",\n", "# 1\n", " " * 1000 + "\n"], ids=len)
def test_an_archive_of_empty_lines(line, write_csv, waves, cheap_refusal, monkeypatch):
    monkeypatch.setattr(text_table, "_BLOCK_CHARACTERS", 100_000)
    monkeypatch.setattr(text_table, "MAX_EMPTY_LINES", 10_000)
    path = write_csv({"II": waves()["ecg"]})
    path.write_text(path.read_text() + line * 1000)
    assert read_record(path).duration_s == 4
    padding = gzip.compress(line.encode() * (1_000_000 // len(line)))
    path.write_bytes(gzip.compress(path.read_bytes()) + 10 * padding)
    assert "only 500 of its first" in cheap_refusal(path)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(kind, shape, content=b"", name=b""):
    flags, sides = element(6, struct.pack("<II", kind, 0)), element(5, struct.pack("<ii", *shape))
    return element(14, flags + sides + element(1, name) + content)


VAST = (20_000, 20_000)
CLAIMS = {
    "cells": matrix(1, VAST, name=b"ppg"),
    "cells in a cell": matrix(1, (1, 1), matrix(1, VAST), b"ppg"),
    "structures": matrix(2, VAST, element(5, struct.pack("<i", 8)) + element(1, b""), b"ppg"),
    "text": matrix(4, VAST, element(4, b""), b"ppg"),
    "numbers": matrix(6, VAST, element(9, bytes(800)), b"ppg"),
}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("claim", CLAIMS)
def test_a_small_mat_file_that_claims_a_vast_array(claim, compressed, tmp_path, cheap_refusal):
    content = CLAIMS[claim]
    if compressed:
        content = struct.pack("<II", 15, len(packed := zlib.compress(content))) + packed
    (tmp_path / "r.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + content)
    assert cheap_refusal(tmp_path / "r.mat").startswith(("ppg claims more", "ppg is an array"))


@pytest.mark.parametrize(
    ("shape", "dtype", "cause"),
    [(VAST, h5py.ref_dtype, "cells"), (VAST, float, "20,000"), ((1, 10**8), float, "truncated")],
)
def test_the_same_claim_in_version_7_3(shape, dtype, cause, tmp_path, cheap_refusal):
    with h5py.File(tmp_path / "r.mat", "w", userblock_size=512) as file:
        file.create_dataset("ppg", shape, dtype, chunks=True)
    assert cause in cheap_refusal(tmp_path / "r.mat")


@pytest.mark.parametrize(("shape", "cause"), [(VAST, "20,000"), ((10**9,), "over the limit")])
def test_the_same_claim_in_a_numpy_file(shape, cause, tmp_path, cheap_refusal):
    with (tmp_path / "ppg.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    assert cause in cheap_refusal(tmp_path / "ppg.npy")
