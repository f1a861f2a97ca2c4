"""A recording's clock: its start, its dates, and times that repeat or cannot be read."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

from cuffless.data.read import read_record

START = datetime(2025, 11, 24, 7)


@pytest.fixture
def save(tmp_path):
    def write(**columns):
        pd.DataFrame(columns).to_csv(tmp_path / "record.csv", index=False)
        return tmp_path / "record.csv"

    return write


def stamps(seconds, form="%Y-%m-%d %H:%M:%S.%f", start=START):
    return (start + pd.to_timedelta(np.round(seconds, 3), unit="s")).strftime(form)


def packet_times_s(count):
    """A computer stamps whatever has arrived each time that it looks, and the delay wanders."""
    looks_s = np.cumsum(np.random.default_rng(1).integers(26, 37, count)) / 1000
    due_s = np.arange(count) / 125
    return looks_s[np.searchsorted(looks_s, due_s + 0.035 * (1 + np.sin(due_s / 3)))]


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y-%m-%d %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
    ],
)
def test_a_date_in_any_form_gives_the_start(form, save, waves, assert_holds):
    ppg = waves()["ppg"]
    recording = read_record(save(Time=stamps(np.arange(500) / 125, form), PPG=ppg))
    assert_holds(recording, {"ppg": ppg})
    assert recording.start == START


def test_the_start_may_stand_in_other_columns(save, waves):
    time_s, ppg = np.arange(500) / 125, waves()["ppg"]
    apart = save(Date="24.11.2025", Time=stamps(time_s, "%H:%M:%S.%f"), PPG=ppg)
    assert read_record(apart).start == START
    assert read_record(save(time_s=time_s, timestamp=stamps(time_s // 1), PPG=ppg)).start == START


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times_give_the_start_in_utc(per_second, save, waves):
    start = START.replace(tzinfo=UTC)
    times = (start.timestamp() + np.arange(500) / 125) * per_second
    assert read_record(save(timestamp=times, PPG=waves()["ppg"])).start == start


def test_a_devices_microseconds_are_no_unix_time(save, waves):
    path = save(time_us=1_700_000_000 + 8000 * np.arange(500), PPG=waves()["ppg"])
    assert read_record(path).start is None


def test_a_date_that_reads_both_ways_is_not_guessed_unless_midnight_tells(save, waves):
    form, time_s, ppg = "%m/%d/%Y %H:%M:%S.%f", np.arange(500) / 125, waves()["ppg"]
    recording = read_record(save(Time=stamps(time_s, form, datetime(2025, 11, 4, 7)), PPG=ppg))
    assert recording.start == time(7)
    assert set(recording.possible_starts) == {datetime(2025, 11, 4, 7), datetime(2025, 4, 11, 7)}
    late = datetime(2025, 11, 4, 23, 59, 58)
    recording = read_record(save(Time=stamps(time_s, form, late), PPG=ppg))
    assert (recording.start, recording.duration_s) == (late, 4)


def test_a_jump_of_a_whole_day_is_seen(save, waves, refusal):
    time_s = np.arange(500) / 125 + timedelta(days=1).total_seconds() * (np.arange(500) > 250)
    path = save(Time=stamps(time_s, "%d/%m/%Y %H:%M:%S.%f"), PPG=waves()["ppg"])
    assert "time jumps by 86,400 s" in refusal(path)


@pytest.mark.parametrize("wrap", [256, 10**9])
@pytest.mark.parametrize("lost", [[], [3000, 3001, 3002, 5000]])
def test_packets_are_placed_by_their_sample_count(wrap, lost, save, waves, assert_holds):
    ppg, kept = waves(8000)["ppg"], np.delete(np.arange(8000), lost)
    columns = {"Time": stamps(packet_times_s(8000)[kept]), "Sample Count": (kept + 500) % wrap}
    recording = read_record(save(**columns, PPG=ppg[kept]))
    ppg[lost] = np.nan
    assert_holds(recording, {"ppg": ppg})
    assert "by the sample count, at 125 Hz" in recording.warnings[0]


def test_packets_without_a_count_keep_a_long_gap(save, waves):
    kept = np.delete(np.arange(8000), range(3000, 3500))
    path = save(Time=stamps(packet_times_s(8000)[kept]), PPG=waves(8000)["ppg"][kept])
    ppg = read_record(path).ppg
    assert ppg.fs == pytest.approx(125, rel=0.002)
    assert np.isnan(ppg.values).sum() == pytest.approx(500, abs=10)


@pytest.mark.parametrize(
    ("fs", "tick_s", "jitter_s"),
    [(100, 1 / 64, 0), (75, 1 / 64, 0.002), (100, 0.01, 0.0022), (250, 1 / 64, 0), (60, 0.02, 0)],
)
def test_a_clock_that_repeats_by_its_own_coarse_steps(fs, tick_s, jitter_s, save):
    true_s = np.arange(60 * fs) / fs
    late_s = np.random.default_rng(0).normal(0, jitter_s, len(true_s))
    time_s = np.maximum.accumulate(np.rint((true_s + late_s) / tick_s) * tick_s).round(3)
    recording = read_record(save(time_s=time_s, PPG=np.sin(2 * np.pi * true_s)))
    ppg = recording.ppg
    np.testing.assert_allclose(ppg.values, np.sin(2 * np.pi * ppg.time_s), atol=0.12)
    assert ppg.duration_s == pytest.approx(60, abs=0.05) and recording.warnings


def test_a_rate_that_changes_under_a_coarse_clock_is_interpolated(save):
    true_s = np.r_[np.arange(0, 30, 1 / 100), np.arange(30, 60, 1 / 120)]
    recording = read_record(save(time_s=true_s // (1 / 64) / 64, PPG=np.sin(2 * np.pi * true_s)))
    ppg = recording.ppg
    np.testing.assert_allclose(ppg.values, np.sin(2 * np.pi * ppg.time_s), atol=0.12)
    assert "smoothed" in recording.warnings[0] and "unevenly spaced" in recording.warnings[1]


@pytest.mark.parametrize("damage", ["colons", "one cell"])
def test_fs_gets_past_a_clock_that_cannot_be_read(damage, save, waves, assert_holds, refusal):
    abp = waves(500, 100)["abp"]
    form = "%H:%M:%S:%f" if damage == "colons" else "%H:%M:%S.%f"
    clock = list(stamps(np.arange(500) / 100, form).str[:-4])
    clock[300] = clock[300] if damage == "colons" else "07:0?"
    path = save(Time=clock, Sample=range(500), ABP=abp)
    assert "--fs" in refusal(path)
    recording = read_record(path, fs=100)
    assert_holds(recording, {"abp": abp}, 100)
    assert "not a time, so the rows were taken as evenly spaced" in recording.warnings[0]


def test_a_stated_rate_gets_past_a_clock_that_cannot_be_read(save, waves, assert_holds):
    abp = waves(500, 100)["abp"]
    path = save(Time=stamps(np.arange(500) / 100, "%H:%M:%S:%f").str[:-4], ABP=abp)
    path.write_text("Sampling Rate: 100.00Hz\n" + path.read_text())
    assert_holds(read_record(path), {"abp": abp}, 100)
