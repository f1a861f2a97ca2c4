import numpy as np

from cuffless.data.recording import Channel, Recording


def test_a_span_keeps_channels_of_different_rates_in_step():
    ecg, abp = (Channel("x", fs, np.arange(10 * fs) / fs) for fs in (500, 125))
    span = Recording("r", ecg=ecg, abp=abp).between(2, 6)
    assert span.duration_s == 4 and span.ppg is None
    assert span.ecg.values[0] == span.abp.values[0] == 2


def test_missing_is_a_share_and_the_subject_defaults_to_the_name():
    recording = Recording("r", ppg=Channel("p", 1, np.array([1, np.nan, 3, 4])))
    assert recording.ppg.missing == 0.25
    assert recording.subject == "r" and list(recording.channels) == ["ppg"]
