import numpy as np
import pytest
from samples import history
from scipy.stats import norm
from typer import Typer
from typer.testing import CliRunner

from wardcast.forecasters.learned import Learned
from wardcast.forecasters.network import model
from wardcast.training.__main__ import command
from wardcast.training.examples import Examples, make_examples
from wardcast.training.hyperparameters import Hyperparameters

torch = pytest.importorskip("torch")
fitting = pytest.importorskip("wardcast.training.fitting")


def run(*arguments):
    app = Typer()
    app.command()(command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_numpy_and_pytorch_give_the_same_quantiles():
    weights = model.read_weights(model.WEIGHTS_FOLDER / "weekly.npz")[0]
    examples = make_examples(5, 7, 2000)
    inputs, indicators = model.standardise(weights, examples.inputs), examples.indicators.astype(np.float32)
    assert indicators.any()
    tensors = {name: torch.tensor(values) for name, values in weights.items()}
    reference = model.forward(
        tensors, torch.tensor(inputs), torch.tensor(indicators), fitting.operations(torch.float32)
    )
    np.testing.assert_allclose(model.forward(weights, inputs, indicators), reference.numpy(), atol=1e-4)


def test_fitting_recovers_known_quantiles_from_censored_and_missing_outcomes():
    random = np.random.default_rng(0)
    side = random.integers(2, size=(30_000, 1))
    outcomes = random.normal(np.where(side, 0.5, -0.2), np.where(side, 0.1, 0.4), (len(side), 8)).clip(-0.6)
    outcomes[random.random(outcomes.shape) < 0.2] = np.nan
    indicators = np.zeros((len(side), 1, 1), np.float16)
    examples = Examples(
        side.astype(np.float16), indicators, np.full(outcomes.shape, 0.6, np.float32), outcomes.astype(np.float32)
    )
    settings = Hyperparameters(len(side), 400, width=16, blocks=1, batch=256, learning_rate=0.03)
    weights = fitting.fit(examples, 7, settings, 0)
    inputs = model.standardise(weights, np.array([[0], [1]], np.float32))
    quantiles = model.forward(weights, inputs, indicators[:2]).mean(axis=2)
    expected = norm.ppf(model.GRID_LEVELS, [[-0.2], [0.5]], [[0.4], [0.1]])
    np.testing.assert_allclose(quantiles.clip(-0.6), expected.clip(-0.6), atol=0.04)


def test_the_command_is_repeatable_and_its_weights_forecast(tmp_path):
    for folder, seed in (("first", 3), ("again", 3), ("other", 4)):
        assert run("--out", tmp_path / folder, "--only", "weekly", "--effort", 0.0003, "--seed", seed).exit_code == 0
    first, again, other = (
        Learned(tmp_path / folder).forecast(history([50, 60, 70], 7), np.array([1]), np.array([0.5])).item()
        for folder in ("first", "again", "other")
    )
    assert first == again != other
    assert first == pytest.approx(70, rel=0.2)


def test_a_folder_that_cannot_be_written_is_refused_before_training(tmp_path):
    (tmp_path / "file").touch()
    result = run("--out", tmp_path / "file" / "weights")
    assert result.exit_code == 2
    assert "cannot be written" in result.output


@pytest.mark.parametrize("shape", [(24, 40), (40, 24)])
def test_muon_takes_the_steps_of_pytorchs_own(shape):
    from wardcast.training.muon import Muon

    start, *slopes = torch.tensor(np.random.default_rng(0).normal(size=(6, *shape))).float()
    ours, theirs = (start.clone().requires_grad_() for _ in range(2))
    optimisers = (
        Muon([ours], 0.01, torch.float32),
        torch.optim.Muon([theirs], 0.01, weight_decay=0.1, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
    )
    for slope in slopes:
        ours.grad, theirs.grad = slope.clone(), slope.clone()
        for optimiser in optimisers:
            optimiser.step()
    assert (ours - theirs).norm() < 0.01 * (theirs - start).norm()  # bfloat16 has under three digits
