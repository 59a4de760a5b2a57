import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import least_squares, lsq_linear

from wardcast.numerics.least_squares import minimise, solve_positive_definite


def linear(point, problem):
    matrix, observed = problem
    return matrix @ point - observed, matrix.T.copy()


def rosenbrock(point, _):
    x, y = point
    return np.array([10 * (y - x**2), 1 - x]), np.array([[-20 * x, -1], [10, 0]])


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_bounded_linear_problems_match_scipy(seed, size):
    rng = np.random.default_rng(seed)
    matrix, observed = rng.normal(size=(12, size)) + 2 * rng.normal(size=(12, 1)), rng.normal(0, 3, 12)
    lower, upper = -rng.uniform(0, 1, size), rng.uniform(0, 1, size)
    point, squares = minimise(linear, (matrix, observed), np.zeros(size), lower, upper)
    assert squares == pytest.approx(2 * lsq_linear(matrix, observed, (lower, upper), method="bvls").cost, rel=1e-6)
    assert ((lower <= point) & (point <= upper)).all()


@pytest.mark.parametrize("most", [5.0, 0.6])
def test_a_curved_valley_matches_scipy(most):
    start, lower, upper = np.array([-1.2, 1.0]), np.array([-5.0, -5.0]), np.array([most, 5.0])
    expected = least_squares(lambda point: rosenbrock(point, None)[0], start, bounds=(lower, upper)).x
    np.testing.assert_allclose(minimise(rosenbrock, None, start, lower, upper)[0], expected, atol=1e-4)


def test_steps_into_undefined_ground_are_taken_back():
    def logarithm(point, _):
        return np.log(point / 0.01) if point[0] > 0 else np.array([np.nan]), 1 / point[None]

    point, _ = minimise(logarithm, None, np.array([3.0]), np.array([-50.0]), np.array([50.0]))
    assert point == pytest.approx([0.01])


def test_solution_and_determinant_match_numpy():
    matrix, vector = np.array([[4.0, 1, -2], [1, 3, 0.5], [-2, 0.5, 6]]), np.array([1.0, -2, 5])
    solution = vector.copy()
    solve_positive_definite(eliminated := matrix.copy(), solution)
    assert np.prod(eliminated.diagonal()) == pytest.approx(np.linalg.det(matrix))
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, vector))
