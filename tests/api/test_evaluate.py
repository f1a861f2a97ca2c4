"""A user's own model under the book's protocol."""

import gc
import importlib
import os
import re
import threading
from dataclasses import replace
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR

import cuffless
from cuffless import evaluate
from cuffless.cli import main
from cuffless.errors import CufflessError
from cuffless.folders import sources_folder
from cuffless.protocol.split import split
from cuffless.signals.features import FEATURES

NUMBERS = ["record", "target", "n", "mae", "rmse", "bias", "sd"]


@pytest.fixture(scope="module")
def three():
    return [cuffless.simulate(seed, 150).recording for seed in range(3)]


def copy_of_hold(calibration, later):
    level = calibration.beats[["sbp", "dbp", "map"]].to_numpy()[-30:].mean(axis=0)
    return np.tile(level, (len(later.beats), 1))


def rows(report, model=None):
    chosen = report.scores["model"] == (model or report.model)
    return report.scores.loc[chosen, NUMBERS].reset_index(drop=True)


def test_a_copy_of_hold_scores_as_hold_on_real_patients(icu_data):
    report = evaluate(copy_of_hold, "icu")
    assert report.scores["record"].nunique() + len(report.refused) == 132
    assert (report.scores["answered"] == 1).all()
    pd.testing.assert_frame_equal(rows(report), rows(report, "hold"), rtol=1e-12)


def test_the_readmes_five_lines_run(capsys):
    text = (sources_folder() / "README.md").read_text("utf-8")
    [example] = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert len([line for line in example.splitlines() if line]) == 5
    exec(example, {})
    assert re.search(r"Simulated.*MAE of hold.*Skill ratio", capsys.readouterr().out, re.DOTALL)


def everything_in(value, seen):
    """Every array and text that can be reached from a value, the buffers behind views too."""
    if id(value) in seen or isinstance(value, type | ModuleType | FunctionType):
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        yield repr(value.tolist()) if value.dtype == object else value.tobytes()
        yield from everything_in(value.base, seen)
    elif isinstance(value, pd.DataFrame):
        for name, column in value.items():
            yield from everything_in([name, column.to_numpy(), value.attrs], seen)
    elif isinstance(value, str | float | int):
        yield repr(value)
    else:
        for part in gc.get_referents(value):
            yield from everything_in(part, seen)


def test_nothing_that_a_model_is_handed_depends_on_the_test_pressure(three):
    def found_with(start_s, stop_s):
        def snoop(calibration, later):
            assert later.recording.abp is None
            found.extend(everything_in((calibration, later), {}))
            return copy_of_hold(calibration, later)

        found, abp = [], three[0].abp
        values = abp.values + 20 * ((abp.time_s >= start_s) & (abp.time_s < stop_s))
        values[round(start_s * abp.fs) :][500:750] = np.nan if start_s < stop_s else values[:250]
        warnings = (f"ABP has the mean {np.nanmean(values)}",)
        evaluate(snoop, [replace(three[0], abp=replace(abp, values=values), warnings=warnings)])
        return found

    assert found_with(120, 150) == found_with(125, 135) != found_with(100, 110)


def test_a_model_that_spoils_what_it_is_handed_changes_no_baseline(three):
    def vandal(calibration, later):
        answer = copy_of_hold(calibration, later)
        calibration.recording.abp.values[:] = calibration.beats["sbp"] = 0
        later.recording.ppg.values[:] = 0
        later.beats["time_s"] = 0
        return answer

    report = evaluate(vandal, three)
    pd.testing.assert_frame_equal(rows(report), rows(evaluate("hold", three)))
    assert not report.failures and three[0].ppg.values.any()


def test_a_model_that_knows_the_answer_has_no_error_and_a_declined_beat_is_held(three):
    truth = split(three[0]).beats.set_index("time_s")[["sbp", "dbp"]]

    def oracle(calibration, later):
        return truth.loc[later.beats["time_s"]]

    def silent(calibration, later):
        return np.tile([np.nan, 0], (len(later.beats), 1))

    with np.errstate(divide="ignore"):
        assert evaluate(oracle, three[:1]).skill == {"sbp": 0, "dbp": 0}
    report = evaluate(silent, three[:1])
    pd.testing.assert_frame_equal(rows(report), rows(report, "hold")[:2])
    assert "answered 0.0%" in " ".join(str(report).split())


def test_a_regressor_is_least_squares_on_each_records_seven_features(three):
    def least_squares(calibration, later):
        known = calibration.beats.dropna(subset=list(FEATURES))
        x, asked = (beats[list(FEATURES)].assign(one=1.0) for beats in (known, later.beats))
        return asked.to_numpy() @ np.linalg.lstsq(x, known[["sbp", "dbp", "map"]])[0]

    regressor = LinearRegression()
    found, expected = (rows(evaluate(model, three)) for model in (regressor, least_squares))
    pd.testing.assert_frame_equal(found, expected, atol=1e-5)
    assert not hasattr(regressor, "coef_")
    assert set(evaluate(SVR(), three[:1]).skill) == {"sbp", "dbp", "map"}


@pytest.mark.parametrize("name", ["chen", "hold", "pulse-shape"])
def test_a_report_prints_displays_and_plots(name, three):
    report = evaluate(name, three)
    low, high = report.intervals["sbp"]
    for shown in (str(report), report._repr_html_()):
        assert f"{low:.2f} to {high:.2f}" in shown and "MAE of mean" in shown
    assert set(report.scores["model"]) == {name, "hold", "mean"}
    assert report.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_closure_runs_in_other_processes_unless_it_cannot_travel(three):
    def model(held):
        def closure(calibration, later):
            return copy_of_hold(calibration, later) + (os.getpid() != home) * bool(held)

        home, copy_of_hold = os.getpid(), lambda _, later: np.full((len(later.beats), 2), 90.0)
        return closure

    here, away, locked = (
        rows(evaluate(model(held), three, jobs=jobs))["bias"]
        for held, jobs in ((1, 1), (1, 2), (threading.Lock(), 2))
    )
    np.testing.assert_allclose(away, here + 1)
    np.testing.assert_array_equal(locked, here)


def test_an_edited_function_is_never_answered_from_a_cache(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    biases = []
    for level in (90, 95):
        source = f"def f(c, later): return [[{level}, 60]] * len(later.beats)"
        (tmp_path / "edited_model.py").write_text(source)
        module = importlib.reload(importlib.import_module("edited_model"))
        biases.append(rows(evaluate(module.f, jobs=2))["bias"][0])
    assert biases[1] - biases[0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda good: good.T, r"the shape \(3, \d+\); give .* \(\d+, 2\)"),
        (lambda good: good[1:], "the shape"),
        (lambda good: good * np.inf, "infinite"),
        (lambda good: None, "returned None"),
        (lambda good: "high", "no table of numbers"),
        (lambda good: good + 1j, "complex"),
        (lambda good: {}["key"], r"KeyError: 'key' \(test_evaluate.py, line \d+\)"),
        (lambda good: exit(), "SystemExit"),
    ],
)
def test_a_mistake_on_one_record_is_named_and_the_rest_are_scored(mistake, cause, three):
    def model(calibration, later):
        good = copy_of_hold(calibration, later) + 1
        return mistake(good) if later.recording.name == three[1].name else good

    report = evaluate(model, three)
    assert list(report.failures) == [three[1].name] and "failed on 1 of 3" in str(report)
    assert re.search(cause, report.failures[three[1].name])
    bias = report.scores.query("target == 'sbp'").set_index(["model", "record"])["bias"]
    np.testing.assert_allclose(bias["model"] - bias["hold"], [1, 0, 1], atol=1e-9)
    with pytest.raises(CufflessError, match=f"{three[1].name}: .*{cause}"):
        evaluate(model, three[1:2])


def test_a_regression_of_the_book_that_raises_is_counted_too(three, monkeypatch):
    from cuffless.companion import fits_in_words
    from cuffless.methods import reference

    def tune(*arguments, real=reference.tune, calls=iter(range(9))):  # noqa: B008
        return real(*arguments) if next(calls) else np.linalg.inv(np.zeros((2, 2)))

    monkeypatch.setattr(reference, "tune", tune)
    report = evaluate("blr", three)
    assert report.failures == {three[0].name: "LinAlgError: Singular matrix"}
    assert re.search("Of 3 estimates, 1 failed.*Singular", fits_in_words(report.scores))


def test_what_cannot_be_evaluated_is_refused(three):
    for model, data, cause in [
        ("pon", three, "Unknown model 'pon'.*poon"),
        (SVR, three, r"SVR\(\)"),
        (3, three, "no model"),
        ("hold", [], "no recording"),
        ("hold", [np.zeros(3)], "holds a ndarray"),
        ("poon", [replace(three[0], ecg=None)], "needs ECG"),
        ("hold", [replace(three[0], abp=None)], "no ABP"),
    ]:
        with pytest.raises(CufflessError, match=cause):
            evaluate(model, data)


def test_unnamed_recordings_are_different_people(three):
    signals = [{kind: c.values for kind, c in one.channels.items()} for one in three]
    report = evaluate("poon", [cuffless.Recording.from_arrays(125, **one) for one in signals])
    assert report.scores["subject"].nunique() == 3
    assert report.skill == pytest.approx(evaluate("poon", three).skill)


def test_the_command_runs_a_file_and_keeps_other_results(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    (tmp_path / "level_of_mine.py").write_text("LEVEL = [120, 80]")
    source = "from level_of_mine import *\ndef f(c, later): return [LEVEL] * len(later.beats)"
    (tmp_path / "m.py").write_text(source)
    for _ in range(2):
        assert main(["evaluate", "m.py:f", "--out", "out"]) == 0
    assert "MAE of f" in capsys.readouterr().out and (tmp_path / "out/report.png").is_file()
    assert set(pd.read_csv("out/scores.csv")["model"]) == {"f", "hold", "mean"}
    (tmp_path / "scores.csv").write_text(book := "chapter,record\nnnoe,a\n")
    (tmp_path / "broken.py").write_text("\n1 / 0")
    for arguments, cause in [
        (["hold", "--out", "."], "would be replaced"),
        (["m.py:g"], "It defines: f"),
        (["m.py"], "Name the function"),
        (["gone.py:f"], "no such file"),
        (["broken.py:f"], "broken.py, line 2"),
    ]:
        assert main(["evaluate", *arguments]) == 1 and cause in capsys.readouterr().err
    assert (tmp_path / "scores.csv").read_text() == book


def test_a_failed_record_counts_as_hold_for_every_pressure(three):
    def fragile(calibration, later):
        assert later.recording.name != three[0].name
        return copy_of_hold(calibration, later)

    report = evaluate(fragile, three)
    pd.testing.assert_frame_equal(rows(report), rows(report, "hold"), rtol=1e-12)


def test_a_tables_labels_say_what_each_value_is(three):
    def plain(calibration, later):
        return 200 - later.beats[["arrival_ms"]].to_numpy() * [0.2, 0.3]

    def shuffled(calibration, later):
        frame = pd.DataFrame(plain(calibration, later), columns=["SBP", "DBP"]).assign(MAP=np.nan)
        return frame.sort_values("SBP").iloc[:, ::-1]

    report = evaluate(shuffled, three[:1])
    pd.testing.assert_frame_equal(rows(report), rows(evaluate(plain, three[:1])))
    assert (report.scores["answered"] == 1).all()
    with pytest.raises(CufflessError, match="SBP comes first"):
        evaluate(lambda *spans: plain(*spans)[:, ::-1], three[:1])


def test_pipelines_get_named_features_and_one_target_at_a_time(three):
    named = make_column_transformer(("passthrough", ["arrival_ms", "heart_rate"]))
    pipeline = make_pipeline(named, SelectKBest(f_regression, k=1), LinearRegression())
    assert evaluate(pipeline, three[:1]).skill["sbp"] < 1


def test_swapped_pressures_are_noticed_however_many_beats_are_declined(three):
    def swapped(calibration, later):
        answer = np.tile([80.0, 120.0], (len(later.beats), 1))
        answer[::2] = np.nan
        return answer

    with pytest.raises(CufflessError, match="SBP comes first"):
        evaluate(swapped, three[:1])


@pytest.mark.parametrize("name", ["simulated", "icu"])
def test_a_path_is_a_folder_even_if_it_is_spelled_like_a_source(three, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path.joinpath(name).relative_to(tmp_path)).mkdir()
    signals = {kind: channel.values for kind, channel in three[0].channels.items()}
    pd.DataFrame({"time": three[0].ppg.time_s} | signals).to_csv(folder / "mine.csv", index=False)
    report = evaluate("hold", folder)
    assert set(report.scores["record"]) == {"mine"} and "Your own" in report.source
