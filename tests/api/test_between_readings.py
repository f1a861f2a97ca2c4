"""``estimate`` with cuff readings, from Python and from the command line."""

import io
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from cuffless import estimate, find_beats, simulate
from cuffless.cli import main
from cuffless.errors import CufflessError
from cuffless.methods.registry import WITH_CUFF
from cuffless.methods.tracking import follow
from cuffless.models import transit
from cuffless.plots import estimates
from cuffless.protocol.cuffs import readings_at

RECORDING = simulate(3, 600, swing_mmhg=15, artefacts_per_minute=1).recording
READINGS = readings_at(find_beats(RECORDING), np.array([40.0, 200, 330, 480]))


def changed_after(cut_s, change):
    ecg, ppg = (
        replace(c, values=np.where(c.time_s < cut_s, c.values, change(c.values)))
        for c in (RECORDING.ecg, RECORDING.ppg)
    )
    return replace(RECORDING, ecg=ecg, ppg=ppg)


def assert_same_until(until_s, found, usual):
    found, usual = (frame[frame["time_s"] < until_s] for frame in (found, usual))
    assert usual["sbp"].notna().any()
    pd.testing.assert_frame_equal(found, usual, atol=1e-6, rtol=0)


@pytest.mark.parametrize("model", WITH_CUFF)
def test_no_estimate_uses_any_abp_or_a_later_reading(model):
    usual = estimate(RECORDING, cuff=READINGS, model=model)
    assert_same_until(
        600, estimate(replace(RECORDING, abp=None), cuff=READINGS, model=model), usual
    )
    other = READINGS.drop(columns="map").assign(
        sbp=READINGS["sbp"] + [0, 0, 30, 0], map=READINGS["map"]
    )
    found = estimate(RECORDING, cuff=other, model=model)
    assert_same_until(330, found, usual)
    assert_same_until(330, estimate(RECORDING, cuff=READINGS[:2], model=model), usual)
    assert (found["sbp"] - usual["sbp"])[usual["time_s"] > 330].iloc[0] > 5


@pytest.mark.parametrize("cut_s", [90, 241.3, 372.6])
def test_nor_the_signal_more_than_40_s_later(cut_s):
    usual = estimate(RECORDING, cuff=READINGS)
    changes = (lambda x: -50 * x, lambda x: np.roll(x, 7777), lambda x: np.nan * x)
    for other in (RECORDING.between(0, cut_s), *(changed_after(cut_s, c) for c in changes)):
        assert_same_until(cut_s - 40, estimate(other, cuff=READINGS), usual)


def test_one_reading_is_enough_and_the_rows_before_it_are_empty():
    found = estimate(RECORDING, cuff=[(40, 128, 79, 95)])
    assert list(found) == list(estimate(RECORDING.between(200, 220), RECORDING.between(0, 200)))
    assert found.dropna().index.equals(found.index[found["time_s"] >= 40])
    assert found.dropna().iloc[0][["sbp", "dbp", "map"]].tolist() == pytest.approx(
        [128, 79, 95], abs=0.5
    )


def test_the_rivals_follow_their_formulas_and_fit_their_constant_on_earlier_readings():
    course = pd.DataFrame({"smooth": [250.0, 240, 260, 230]}, [0.0, 100, 200, 300])
    second = transit.poon(260, 250, 128, 79, transit.GAMMA / 4)
    readings = pd.DataFrame([(0, 128, 79), (200, *second)], columns=["time_s", "sbp", "dbp"])
    hold, mean, poon = (
        follow(np.array([150.0, 350]), course, readings.assign(map=np.nan), model)[:, :2]
        for model in ("hold", "mean", "poon")
    )
    np.testing.assert_allclose(hold, [(128, 79), second])
    np.testing.assert_allclose(mean, [(128, 79), np.mean([(128, 79), second], axis=0)])
    later = transit.poon(230, 260, *second, transit.GAMMA / 4)
    np.testing.assert_allclose(poon, [transit.poon(240, 250, 128, 79), later])


def test_a_step_in_the_monitors_delay_is_not_taken_for_pressure():
    values = np.where(
        RECORDING.ppg.time_s < 260, RECORDING.ppg.values, np.roll(RECORDING.ppg.values, 38)
    )
    found = estimate(replace(RECORDING, ppg=replace(RECORDING.ppg, values=values)), cuff=READINGS)
    usual = estimate(RECORDING, cuff=READINGS)
    assert (
        np.nanmax(np.abs(found["sbp"] - np.interp(found["time_s"], usual["time_s"], usual["sbp"])))
        < 8
    )
    assert any("jumped as a sensor's delay does" in one for one in found.attrs["warnings"])
    assert not any("jumped" in one for one in usual.attrs["warnings"])


def test_rejected_signal_moves_no_estimate():
    ppg, rng = RECORDING.ppg, np.random.default_rng(0)
    wild = ppg.values + 3 * np.ptp(ppg.values[:500]) * rng.normal(size=len(ppg.values))
    values = np.where(np.abs(ppg.time_s - 260) < 60, wild, ppg.values)
    found = estimate(replace(RECORDING, ppg=replace(ppg, values=values)), cuff=READINGS[:1])
    during = found[found["time_s"].between(260, 300)]
    assert len(during) > 20 and (during["reason"] != "").all() and np.ptp(during["sbp"]) < 0.3
    greyed = [patch for patch in estimates(found).axes[0].patches if patch.get_width() > 1]
    assert [60 * patch.get_x() for patch in greyed] == pytest.approx([200], abs=11)


def test_it_checks_itself_on_readings_that_it_has_not_seen():
    assert "check" not in estimate(RECORDING, cuff=READINGS[:2]).attrs
    check = estimate(RECORDING, cuff=READINGS).attrs["check"]
    assert check["sbp_last_mae"] == pytest.approx(READINGS["sbp"].diff().abs().mean())
    for seen, predicted in enumerate(check["readings"]["sbp_estimate"], 1):
        blind = estimate(RECORDING, cuff=READINGS[:seen])
        middle_s = READINGS["time_s"][seen] - 15
        assert predicted == pytest.approx(
            blind["sbp"][blind["time_s"] >= middle_s].iloc[0], abs=0.5
        )


def test_it_warns_only_where_it_did_worse_than_the_last_reading():
    def is_warned(readings):
        return any("worse than" in w for w in estimate(RECORDING, cuff=readings).attrs["warnings"])

    assert is_warned(READINGS.assign(sbp=[120, 121, 122, 123], dbp=80, map=93))
    # These readings are what the model expects, one after the other.
    expected = READINGS[["time_s", "sbp", "dbp"]].copy()
    for row in (1, 2, 3):
        predicted = estimate(RECORDING, cuff=expected).attrs["check"]["readings"]
        expected.loc[row, ["sbp", "dbp"]] = [
            predicted[f"{t}_estimate"][row - 1] for t in ("sbp", "dbp")
        ]
    assert not is_warned(expected)


@pytest.mark.parametrize(
    ("first", "second", "told"),
    [
        ({"day": 0}, {"day": 9}, "9.0 days apart"),
        (
            {"start": datetime(2026, 3, 1, 8)},
            {"start": datetime(2026, 3, 1, 13)},
            "4.9 hours apart",
        ),
        ({"start": datetime(2026, 3, 1, 8)}, {"start": datetime(2026, 3, 1, 8, 6)}, None),
        ({"day": None}, {"day": 9}, None),
    ],
)
def test_pulse_shape_warns_of_a_known_gap_after_its_calibration(first, second, told):
    undated = replace(RECORDING, day=None)
    calibration, later = undated.between(0, 200), undated.between(200, 240)
    found = estimate(replace(later, **second), replace(calibration, **first))
    warned = [one for one in found.attrs["warnings"] if "apart" in one]
    assert told in warned[0] if told else not warned


def test_without_an_ecg_it_says_what_it_can_do():
    found = estimate(replace(RECORDING, ecg=None), cuff=READINGS[:1])
    assert "With no ECG there is no arrival time" in found.attrs["warnings"][-1]
    assert found["sbp"].std() > 0.5 and "heart_rate" in found.attrs["clue"]
    blind = estimate(replace(RECORDING, ppg=None), cuff=READINGS[:1])
    assert "reads the heart rate alone" in blind.attrs["warnings"][-1]
    assert 0 < blind["sbp"].std() < found["sbp"].std()
    with pytest.raises(CufflessError, match="poon needs ECG and PPG"):
        estimate(replace(RECORDING, ecg=None), cuff=READINGS, model="poon")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "Give either"),
        ({"cuff": READINGS, "calibration": RECORDING}, "Give either"),
        ({"cuff": READINGS, "model": "nnoe"}, "cannot calibrate 'nnoe'"),
        ({"cuff": 5}, "give a file's name, a table"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(CufflessError, match=cause):
        estimate(RECORDING, **options)


def test_the_command_prints_what_python_returns_and_draws_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signals = {
        "time": RECORDING.ecg.time_s,
        "ECG": RECORDING.ecg.values,
        "PPG": RECORDING.ppg.values,
    }
    pd.DataFrame(signals).to_csv("record.csv", index=False)
    READINGS.to_csv("cuff.csv", index=False)
    command = ["estimate", "record.csv", "--cuff", "cuff.csv", "--plot"]
    assert main([*command, "pressure.png"]) == 0
    out, told = capsys.readouterr()
    printed = pd.read_csv(io.StringIO(out))
    assert "Before seeing each of 3 readings" in told and told.count("predicted 1") == 3
    np.testing.assert_allclose(printed["sbp"], estimate(RECORDING, cuff=READINGS)["sbp"], atol=0.01)
    assert (tmp_path / "pressure.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, "cuff.csv"]) == 1 and "end the name in" in capsys.readouterr().err


@pytest.mark.parametrize("model", ["chen", "poon", "tracker"])
def test_a_reading_while_the_pulse_is_gone_still_counts(model):
    ppg = replace(
        RECORDING.ppg, values=np.where(RECORDING.ppg.time_s < 90, np.nan, RECORDING.ppg.values)
    )
    found = estimate(replace(RECORDING, ppg=ppg), cuff=[(60, 120, 80)], model=model)
    assert found.loc[found["time_s"] > 120, "sbp"].notna().all() and found.attrs["model"] == model


def test_what_is_no_recording_is_named():
    with pytest.raises(CufflessError, match="read_record"):
        estimate("recording.csv", cuff=READINGS)
    with pytest.raises(CufflessError, match="cuff="):
        estimate(RECORDING, "readings.csv")
    with pytest.raises(CufflessError, match="from_arrays"):
        replace(RECORDING, ecg=RECORDING.ecg.values)
