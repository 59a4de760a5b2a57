import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st
from made_up_curves import MEANS, SDS, estimates, locations, standard
from scipy import optimize, stats

from wardcast import InputError, curves


def totals(result):
    random = result.random_effects["estimate"].to_numpy().reshape(-1, 4)
    return result.effects["estimate"].to_numpy(), random


def test_the_minimum_is_that_of_the_objective_written_out_by_hand():
    data, _ = locations(4)
    place, errors = data["region"].rle_id().to_numpy(), np.linspace(0.05, 0.2, data.height)
    distancing = data["distancing"].unique(maintain_order=True).to_numpy()

    def residuals(effects):
        fixed, random = effects[:4], effects[4:].reshape(4, 4)
        log_alpha, beta, gamma, log_p = (fixed + random).T
        beta = beta + np.exp(gamma) * distancing
        z = np.sqrt(2) * np.exp(log_alpha[place]) * (data["t"].to_numpy() - beta[place])
        misfit = (log_p[place] + stats.norm.logcdf(z) - np.log(data["deaths"].to_numpy())) / errors
        priors = [(fixed[2] - 0.3) / 0.2, random[:, 3].sum() / 0.05]
        shape = (log_alpha + np.log(beta) - 0.7) / 0.1
        return np.concatenate([misfit, ((random - [0, 1, 0, 0]) / SDS).ravel(), priors, shape])

    lower = np.r_[np.full(3, -np.inf), -np.inf, np.tile([-0.1, -np.inf, -np.inf, -np.inf], 4)]
    upper = np.r_[np.full(3, np.inf), 5.5, np.tile([0.05, np.inf, np.inf, np.inf], 4)]
    expected = optimize.least_squares(residuals, np.r_[-2.7, 25, 0, 5, np.zeros(16)], bounds=(lower, upper), ftol=1e-14)
    spec = standard(
        alpha={"random_bounds": [-0.1, 0.05]},
        beta={"random_mean": 1},
        gamma={"effect_link": "exp", "mean": 0.3, "sd": 0.2},
        p={"zero_sum_sd": 0.05, "bounds": [-np.inf, 5.5]},
        priors=[{"function": lambda alpha, beta: np.log(alpha * beta), "mean": 0.7, "sd": 0.1}],
        standard_error="se",
    )
    for solver in ("gauss_newton", "lbfgsb"):
        result = curves(data.with_columns(se=errors), spec | {"solver": solver})
        assert result.converged
        assert result.objective == pytest.approx(expected.cost, rel=1e-7)
        assert np.concatenate(totals(result), axis=None) == pytest.approx(expected.x, abs=5e-3)


@pytest.mark.parametrize(
    ("curve", "space", "loss"),
    [("erf", "cumulative", "normal"), ("logistic", "log_daily", "student_t"), ("logistic", "daily", "normal")],
)
def test_the_two_solvers_agree(curve, space, loss):
    data, _ = locations(3, noise=0.002, every=4)
    error = 0.2 if space.startswith("log") else 3.0
    spec = standard(curve=curve, space=space, loss=loss, recorded_as="cumulative", standard_error=error)
    fast, reference = (curves(data, spec | {"solver": solver}) for solver in ("gauss_newton", "lbfgsb"))
    assert fast.converged
    assert reference.converged
    assert estimates(fast) == pytest.approx(estimates(reference), rel=1e-3)


@given(
    st.lists(st.tuples(st.floats(-3, 3), st.sampled_from([0, 0.3, 2, np.inf])), min_size=8, max_size=8), st.booleans()
)
def test_bounds_always_hold(boxes, reference):
    lower = np.r_[MEANS, np.zeros(4)] + np.tile(SDS, 2) * np.array(boxes)[:, 0]
    upper = lower + np.tile(SDS, 2) * np.array(boxes)[:, 1]
    effects = [{"bounds": [lower[k], upper[k]], "random_bounds": [lower[4 + k], upper[4 + k]]} for k in range(4)]
    solver = {"solver": "lbfgsb", "max_iterations": 10} if reference else {}
    result = curves(locations(4, every=5)[0], standard(*effects, **solver))
    fixed, random = totals(result)
    assert reference or result.converged
    assert ((lower[:4] <= fixed) & (fixed <= upper[:4])).all()
    assert ((lower[4:] <= random) & (random <= upper[4:])).all()
    levels = result.parameters.filter(parameter="p")
    assert levels["lower"].min() >= np.exp(lower[3] + lower[7]) * (1 - 1e-12)
    assert levels["upper"].max() <= np.exp(upper[3] + upper[7]) * (1 + 1e-12)


@pytest.mark.parametrize("curve", ["logistic", "erf"])
@pytest.mark.parametrize("space", ["cumulative", "log_cumulative", "daily", "log_daily"])
@pytest.mark.parametrize(("days", "level"), [(1, 4e5), (0.01, 3e-6)])
def test_automatic_starts_recover_exact_curves_on_any_scale(curve, space, days, level):
    truth = np.array([[0.15, 120, 1], [0.05, 150, 30], [0.1, 175, 0.2]]) * [1 / days, days, level]
    time, parts = np.arange(100, 181, 2) * days, []
    for name, (alpha, beta, p) in zip("abc", truth, strict=True):
        law = stats.logistic(beta, 1 / alpha) if curve == "logistic" else stats.norm(beta, 0.5**0.5 / alpha)
        parts.append(
            pl.DataFrame({"series": name, "t": time, "n": p * (law.pdf if "daily" in space else law.cdf)(time)})
        )
    result = curves(pl.concat(parts), {"curve": curve, "space": space, "draws": 20})
    assert result.converged
    assert estimates(result) == pytest.approx(truth, rel=1e-3)


def test_the_student_t_loss_resists_outliers():
    data, truth = locations(noise=0.02)
    data = data.with_columns(pl.when(pl.col("t") == 60).then(pl.col("deaths") * 50).otherwise("deaths"))
    normal, robust = (curves(data, standard(loss=loss, standard_error=0.02)) for loss in ("normal", "student_t"))
    assert np.abs(estimates(robust) / truth - 1).max() < 0.03
    assert np.abs(estimates(normal) / truth - 1).max() > 0.2


def test_more_starts_escape_a_local_minimum():
    data = pl.DataFrame({"t": np.linspace(0, 6, 40), "n": 3 + np.sin(2.4 * np.linspace(0, 6, 40))})
    spec = {"curve": lambda t, rate: 3 + np.sin(rate * t), "parameters": {"rate": {"start": 4.0}}, "standard_error": 1}
    assert estimates(curves(data, spec)).item() > 3
    assert estimates(curves(data, spec | {"starts": 12})).item() == pytest.approx(2.4)


@pytest.mark.parametrize("solver", ["gauss_newton", "lbfgsb"])
def test_a_fit_that_did_not_converge_says_so(solver, caplog):
    assert not curves(locations()[0], standard(solver=solver, max_iterations=1)).converged
    assert "did not converge" in caplog.text


def test_a_users_curve_and_link_need_no_starting_values():
    truth, time = np.array([[0.1, 30, 900], [0.07, 42, 150]]), np.arange(0.0, 90, 3)

    def gompertz(t, rate, peak, size):
        return size * np.exp(-np.exp(-rate * (t - peak)))

    data = pl.concat(
        pl.DataFrame({"series": f"s{j}", "t": time, "n": gompertz(time, *row)}) for j, row in enumerate(truth)
    )
    result = curves(data, {"curve": gompertz, "parameters": {"rate": {"link": lambda x: np.log1p(np.exp(x))}}})
    assert estimates(result) == pytest.approx(truth, rel=1e-4)
    assert result.parameters["parameter"].to_list()[:3] == ["rate", "peak", "size"]


@pytest.mark.parametrize(
    "tent",
    [
        lambda t, peak, top: top * np.exp(-np.abs(t - peak) / 9),
        lambda t, peak, top: top * np.exp(-np.sign(t - peak) * (t - peak) / 9),
        lambda t, peak, top: top * np.exp(-np.fabs(t - peak) / 9),
    ],
)
def test_a_curve_that_is_not_analytic_is_caught_and_differences_fit_it(tent):
    time = np.arange(40.0)
    data, spec = pl.DataFrame({"t": time, "n": tent(time, 17.3, 80)}), {"curve": tent, "space": "daily"}
    with pytest.raises(InputError, match=r"curve: the function is not analytic.*differences"):
        curves(data, spec)
    assert estimates(curves(data, spec | {"derivatives": "differences"}))[0] == pytest.approx([17.3, 80], rel=1e-5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"curve": lambda t, a: max(a * t, 1)}, "curve: the function failed.*np.where"),
        ({"curve": lambda t, a: -np.exp(a * t)}, "r000.*not finite at the starting values"),
        ({"parameters": {"p": {"link": np.abs}}}, r"parameters\.p\.link: .*not analytic"),
        ({"priors": [{"function": lambda beta: abs(beta), "mean": 30, "sd": 1}]}, r"priors\[1\]: .*not analytic"),
    ],
)
def test_a_faulty_function_is_named(spec, message):
    with pytest.raises(InputError, match=message):
        curves(locations()[0], spec, target="deaths")
