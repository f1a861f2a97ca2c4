from datetime import datetime, timedelta

import numpy as np
import pytest

from cuffless.data.recording import Channel, Recording
from cuffless.errors import CufflessError


def test_a_span_keeps_channels_of_different_rates_in_step():
    ecg, abp = (Channel("x", fs, np.arange(10 * fs) / fs) for fs in (500, 125))
    span = Recording("r", ecg=ecg, abp=abp).between(2, 6)
    assert span.duration_s == 4 and span.ppg is None
    assert span.ecg.values[0] == span.abp.values[0] == 2


@pytest.mark.parametrize(
    ("start_s", "stop_s", "seconds"),
    [
        (-5, 3, [0, 1, 2]),
        (-np.inf, 2, [0, 1]),
        (8, np.inf, [8, 9]),
        (8, 1e300, [8, 9]),
        (-5, -2, []),
        (12, 15, []),
        (np.inf, np.inf, []),
        (4, 4, []),
    ],
)
def test_times_outside_a_recording_are_clipped_to_it(start_s, stop_s, seconds):
    noon = datetime(2020, 1, 1, 12)
    recording = Recording("r", ppg=Channel("p", 1, np.arange(10.0)), start=noon)
    span = recording.between(start_s, stop_s)
    assert span.ppg.values.tolist() == seconds
    assert recording.ppg.between(start_s, stop_s).values.tolist() == seconds
    if seconds:
        assert span.start == noon + timedelta(seconds=seconds[0])


@pytest.mark.parametrize(
    ("start_s", "stop_s", "cause"),
    [(np.nan, 3, "two times"), (0, np.nan, "two times"), (5, 2, "after"), (30, 20, "after")],
)
def test_a_span_without_a_meaning_is_refused(start_s, stop_s, cause):
    recording = Recording("r", ppg=Channel("p", 1, np.arange(10.0)))
    for whole in (recording, recording.ppg):
        with pytest.raises(CufflessError, match=cause):
            whole.between(start_s, stop_s)


def test_missing_is_a_share_and_the_subject_defaults_to_the_name():
    recording = Recording("r", ppg=Channel("p", 1, np.array([1, np.nan, 3, 4])))
    assert recording.ppg.missing == 0.25
    assert recording.subject == "r" and list(recording.channels) == ["ppg"]


def test_a_recording_from_plain_arrays_is_a_copy():
    ppg = np.array([1.0, np.inf, 3, 4])
    recording = Recording.from_arrays(100, ppg=ppg[:, None], abp=[80, 90, 100, 90])
    ppg[0] = 7
    assert recording.duration_s == 0.04 and recording.ecg is None
    np.testing.assert_array_equal(recording.ppg.values, [1, np.nan, 3, 4])


@pytest.mark.parametrize(
    ("fs", "signals", "cause"),
    [
        (125, {}, "Give ecg, ppg or abp"),
        (125, {"ecg": [1, 2], "ppg": [1, 2, 3]}, "one length"),
        (125, {"ppg": np.ones((3, 3))}, "ppg must be a vector"),
        (125, {"abp": ["a", "b"]}, "abp must hold numbers"),
        (0, {"ppg": [1, 2]}, "fs"),
        (np.nan, {"ppg": [1, 2]}, "fs"),
    ],
)
def test_wrong_arrays_are_named(fs, signals, cause):
    with pytest.raises(CufflessError, match=cause):
        Recording.from_arrays(fs, **signals)
