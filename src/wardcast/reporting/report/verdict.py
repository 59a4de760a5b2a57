"""The answer in plain sentences: the best model, by how much, how surely, where not, and whether its intervals hold."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from wardcast.phrases import counted, horizon_name
from wardcast.reporting.ranking.bootstrap import RESAMPLES
from wardcast.reporting.ranking.coverage import judge_intervals
from wardcast.reporting.ranking.standings import (
    NothingToShow,
    Standings,
    horizons,
    rank_by_regime,
    relative_by,
    standings,
    task_scores,
)
from wardcast.reporting.wording import level_name, listed, number, percent
from wardcast.runs import Run

_NOTABLE_SHARE = 0.05
_MOST_NAMED = 5
# What each condition is called, and the words that lead up to its levels.
_CONDITIONS = {
    "horizon": ("horizon", "at"),
    "regime": ("transmission regime", "by mean rank where R is"),
    "mobility": ("mobility pattern", "where mobility is"),
    "noise": ("noise level", "at noise"),
}


@dataclass(frozen=True)
class Verdict:
    headline: str
    paragraphs: list[str]


def verdict(run: Run) -> Verdict:
    """The answer for all horizons together."""
    overall = standings(run, None)
    ranked = overall.table.drop_nulls("relative").to_dicts()
    if not ranked:
        return Verdict("No model can be ranked", [_failures(overall.failed)])
    best = ranked[0]
    if len(ranked) == 1:
        headline, sentences = f"How {best['model']} did", [_alone(run, best, overall.table.height)]
    else:
        headline, lead = _lead(overall, ranked)
        sentences = [_margin(run, best, len(ranked)), lead, _exceptions(run, best["model"], overall)]
    sentences.append(f"{judge_intervals(run, [row['model'] for row in ranked])} {_cautions(run, best)}".strip())
    sentences += [_failures(overall.failed), _late_reports(run)]
    return Verdict(headline, [sentence for sentence in sentences if sentence])


def _failures(models: list[str]) -> str:
    if not models:
        return ""
    return f"{listed(models)} failed on every task. The baseline's forecasts stood in, and those earn no rank."


def _late_reports(run: Run) -> str:
    if "nowcast" not in run.settings:  # no versions, or forecasts that were made elsewhere
        return ""
    nowcast = run.settings["nowcast"]
    seen = "corrected by a nowcast" if nowcast else "with no nowcast"
    shared = f" Horizons of 0 and below are {'that nowcast' if nowcast else 'those reports'}, whichever the model."
    return f"Each origin saw the data as they stood then, {seen}.{shared * (horizons(run)[0] <= 0)}"


def _alone(run: Run, best: dict[str, Any], models: int) -> str:
    wis = "" if best["wis"] is None else f"its weighted interval score (WIS) averaged {number(best['wis'])} and "
    return (
        f"{best['model']} is the only model here{' that can be ranked' * (models > 1)}, so there is no ranking. "
        f"Over {counted(best['n'], 'forecast')} of {run.observations.target}, {wis}"
        f"its point forecast was off by {number(best['mae'])} on average."
    )


def _margin(run: Run, best: dict[str, Any], models: int) -> str:
    scored = task_scores(run)
    score = {
        "wis": "weighted interval score (WIS)",
        "log_wis": "weighted interval score on the log scale (log WIS)",
        "absolute_error": "mean absolute error (MAE)",
    }[scored.metric]
    field = f"{models} models" if models == len(scored.models) else f"the {models} models that can be ranked"
    opening = f"Of {field}, {best['model']} has the lowest {score}"
    is_baseline = scored.reference == run.baseline
    against = f"the baseline, {scored.reference}" if is_baseline else scored.reference
    if best["model"] == scored.reference or np.isclose(best["relative"], 1):
        return f"{opening}.{f' No model beat {against}.' * is_baseline}"
    span = "" if best["low"] is None else f" (95% interval: {_span(best['low'], best['high'])})"
    return f"{opening}: {_gap(best['relative'])} than that of {against}{span}."


def _lead(overall: Standings, ranked: list[dict[str, Any]]) -> tuple[str, str]:
    """The headline, and the sentences on how safe the lead is. Models with one score share it."""
    best = ranked[0]
    leaders = [row["model"] for row in ranked if math.isclose(row["relative"], best["relative"])]
    names, several, rivals = listed(leaders), len(leaders) > 1, ranked[len(leaders) :]
    names = names if len(leaders) <= 3 else f"{len(leaders)} models"
    twins = f"{listed(leaders[1:])} {'has' if len(leaders) == 2 else 'have'} the same score. " * several
    if not rivals:
        return f"{names} are level", twins.strip()

    rival, lead = rivals[0]["model"], f"{names} lead{'' if several else 's'}"
    gap = _gap(best["relative"] / rivals[0]["relative"])
    margin = f"{'Their' if several else 'Its'} score is {gap} than that of the runner-up, {rival}"
    resamples = overall.resamples
    if resamples is None or (ends := resamples.ratio_interval(best["model"], rival)) is None:
        doubt = "The forecasts that they share span too few independent stretches of time to say how sure that is."
        return f"{lead}, on little evidence", f"{twins}{margin}. {doubt}"

    lowest = np.fmin.reduce(list(resamples.draws.values()))
    firsts = int(np.isclose(resamples.draws[best["model"]], lowest, rtol=1e-9, atol=0).sum())
    evidence = (
        f"{margin} ({_span(*ends)}), and was the lowest in {'all' if firsts == RESAMPLES else f'{firsts} of'} "
        f"{RESAMPLES:,} resamples of the {resamples.units.count:,} {resamples.units.noun}."
    )
    if ends[1] < 1:
        title = "are the best forecasters" if several else "is the best forecaster"
        return f"{names} {title} here", f"{twins}The lead is clear. {evidence}"
    spans = {row["model"]: resamples.ratio_interval(best["model"], row["model"]) for row in rivals}
    beaten = [model for model, span in spans.items() if span is not None and span[1] < 1]
    behind = f" The best model that is clearly behind is {beaten[0]}." if beaten else ""
    return f"{lead}, but {rival} may be as good", f"{twins}The lead could be chance. {evidence}{behind}"


def _gap(ratio: float) -> str:
    gap = abs(1 - ratio)
    size = f"{100 * gap:.1f}%" if gap < 0.0095 or 0.985 < gap < 1 else f"{gap:,.0%}"
    return f"{size} {'lower' if ratio <= 1 else 'higher'}"


def _span(low: float, high: float) -> str:
    return f"{_gap(high).removesuffix(' lower')} to {_gap(low)}"


def _exceptions(run: Run, best: str, overall: Standings) -> str:
    """The conditions under which another model is ahead."""
    clauses, checked = [], []
    if task_scores(run).metric == "wis":
        # Means are comparable only among models that forecast every task.
        complete = overall.table.filter(pl.col("n") == task_scores(run).tasks.height).with_columns(level=0)
        clauses += [f"on the log scale ({model})" for _, model in _ahead_of(best, complete, "log_wis")]
    for condition, (noun, opening) in _CONDITIONS.items():
        try:
            scores = rank_by_regime(run, None) if condition == "regime" else relative_by(run, condition, None)
        except NothingToShow:
            continue
        ahead = _ahead_of(best, scores, "score")
        checked.append(noun)
        name = partial(horizon_name, step_days=run.observations.step_days) if condition == "horizon" else level_name
        if len(ahead) > _MOST_NAMED:
            clauses.append(f"at {counted(len(ahead), noun)}")
        elif ahead:
            clauses.append(f"{opening} {listed([f'{name(level)} ({model})' for level, model in ahead], 'or')}")
    if clauses:
        return f"It is not best everywhere. Another model is ahead {'; '.join(clauses)}."
    return f"No model is ahead of it at any {listed(checked, 'or')}." if checked else ""


def _ahead_of(best: str, table: pl.DataFrame, score: str) -> list[tuple[Any, str]]:
    """Each `level` at which some model has a lower score than `best`, with the lowest such model."""
    own = pl.col(score).filter(pl.col("model") == best).first().over("level")
    ahead = table.filter(pl.col(score) < own).group_by("level")
    return ahead.agg(pl.col("model").sort_by(score, "model").first()).sort("level").rows()


def _cautions(run: Run, best: dict[str, Any]) -> str:
    tasks, cautions = task_scores(run).tasks.height, []
    if best["n"] < (1 - _NOTABLE_SHARE) * tasks:
        cautions.append(f"It forecast only {best['n']:,} of the {tasks:,} tasks, and is compared on those.")
    if best["fallback_share"] >= _NOTABLE_SHARE:
        cautions.append(f"The baseline stood in for {percent(best['fallback_share'])} of its forecasts.")
    return " ".join(cautions)
