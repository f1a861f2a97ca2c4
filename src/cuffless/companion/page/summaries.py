"""Tables that a chapter shows for its own scores, and again for the recorded ones."""

from typing import Any

import pandas as pd

from cuffless.companion.page.tables import results_table
from cuffless.companion.papers import paper_a, paper_b
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE
from cuffless.protocol.metrics import per_record, within_fences
from cuffless.protocol.variants import method_names

_BOTH = ["sbp", "dbp"]


def median_record(scores: pd.DataFrame, target: str, **method: str) -> tuple[str, str]:
    """Find the record in which a method has its median error, and say so in words."""
    errors = per_record(scores, target=target, **method).sort_values(kind="stable")
    place = (len(errors) - 1) // 2
    name = errors.index.get_level_values("record")[place]
    return name, f"{name}, the median record (number {place + 1} of {len(errors)})"


def error_of_averages(scores: pd.DataFrame) -> pd.DataFrame:
    """The size of the bias as paper A reports it, beside the MAE of single beats."""
    sizes = scores.assign(bias=scores["bias"].abs())
    bias = results_table(sizes, "bias", paper_a.AVERAGES)
    parts = {"Error of averages": bias["BIAS"], "Paper": bias["Paper"]}
    return pd.concat(parts | {"MAE of each beat": results_table(scores)["MAE"]}, axis=1)


def by_size(search: pd.DataFrame) -> pd.DataFrame:
    """The MAE over SBP and DBP of each size of NNOE under both readings, and the baselines'."""
    rows = search[search["target"].isin(_BOTH)]
    networks = rows[rows["model"] == "nnoe"]
    table = networks.pivot_table("mae", "setting", "reading", sort=False)
    table = table.reindex(columns=[AS_WRITTEN, BEST_CHANCE]).rename(columns=str.capitalize)
    for name in ("hold", "mean"):
        table.loc[name] = rows.loc[rows["model"] == name, "mae"].mean()
    return table.rename_axis(index="Units x regressors", columns=None)


def without_outliers(scores: pd.DataFrame) -> pd.DataFrame:
    """Paper B's Table 1, with each method's own outliers left out."""
    rows = scores[scores["target"].isin(_BOTH)]
    groups = rows.groupby([method_names(rows), rows["target"].str.upper()], sort=False)["mae"]
    inside = groups.agg(mae=lambda x: within_fences(x).mean(), kept=lambda x: len(within_fences(x)))
    parts = {
        "MAE within the fences": inside["mae"].unstack(sort=False),
        "Paper": results_table(scores.assign(status="ok"), "mae", paper_b.MAE)["Paper"],
        "Records removed": (groups.size() - inside["kept"]).unstack(sort=False),
    }
    return pd.concat(parts, axis=1).rename_axis(index=None, columns=[None, None])


def sensor_rows(rho: dict[str, pd.DataFrame], scores: pd.DataFrame | None = None) -> pd.DataFrame:
    """Per sensor and record, Spearman's coefficients, and waveform SSEs over that of ``hold``."""

    def sse(**method: str) -> pd.Series:
        assert scores is not None
        return per_record(scores, "sse", target="waveform", **method)

    parts = {}
    for sensor, curves in rho.items():
        part = pd.DataFrame({"at_zero": curves[0], "at_best": curves.abs().max(axis=1)})
        if scores is not None:
            hold = sse(model="hold")
            part = part.assign(sse=sse(inputs=sensor) / hold, mean=sse(model="mean") / hold)
        parts[sensor] = part
    return pd.concat(parts, names=["sensor"]).reset_index()


def by_sensor(rows: pd.DataFrame) -> pd.DataFrame:
    """The averages of :func:`sensor_rows`, beside the paper's coefficients."""
    groups = rows.assign(at_zero=rows["at_zero"].abs()).groupby("sensor", sort=False)
    columns = {
        "Paper, one patient": pd.Series(paper_b.SPEARMAN),
        "At lag zero": groups["at_zero"].mean(),
        "At the best lag": groups["at_best"].mean(),
    }
    if "sse" in rows:
        columns["SSE over hold's"] = groups["sse"].median()
        columns["SSE over mean's"] = (rows["sse"] / rows["mean"]).groupby(rows["sensor"]).median()
    return pd.DataFrame(columns).dropna().rename(str.upper).rename_axis(None)


def by_visit(scores: pd.DataFrame) -> pd.DataFrame:
    """RMSE by model and by days since the first visit, under ``SBP`` and ``DBP``."""
    rows = scores[scores["target"].isin(_BOTH)]
    days = rows.groupby("visit")["day"].median().round(1).map("{:g}".format)
    return _by_target(rows.pivot_table("rmse", "model", ["target", "visit"], sort=False)).rename(
        columns=days, level=1
    )


def by_minutes(errors: pd.DataFrame) -> pd.DataFrame:
    """The same from rows of ``model``, ``minutes``, ``sbp`` and ``dbp``, averaged over people."""
    table = errors.pivot_table(_BOTH, "model", "minutes", sort=False, observed=True)
    return _by_target(table, key=lambda minutes: int(minutes.partition("–")[0]))


def at_best_chance(scores: pd.DataFrame) -> pd.DataFrame:
    """Each model's rows at its best chance, or as written where it has no other reading."""
    best = scores["reading"] == BEST_CHANCE
    return scores[best | ~scores["model"].isin(scores["model"][best])]


def between_readings(scores: pd.DataFrame) -> pd.DataFrame:
    """Errors between cuff readings: averaged over the starting times, and then over people."""
    by = ["every_min", "cuff_sd", "model", "target"]
    each = scores.groupby([*by, "record"], sort=False)[["mae", "coverage"]].mean()
    overall = each.groupby(by, sort=False).mean()
    mae = overall["mae"].unstack(sort=False)
    hold = mae.xs("hold", level="model").reindex(mae.index.droplevel("model")).to_numpy()
    inside = (100 * overall["coverage"].unstack(sort=False)).round()
    parts = {"MAE (mmHg)": mae, "Over hold's": mae / hold, "In the interval (%)": inside}
    table = pd.concat(parts, axis=1).rename(columns=str.upper, level=1)
    return table.rename_axis(index=["Every (min)", "Cuff SD", "Model"], columns=[None, None])


def by_person(scores: pd.DataFrame, every_min: float) -> pd.DataFrame:
    """The error of ``tracker`` over the last reading's in each person, with exact readings."""
    rows = scores[(scores["every_min"] == every_min) & (scores["cuff_sd"] == 0)]
    mae = rows.pivot_table("mae", "record", ["model", "target"])
    ratios = (mae["tracker"] / mae["hold"])[_BOTH].rename(columns=str.upper)
    return ratios.rename_axis(index=None, columns=None)


def claim_columns(claims: pd.DataFrame, **names: str) -> pd.DataFrame:
    """Some columns of ``claims.csv``, under other names."""
    chosen = claims.set_index("claim")[list(names)].dropna(axis=1, how="all")
    return chosen.rename(columns=names).rename_axis(None)


def claim_numbers(claims: pd.DataFrame) -> pd.DataFrame:
    return claim_columns(
        claims,
        published_margin="Paper",
        measured="Ours",
        low="From",
        high="To",
        published_size="The paper's size",
        subjects="Subjects",
        subjects_needed="Needed",
        survives_holm="Holm",
    )


def _by_target(table: pd.DataFrame, key: Any = None) -> pd.DataFrame:
    parts = {t.upper(): table[t][sorted(table[t].columns, key=key)] for t in _BOTH}
    return pd.concat(parts, axis=1).rename_axis(index=None, columns=[None, None])
