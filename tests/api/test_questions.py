"""``evaluate`` between cuff readings and with no calibration, and what its models are handed."""

import gc
from dataclasses import replace
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline

import cuffless
from cuffless import Learner, evaluate
from cuffless.cli import main
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError

BOTH = ["sbp", "dbp"]
EVERY = {"line": {}, "cuff": {"every_min": 1}, "none": {}}


@pytest.fixture(scope="module")
def people():
    """Six people, of whom the first has two records."""
    made = [cuffless.simulate(seed, 170, swing_mmhg=9).recording for seed in (0, 1, 2, 3, 4, 5, 6)]
    return [replace(one, name=f"r{i}", subject=f"s{max(i, 1)}") for i, one in enumerate(made)]


@pytest.fixture(scope="module")
def records(people):
    return cuffless.load(people)


def constant(calibration, later):
    return np.tile([120.0, 70.0], (len(later.beats), 1))


def repeated(level, later):
    return np.tile(level, (len(later.beats), 1))


def typical_person(others):
    beats = pd.concat(one.beats.assign(subject=one.recording.subject) for one in others)
    level = beats.groupby("subject")[BOTH].median().median()
    return lambda calibration, later: repeated(level, later)


COPIES = {
    "line": {
        "hold": lambda known, later: repeated(known.beats[BOTH].tail(30).mean(), later),
        "mean": lambda known, later: repeated(known.beats[BOTH].mean(), later),
    },
    "cuff": {
        "hold": lambda known, later: repeated(known.readings[BOTH].iloc[-1], later),
        "mean": lambda known, later: repeated(known.readings[BOTH].mean(), later),
    },
    "none": {"others": Learner(typical_person)},
}


@pytest.mark.parametrize("calibration", COPIES)
def test_a_copy_of_each_baseline_scores_as_that_baseline(people, calibration):
    report = evaluate(COPIES[calibration], people, calibration=calibration, **EVERY[calibration])
    assert set(report.scores["calibration"]) == {calibration}
    assert f'(calibration "{calibration}")' in " ".join(str(report).split())
    assert report.predictions["answered"].all()
    for name in COPIES[calibration]:
        np.testing.assert_allclose(report.compare(f"your {name}", name).iloc[:, :3], 0, atol=1e-9)
    if calibration == "cuff":
        assert report.compare("your hold", "mean")["difference"].abs().min() > 0.01


def everything_in(value):
    """Every object that can be reached from a value, the bases of arrays too, but no code."""
    found, waiting = {}, [value]
    while waiting:
        one = waiting.pop()
        if id(one) not in found and not isinstance(one, type | ModuleType | FunctionType):
            found[id(one)] = one
            waiting += [one.base] if isinstance(one, np.ndarray) else gc.get_referents(one)
    return list(found.values())


def numbers_in(value):
    objects = everything_in(value)
    arrays = [x.ravel() for x in objects if isinstance(x, np.ndarray) and x.dtype == float]
    return np.concatenate([*arrays, [x for x in objects if isinstance(x, float)]])


def secrets_of(record):
    """Numbers that only this record's arterial pressure can have given."""
    pressures = record.beats[["sbp", "dbp", "map"]].to_numpy().ravel()
    return np.append(pressures, record.recording.abp.values[::50])


def test_the_search_finds_what_is_hidden_behind_a_view(records):
    record = records[0]
    assert np.isin(secrets_of(record), numbers_in(record.recording.between(0, 1)))[-10:].all()


@pytest.mark.parametrize("calibration", ["cuff", "none"])
def test_a_model_that_searches_all_it_is_handed_finds_no_pressure(people, records, calibration):
    secrets = {one.recording.name: secrets_of(one) for one in records}
    calls = []

    def spy(known, later):
        name, handed = later.recording.name, numbers_in((known, later))
        calls.append((name, known, later, handed))
        return constant(known, later)

    evaluate(spy, people, calibration=calibration, **EVERY[calibration])
    assert len(calls) == len(people) if calibration == "none" else len(calls) > 10 * len(people)
    for at, (name, known, later, handed) in enumerate(calls):
        assert len(later.beats) and not np.isin(secrets[name], handed).any()
        if calibration == "none":
            assert known is None
            continue
        opens_s = known.readings["time_s"].iloc[-1]
        readings = pd.concat(other[1].readings for other in calls if other[0] == name)
        assert not np.isin(readings.loc[readings["time_s"] > opens_s, BOTH], handed).any()
        # Nor has an earlier call, at another starting time, shown it one.
        assert all(c[1].readings["time_s"].max() <= opens_s for c in calls[:at] if c[0] == name)
        assert (
            known.recording.duration_s <= opens_s + 0.01 and known.beats["time_s"].max() < opens_s
        )
        assert later.recording.duration_s <= opens_s + 60.01


@pytest.mark.parametrize("calibration", EVERY)
@pytest.mark.parametrize("from_files", [False, True])
def test_a_learner_cannot_find_this_person_among_the_others(people, calibration, from_files):
    tested = []

    def learn(others):
        objects = everything_in((others, others[:], list(others)))
        known = {x.subject for x in objects if isinstance(x, Recording)}
        words = {x for x in objects if isinstance(x, str)}
        assert known == {one.recording.subject for one in others} and len(known) >= 4

        def model(calibration, later):
            tested.append(later.recording.name)
            assert later.recording.subject not in known | words
            return constant(calibration, later)

        return model

    data = "simulated" if from_files else people
    report = evaluate(Learner(learn), data, calibration=calibration)
    assert report.failures == {} and sorted(tested) == sorted(set(report.scores["record"]))


def test_a_reading_is_the_mean_of_30_seconds_and_a_poor_line_postpones_it(people):
    abp = people[0].abp
    gap = np.where((abp.time_s > 8) & (abp.time_s < 45), np.nan, abp.values)
    seen = {}

    def spy(known, later):
        seen[later.recording.name] = known.readings
        return constant(known, later)

    evaluate(spy, [people[1], replace(people[0], abp=replace(abp, values=gap))], calibration="cuff")
    truth = cuffless.simulate(1, 170, swing_mmhg=9).beats.query("10 <= time_s < 40")
    assert seen["r1"].iloc[0].tolist() == pytest.approx([40, *truth[BOTH].mean()], abs=1)
    assert seen["r0"]["time_s"].tolist() == [60]


def test_the_table_is_what_the_predictions_give_by_hand(people):
    def with_intervals(known, later):
        return pd.DataFrame(
            {"sbp": 120, "dbp": 70, "sbp_low": 110, "sbp_high": 130}, later.beats.index
        )

    report = evaluate([with_intervals, constant], people, calibration="none")
    rows = report.predictions.query("model == 'with_intervals'")
    error, found = rows["sbp_estimate"] - rows["sbp"], report.table().loc["with_intervals", "sbp"]
    by_subject = error.abs().groupby([rows["subject"], rows["record"]]).mean().groupby("subject")
    assert found["mae"] == pytest.approx(by_subject.mean().mean())
    assert found["mae"] != pytest.approx(error.abs().groupby(rows["record"]).mean().mean())
    assert [found["bias"], found["sd"]] == pytest.approx([error.mean(), error.std()])
    assert found["sd"] > 1.2 * report.scores.query("target == 'sbp'")["sd"].mean()
    assert found["coverage"] == pytest.approx(rows["sbp"].between(110, 130).mean())
    assert found["skill"] == pytest.approx(report.skill["sbp"]) and found["subjects"] == 6
    assert report.bland_altman().axes and report.plot().axes
    with pytest.raises(CufflessError, match="choose from with_intervals, constant, others"):
        report.compare("constant", "hold")


@pytest.mark.parametrize("calibration", ["cuff", "none"])
def test_the_baseline_stands_in_for_a_failed_record_and_for_declined_windows(people, calibration):
    def shy(known, later):
        if later.recording.name == "r2":
            raise ValueError("not this one")
        return np.where(later.beats[["time_s"]] < 100, np.nan, constant(known, later))

    report = evaluate(shy, people, calibration=calibration)
    assert list(report.failures) == ["r2"] and "not this one" in str(report)
    own, rival = (report.predictions.query(f"model == '{m}'") for m in ("shy", report.baselines[0]))
    answered = ((own["time_s"] >= 100) & (own["record"] != "r2")).to_numpy()
    assert (own["answered"] == answered).all()
    np.testing.assert_allclose(own["sbp_estimate"], np.where(answered, 120, rival["sbp_estimate"]))


def obeying_arrival(recording):
    """Shift each beat's pressure, so that SBP falls by exactly 1 mmHg for each ms of arrival."""
    beats = cuffless.find_beats(recording).dropna(subset=["arrival_ms", "sbp"])
    wanted = beats["sbp"].median() - (beats["arrival_ms"] - beats["arrival_ms"].median())
    beat = np.searchsorted(beats["time_s"], recording.abp.time_s).clip(1) - 1
    values = recording.abp.values + (wanted - beats["sbp"]).to_numpy()[beat]
    return replace(recording, abp=replace(recording.abp, values=values))


def test_a_regressor_learns_changes_from_other_people(people):
    """All obey one law, each at their own level. A model that sees no change cannot use it."""
    people = [obeying_arrival(one) for one in people]

    class Blind(LinearRegression):
        def predict(self, X):
            return super().predict(0 * X)

    arrival = make_column_transformer(("passthrough", ["arrival_ms"]))
    models = {"Ridge": make_pipeline(arrival, Ridge()), "Blind": Blind()}
    report = evaluate(models, people, calibration="cuff")
    skill = report.table()["skill"]
    assert skill["Ridge", "sbp"] < 0.15 and skill["Blind", "sbp"] > 0.9


@pytest.mark.parametrize(
    ("model", "calibration"),
    [
        *((name, "cuff") for name in ("tracker", "chen", "poon", "tree", "hold")),
        *((name, "none") for name in ("blr", "others")),
        (cuffless.DeepRNN(layers=2, hidden=4, steps=3), "none"),
        (cuffless.WaveformLSTM(window=10, hidden=4, steps=3), "none"),
        (cuffless.DeepRNN(layers=2, hidden=4, steps=3), "line"),
        (cuffless.NNOE(hidden=2, max_iterations=2), "line"),
    ],
    ids=str,
)
def test_the_books_models_answer_where_they_can(people, model, calibration):
    report = evaluate(model, people, calibration=calibration)
    assert report.predictions["answered"].all() and not report.failures
    assert 0 < report.skill["sbp"] < 20 and len(report.table())


@pytest.mark.parametrize(
    ("model", "settings", "cause"),
    [
        ("nnoe", {"calibration": "cuff"}, "one person's arterial line"),
        (cuffless.NNOE(), {"calibration": "none"}, "one person's arterial line"),
        ("deeprnn-4", {"calibration": "cuff"}, "no way to use a reading"),
        ("hold", {"calibration": "none"}, "starts from a reading"),
        ("lstm", {"calibration": "none", "reading": "best chance"}, "own arterial line"),
        (constant, {"calibration": "sleeve"}, "Unknown calibration"),
        (constant, {"every_min": 5}, 'add the calibration "cuff"'),
        (constant, {"calibration": "cuff", "every_min": 0}, "every_min must be"),
        ([Ridge(), Ridge(2)], {}, "2 models are called 'Ridge'"),
        ([], {}, "no model"),
        (Learner(lambda others: None), {}, "returned NoneType from learning"),
        (Learner(lambda others: 1 / 0), {}, "failed to learn: ZeroDivisionError"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_answered_says_why(people, model, settings, cause):
    with pytest.raises(CufflessError, match=cause):
        evaluate(model, people[1:3], **settings)


def test_one_subject_has_no_others(people):
    with pytest.raises(CufflessError, match="at least two subjects"):
        evaluate(constant, people[:2], calibration="none")


@pytest.mark.parametrize("calibration", EVERY)
def test_loaded_records_score_as_their_source_does(calibration):
    records = cuffless.load("simulated")
    reports = [evaluate(constant, data, calibration=calibration) for data in ("simulated", records)]
    pd.testing.assert_frame_equal(reports[0].scores, reports[1].scores)
    for some in (records[1:4], [records[1], records[2], records[3]]):
        report = evaluate(constant, some, calibration=calibration)
        assert report.scores["record"].nunique() == 3 and "Simulated" in report.source


def test_folds_and_records_give_the_same_scores_on_a_dask_cluster(people, monkeypatch):
    def scores():
        return evaluate([Ridge(), "poon"], people, calibration="cuff").scores

    local = scores()
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, dashboard_address=None, **options) as cluster:
        monkeypatch.setenv("CUFFLESS_SCHEDULER", cluster.scheduler_address)
        pd.testing.assert_frame_equal(scores(), local)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 5 + 2 * 7


def test_the_commands_take_several_models_and_a_source(tmp_path, capsys):
    command = ["evaluate", "poon", "chen", "--calibration", "cuff", "--every-min", "2"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    assert "one reading every 2 minutes" in " ".join(capsys.readouterr().out.split())
    assert set(pd.read_csv(tmp_path / "table.csv")["model"]) == {"poon", "chen", "hold", "mean"}
    assert main(["score", str(tmp_path / "predictions.csv"), "--out", str(tmp_path / "again")]) == 0
    assert "For SBP, poon" in capsys.readouterr().out

    assert main(["beats", "--data", "simulated"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("record,subject,time_s,")
    assert len(lines) == 1 + sum(len(one.beats) for one in cuffless.load("simulated"))


def test_on_real_people_recognising_them_shines_only_when_windows_are_shuffled(uci_data):
    from sklearn.model_selection import KFold, cross_val_predict
    from sklearn.neighbors import KNeighborsRegressor
    from sklearn.preprocessing import StandardScaler

    from cuffless.data.cohorts.sources import list_source
    from cuffless.signals.features import FEATURES

    entries = {entry.subject: entry for entry in list_source("uci")}
    records = cuffless.load([entry.read() for entry in list(entries.values())[::3]])
    windows = pd.concat(
        one.beats.groupby(one.beats["time_s"] // 10)[[*FEATURES, *BOTH]]
        .median()
        .assign(subject=one.recording.subject)
        for one in records
    ).dropna()
    recogniser = make_pipeline(StandardScaler(), KNeighborsRegressor(1))
    own_means = windows.groupby("subject")[BOTH].transform("mean")
    shuffled = KFold(5, shuffle=True, random_state=0)
    found = cross_val_predict(recogniser, windows[list(FEATURES)], own_means, cv=shuffled)
    checked = cuffless.score(
        windows.assign(sbp_estimate=found[:, 0], dbp_estimate=found[:, 1]), "none"
    )
    assert checked.skill["sbp"] < 0.5
    assert "only recognises people" in str(checked.warnings) and "leak" in str(checked.warnings)
    assert evaluate(recogniser, records, calibration="none").skill["sbp"] > 0.9
