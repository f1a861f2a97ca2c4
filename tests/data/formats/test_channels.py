"""Which column is taken for which signal, and in which unit."""

import numpy as np
import pytest

from cuffless.data.formats.names import classify, classify_within
from cuffless.data.read import read_record

LABELS = {
    "ecg": ["II", "ii", "MLII", "MCL1", "aVF", "V", "V5", "ECG", "ekg", "ECG [mV]", "ECG_II"]
    + ["Lead II", "ECG (II)", "ecg_uV", "ECG1", "Monitor/ECG_II"],
    "ppg": ["PLETH", "Pleth", "ppg", "PPG (a.u.)", "PLETH [NU]", "ppg_ir", "SpO2 Pleth", "BVP"],
    "abp": ["ABP", "abp", "ART", "Art1", "IBP", "ABP [mmHg]", "ART (mm Hg)", "abp_kPa", "BP"]
    + ["Arterial pressure", "ABP/mmHg"],
    None: ["PAP", "CVP", "ICP", "RESP", "HR", "SpO2", "NIBP", "NBP", "ABPs", "ABPSys", "ABP Dias"]
    + ["ART Mean", "ABP (mean)", "ART_SBP", "IBP (CVP)", "PAP [mmHg]", "ST-II", "ECG_HR", "Time"],
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels(kind):
    found = {label: (classify(label) or [None])[0] for label in LABELS[kind]}
    assert found == dict.fromkeys(LABELS[kind], kind)


LONGER_LABELS = {
    "ecg": ["ECG Channel 1", "ECG_Clean", "ECGBIT A1", "S_83B4_ECG_ECG_LL-RA_24BIT_CAL [mV]"]
    + ["ecgData", "Chest ECG", "ECG filtered (uV)"],
    "ppg": ["Dev_1_PPG_A13_CAL", "SpO2 Wave(-)", "cardiac", "PPG_Record", "Empatica BVP", "PPG_G1"],
    "abp": ["reBAP(mmHg)", "fiAP", "Radial ART", "ABP Channel 2", "Monitor ABP [mmHg]"],
    None: [*LABELS[None], "ECG_Rate", "ECG_R_Peaks", "PPG_Quality", "Dev_PPG_IBI_CAL", "HR_ECG"]
    + ["Dev_PPGtoHR_CAL", "S_ECG_Timestamp_Unix_CAL", "S_ECG_ECG_Status1_CAL", "Mean ABP", "Start"]
    + ["PPG ambient", "Pulm Art", "Pulmonary arterial pressure", "reSYS", "Resp Wave", "fs_ecg"]
    + ["ECG and PPG", "Heart", "Solar8000/PLETH_SPO2", "Solar8000/ART_MBP", "Predicted ABP"]
    + ["sABP", "dPPG", "t_ecg"],
}


@pytest.mark.parametrize("kind", LONGER_LABELS)
def test_a_known_name_within_a_longer_one(kind):
    found = {label: (classify_within(label) or [None])[0] for label in LONGER_LABELS[kind]}
    assert found == dict.fromkeys(LONGER_LABELS[kind], kind)


def test_a_longer_name_never_displaces_a_known_one(write_csv, waves):
    ecg, ppg, abp = waves().values()
    columns = {"ECG_Clean": ecg, "V": ecg, "PPG": ppg, "fiAP": abp, "reBAP": abp}
    recording = read_record(write_csv(columns))
    assert (recording.ecg.name, recording.abp.name) == ("V", "reBAP")


def test_a_raw_pressure_is_read_unless_it_is_in_counts(write_csv, waves):
    _, ppg, abp = waves().values()
    np.testing.assert_allclose(read_record(write_csv({"ABP_Raw": abp})).abp.values, abp)
    assert read_record(write_csv({"PPG": ppg, "ABP_Raw": 20 * abp})).abp is None
    assert read_record(write_csv({"PPG": ppg, "ABP [raw]": abp})).abp is None


def test_other_pressures_are_never_arterial(write_csv, waves):
    ecg, _, abp = waves().values()
    recording = read_record(write_csv({"PAP": abp, "CVP": abp, "ABP Mean": abp, "II": ecg}))
    assert list(recording.channels) == ["ecg"]
    assert any("ABP is absent" in note and "--abp" in note for note in recording.warnings)


@pytest.mark.parametrize("held", [True, False])
def test_a_reading_each_second_is_no_waveform(held, write_csv, waves):
    ecg, _, abp = waves(1250).values()
    readings = np.repeat(abp[::125], 125) if held else np.where(np.arange(1250) % 125, np.nan, abp)
    recording = read_record(write_csv({"II": ecg, "ABP": readings}))
    assert recording.abp is None
    assert any("numerics" in note for note in recording.warnings)


def test_lead_ii_is_preferred_and_named(write_csv, waves):
    ecg = waves()["ecg"]
    recording = read_record(write_csv({"V": ecg + 1, "I": ecg + 2, "II": ecg}))
    np.testing.assert_allclose(recording.ecg.values, ecg)
    assert recording.warnings[0] == "ECG: using II out of II, I, V (choose with --ecg)"


@pytest.mark.parametrize(("first", "fill"), [(0, np.nan), (0, 0.0), (200, np.nan), (200, 0.0)])
def test_an_empty_or_flat_lead_gives_way(first, fill, write_csv, waves):
    ecg, poor = waves()["ecg"], waves(seed=1)["ecg"]
    poor[first:] = fill
    recording = read_record(write_csv({"II": poor, "V": ecg}))
    assert recording.ecg.name == "V"
    np.testing.assert_allclose(recording.ecg.values, ecg)


def test_a_plausible_pressure_beats_an_open_transducer(write_csv, waves):
    abp = waves()["abp"]
    assert read_record(write_csv({"ABP": abp / 100, "ART": abp})).abp.name == "ART"


@pytest.mark.parametrize("name", ["Finger [NU]", "finger", "3"])
def test_a_flag_names_a_channel_or_its_position(name, write_csv, waves):
    ppg = waves()["ppg"]
    recording = read_record(write_csv({"PLETH": ppg + 1, "Finger [NU]": ppg}), ppg=name)
    assert recording.ppg.name == "Finger"
    np.testing.assert_allclose(recording.ppg.values, ppg)


def test_a_wrong_flag_lists_the_choices(write_csv, waves, refusal):
    ecg, ppg, _ = waves().values()
    path = write_csv({"left": ecg, "Left": ecg, "right": ppg})
    assert "left, Left, right; name the channels with --ecg" in refusal(path)
    assert "--ecg one of Time [s], left, Left, right" in refusal(path, ecg="II")
    assert "2 or 3" in refusal(path, ecg="LEFT")
    assert "named twice" in refusal(path, ecg="right", ppg="right")


def test_a_file_of_missing_samples_is_refused(write_csv, refusal):
    assert "no waveform samples" in refusal(write_csv({"II": np.full(100, np.nan)}))


@pytest.mark.parametrize(("label", "factor"), [("ECG [uV]", 1e3), ("ECG (V)", 1e-3), ("ECG V", 1)])
def test_the_ecg_comes_in_millivolts(label, factor, write_csv, waves, assert_holds):
    ecg = waves()["ecg"]
    assert_holds(read_record(write_csv({label: factor * ecg})), {"ecg": ecg})


def test_kilopascals_are_converted(write_csv, waves, assert_holds):
    abp = waves()["abp"]
    recording = read_record(write_csv({"ABP [kPa]": abp * 0.133322}))
    assert_holds(recording, {"abp": abp}, atol=0.001)
    assert "ABP: ABP converted from kPa to mmHg" in recording.warnings


def test_an_implausible_pressure_is_kept_with_a_warning(write_csv, waves, assert_holds):
    abp = waves()["abp"] / 8
    recording = read_record(write_csv({"ABP": abp}))
    assert_holds(recording, {"abp": abp})
    assert "implausible" in recording.warnings[-1]
    assert "ABP [kPa]" in recording.warnings[-1]
