"""The answer in plain sentences: the best model, by how much, how surely, where not, and whether its intervals hold."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from wardcast.forecasts import REGIMES
from wardcast.reporting.bootstrap import RESAMPLES, interval
from wardcast.reporting.coverage import coverage
from wardcast.reporting.standings import NothingToShow, Standings, contest, rank_by_regime, relative_by, standings
from wardcast.reporting.wording import counted, horizon_name, level_name, listed, number, percent
from wardcast.runs import Run

_LEAST_FOR_COVERAGE = 20
_COVERAGE_TOLERANCES = (0.04, 0.1)  # of the 95% and the 50% interval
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
    best = ranked[0]
    if len(ranked) == 1:
        headline, sentences = f"How {best['model']} did", [_alone(run, best, overall.table.height)]
    else:
        headline, lead = _lead(overall, best, ranked[1])
        sentences = [_margin(run, best, len(ranked)), lead, _exceptions(run, best["model"], overall)]
    sentences.append(f"{_intervals(run, [row['model'] for row in ranked])} {_cautions(run, best)}".strip())
    return Verdict(headline, [sentence for sentence in sentences if sentence])


def _alone(run: Run, best: dict[str, Any], models: int) -> str:
    wis = "" if best["wis"] is None else f"its weighted interval score (WIS) averaged {number(best['wis'])} and "
    return (
        f"{best['model']} is the only model here{' that can be ranked' * (models > 1)}, so there is no ranking. "
        f"Over {counted(best['n'], 'forecast')} of {run.observations.target}, {wis}"
        f"its point forecast was off by {number(best['mae'])} on average."
    )


def _margin(run: Run, best: dict[str, Any], models: int) -> str:
    whole = contest(run)
    score = {
        "wis": "weighted interval score (WIS)",
        "log_wis": "weighted interval score on the log scale (log WIS)",
        "absolute_error": "mean absolute error (MAE)",
    }[whole.metric]
    field = f"{models} models" if models == len(whole.models) else f"the {models} models that can be ranked"
    opening = f"Of {field}, {best['model']} has the lowest {score}"
    is_baseline = whole.reference == run.baseline
    against = f"the baseline, {whole.reference}" if is_baseline else whole.reference
    if best["model"] == whole.reference or np.isclose(best["relative"], 1):
        return f"{opening}.{f' No model beat {against}.' * is_baseline}"
    span = "" if best["low"] is None else f" (95% interval: {_span(best['low'], best['high'])})"
    return f"{opening}: {_gap(best['relative'])} than that of {against}{span}."


def _lead(overall: Standings, best: dict[str, Any], second: dict[str, Any]) -> tuple[str, str]:
    """The headline, and the sentences on the runner-up."""
    winner, rival = best["model"], second["model"]
    if np.isclose(best["relative"], second["relative"], rtol=1e-9, atol=0):
        return f"{winner} and {rival} are level", f"{rival} has the same score."
    lead = f"Its score is {_gap(best['relative'] / second['relative'])} than that of the runner-up, {rival}"
    ends = None
    if overall.units is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = interval(overall.draws[winner] / overall.draws[rival], overall.units)
    if overall.units is None or ends is None:
        return f"{winner} leads, on little evidence", f"{lead}. The data are too few to say how sure that is."

    lowest = np.fmin.reduce(list(overall.draws.values()))
    firsts = int((overall.draws[winner] <= lowest).sum())
    evidence = (
        f"{lead} ({_span(*ends)}), and it came first in {'all' if firsts == RESAMPLES else f'{firsts} of'} "
        f"{RESAMPLES:,} resamples of the {overall.units.count:,} {overall.units.noun}."
    )
    if ends[1] < 1:
        return f"{winner} is the best forecaster here", f"The lead is clear. {evidence}"
    return f"{winner} leads, but {rival} may be as good", f"The lead could be chance. {evidence}"


def _gap(ratio: float) -> str:
    gap = abs(1 - ratio)
    size = f"{100 * gap:.1f}%" if gap < 0.0095 or 0.985 < gap < 1 else f"{gap:,.0%}"
    return f"{size} {'lower' if ratio <= 1 else 'higher'}"


def _span(low: float, high: float) -> str:
    return f"{_gap(high).removesuffix(' lower')} to {_gap(low)}"


def _exceptions(run: Run, best: str, overall: Standings) -> str:
    """The conditions under which another model is ahead."""
    clauses, checked = [], []
    if contest(run).metric == "wis":
        # Means are comparable only among models that forecast every task.
        complete = overall.table.filter(pl.col("n") == contest(run).tasks.height).with_columns(level=0)
        clauses += [f"on the log scale ({model})" for _, model in _ahead_of(best, complete, "log_wis")]
    for condition, (noun, opening) in _CONDITIONS.items():
        try:
            ahead = _ahead_of(best, _scores_by(run, condition), "score")
        except NothingToShow:
            continue
        checked.append(noun)
        name = partial(horizon_name, step_days=run.observations.step_days) if condition == "horizon" else level_name
        if len(ahead) > _MOST_NAMED:
            clauses.append(f"at {counted(len(ahead), noun)}")
        elif ahead:
            clauses.append(f"{opening} {listed([f'{name(level)} ({model})' for level, model in ahead], 'or')}")
    if clauses:
        return f"It is not best everywhere. Another model is ahead {'; '.join(clauses)}."
    return f"No model is ahead of it at any {listed(checked, 'or')}." if checked else ""


def _scores_by(run: Run, condition: str) -> pl.DataFrame:
    if condition == "regime":
        return rank_by_regime(run, None).select("model", level=pl.col("regime").cast(pl.Enum(REGIMES)), score="rank")
    return relative_by(run, condition, None).rename({"relative": "score"})


def _ahead_of(best: str, table: pl.DataFrame, score: str) -> list[tuple[Any, str]]:
    """Each `level` at which some model has a lower score than `best`, with the lowest such model."""
    own = pl.col(score).filter(pl.col("model") == best).first().over("level")
    ahead = table.filter(pl.col(score) < own).group_by("level")
    return ahead.agg(pl.col("model").sort_by(score, "model").first()).sort("level").rows()


def _intervals(run: Run, ranked: list[str]) -> str:
    held = coverage(run, None).partition_by("model", as_dict=True)
    best = ranked[0]
    if (best,) not in held:
        return f"{best} gives point forecasts only, so there are no intervals to judge."
    (outer, inner), judgement = _outer_and_inner(held[best,]), _judgement(held[best,])
    facts = f"its {100 * outer['nominal']:.4g}% intervals contained {percent(outer['held'])} of the outcomes"
    if inner != outer:
        facts += f", and its {100 * inner['nominal']:.4g}% intervals {percent(inner['held'])}"
    if judgement is None:
        return f"There are too few forecasts to judge the intervals of {best}: {facts}."
    sound = [model for model in ranked if (model,) in held and _judgement(held[model,]) == "hold"]
    other = f" The best model whose intervals hold is {sound[0]}." if sound and sound[0] != best else ""
    return f"The intervals of {best} {judgement}: {facts}.{other}"


def _outer_and_inner(intervals: pl.DataFrame) -> list[dict[str, Any]]:
    return [intervals.sort((pl.col("nominal") - wanted).abs()).row(0, named=True) for wanted in (0.95, 0.5)]


def _judgement(intervals: pl.DataFrame) -> str | None:
    """Whether coverage is off by more than both matters and chance explains; None for too few forecasts."""
    errors = []
    for row, matters in zip(_outer_and_inner(intervals), _COVERAGE_TOLERANCES, strict=True):
        if row["tasks"] < _LEAST_FOR_COVERAGE:
            return None
        chance = 2 * math.sqrt(row["nominal"] * (1 - row["nominal"]) / row["tasks"])
        errors.append((row["held"] - row["nominal"]) / max(matters, chance))
    if min(errors) < -1:
        return "are too narrow"
    return "are wider than they need be" if max(errors) > 1 else "hold"


def _cautions(run: Run, best: dict[str, Any]) -> str:
    tasks, cautions = contest(run).tasks.height, []
    if best["n"] < (1 - _NOTABLE_SHARE) * tasks:
        cautions.append(f"It forecast only {best['n']:,} of the {tasks:,} tasks, and is compared on those.")
    if best["fallback_share"] >= _NOTABLE_SHARE:
        cautions.append(f"The baseline stood in for {percent(best['fallback_share'])} of its forecasts.")
    return " ".join(cautions)
