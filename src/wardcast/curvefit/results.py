"""A curve model fitted to a table of rows, and the tables that come of it."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.special import stdtrit

from wardcast.curvefit.bands import CurveBands, draw_bands
from wardcast.curvefit.blocks import diagonal
from wardcast.curvefit.building import build_model, build_sample, terms_of
from wardcast.curvefit.fitting import fit
from wardcast.curvefit.objective import Effects
from wardcast.curvefit.posterior import Posterior, model_uncertainty
from wardcast.curvefit.preparing import time_step
from wardcast.curvefit.shapes import is_daily
from wardcast.curvefit.spec import CurveSpec
from wardcast.curvefit.totals import follow_waves, warn_if_below_recorded
from wardcast.errors import logger
from wardcast.notebook import display
from wardcast.phrases import first_few

_log = logger(__name__)
_BAND = ("predicted", "curve_lower", "curve_upper", "lower", "upper")


@dataclass(frozen=True, eq=False)
class CurveResult:
    """A fitted curve model. Each table is also a file in the output folder: CSV, and for `draws` Parquet.

    Attributes:
        objective: The value minimised.
        converged: False if the solver stopped short of a minimum.
        iterations: Those of the solver's last run.
        effects: The fixed effects: `parameter, effect, estimate, standard_error, lower, upper, random_sd`.
        random_effects: `series, parameter, effect, estimate, standard_error`.
        parameters: `series, parameter, estimate, standard_error, lower, upper`.
        curves: `series`, `date` if dated, `time`, `horizon` (0 where fitted), `observed` and `predicted`, never as
            logarithms. `curve_lower, curve_upper` bound the curve, and `lower, upper` an observation.
        draws: With `keep_draws`, the forecast's trajectories: `series`, `date` if dated, `time, horizon, draw, value`.
    """

    objective: float
    converged: bool
    iterations: int
    effects: pl.DataFrame
    random_effects: pl.DataFrame = field(repr=False)
    parameters: pl.DataFrame = field(repr=False)
    curves: pl.DataFrame = field(repr=False)
    draws: pl.DataFrame | None = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        state = f"Objective {self.objective:.4f}; {'converged' if self.converged else 'did not converge'}."
        return display("Fixed effects", self.effects, state, "See also parameters and curves.")


@np.errstate(all="ignore")  # a trial step may overflow; the solvers reject it
def fit_rows(rows: pl.DataFrame, spec: CurveSpec, step_days: int = 1) -> CurveResult:
    """Fit rows that `prepare` has made ready. A unit of time is `step_days` days, where they have dates."""
    names = rows["series"].unique(maintain_order=True)
    locations = names.to_list()
    objective, solution = fit(spec, build_model(spec), build_sample(rows, spec), locations)
    if not solution.converged:
        _log.warning(
            f"The fit did not converge: it stopped after {solution.iterations} iterations, short of a minimum. Raise "
            "max_iterations or starts; or give the fixed effects priors or bounds, as data from before a peak need."
        )
    if short := names.filter(objective.sample.counts < len(spec.names)).to_list():
        _log.warning(
            f"With fewer observations than parameters, these rest on the priors and the others: {first_few(short)}."
        )
    posterior = model_uncertainty(objective, solution.effects)
    step = 1.0 if "date" in rows.columns else time_step(rows)
    bands = draw_bands(spec, posterior, solution.effects.totals, rows["observed"].to_numpy(), locations, step)
    if spec.anchor == "wave" and spec.horizon:
        bands = follow_waves(spec, rows, bands, step, step_days)
    elif not spec.anchor and not is_daily(spec.space):
        warn_if_below_recorded(rows, bands)
    parameters = pl.DataFrame(
        bands.parameters.reshape(-1, 4), ["estimate", "standard_error", "lower", "upper"], orient="row"
    )
    estimate, _, lower, upper = np.moveaxis(bands.parameters, 2, 0)
    if torn := names.filter(~np.isclose(estimate.clip(lower, upper), estimate).all(axis=1)).to_list():
        _log.warning(
            f"The priors hold the estimates of {first_few(torn)} outside their intervals, which follow the spread "
            "that the data show. Widen random_sd."
        )
    labels = names.to_frame().join(pl.DataFrame({"parameter": spec.names}), how="cross", maintain_order="left_right")
    return CurveResult(
        solution.cost,
        solution.converged,
        solution.iterations,
        *_effect_tables(spec, posterior, solution.effects, names),
        labels.hstack(parameters),
        *_curve_tables(spec, rows, bands, step_days),
    )


def _effect_tables(
    spec: CurveSpec, posterior: Posterior, effects: Effects, names: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    terms, objective = terms_of(spec), posterior.objective
    if vague := [term.place for term, unknown in zip(terms, posterior.undetermined, strict=True) if unknown]:
        _log.warning(
            f"The data do not determine {first_few(vague)}, so intervals may be too narrow. "
            "Give them a prior (mean and sd), or drop a covariate that does not vary or that repeats another."
        )
    labels = pl.DataFrame(
        {"parameter": [term.parameter for term in terms], "effect": [term.covariate or "intercept" for term in terms]}
    )
    margin = stdtrit(max(posterior.degrees, 1), (1 + spec.level) / 2) * posterior.fixed_errors
    fixed = labels.with_columns(
        estimate=effects.fixed,
        standard_error=posterior.fixed_errors,
        lower=objective.fixed.clip(effects.fixed - margin),
        upper=objective.fixed.clip(effects.fixed + margin),
        random_sd=posterior.random_sds,
    )
    random = names.to_frame().join(labels, how="cross", maintain_order="left_right")
    errors = np.sqrt(diagonal(posterior.random_covariance))
    random = random.with_columns(estimate=effects.random.ravel(), standard_error=errors.ravel())
    present = (objective.random.lower != 0) | (objective.random.upper != 0)
    return fixed, random.filter(np.tile(present, len(names)))


def _curve_tables(
    spec: CurveSpec, rows: pl.DataFrame, bands: CurveBands, step_days: int
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    keys = [name for name in ("series", "date", "time") if name in rows.columns]
    fitted = rows.select(*keys, pl.lit(0, pl.Int64).alias("horizon"), "observed")
    fitted = fitted.hstack(pl.DataFrame(dict(zip(_BAND, bands.fitted, strict=True))))
    future = (
        rows.select(keys)
        .unique("series", keep="last", maintain_order=True)
        .join(pl.DataFrame({"horizon": np.arange(1, spec.horizon + 1)}), how="cross", maintain_order="left_right")
        .with_columns(time=bands.future.ravel())
    )
    if "date" in keys:
        future = future.with_columns(pl.col("date") + pl.duration(days=pl.col("horizon") * step_days))
    band = bands.forecast.reshape(len(_BAND), -1)
    forecast = future.hstack(pl.DataFrame(dict(zip(_BAND, band, strict=True))))
    curves = pl.concat([fitted, forecast], how="diagonal").sort("series", maintain_order=True).fill_nan(None)
    if bands.draws is None:
        return curves, None
    draws = future.join(pl.DataFrame({"draw": np.arange(spec.draws)}), how="cross", maintain_order="left_right")
    return curves, draws.with_columns(value=bands.draws.mT.ravel())
