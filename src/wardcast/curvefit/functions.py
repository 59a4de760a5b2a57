"""Links, and the functions that users write: calling them, and differentiating them by complex steps."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.curvefit.shapes import Numbers
from wardcast.data.history import Floats
from wardcast.errors import InputError

COMPLEX_STEP = 1e-30
LINKS: dict[str, Callable[[Numbers], Numbers]] = {
    "identity": lambda x: x,
    "exp": np.exp,
    "expit": lambda x: (1 + np.tanh(x / 2)) / 2,
}
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Function:
    """A function of arrays that acts on each element alone.

    Attributes:
        place: Its key in the specification, for messages.
        analytic: Whether to differentiate it by complex steps, or else by central differences.
    """

    call: Callable[..., Numbers]
    place: str = ""
    analytic: bool = True

    def __call__(self, *arguments: Numbers) -> Numbers:
        try:
            returned = np.asarray(self.call(*arguments))
            return returned + np.zeros(np.broadcast(*arguments).shape)
        except Exception as error:
            if any(np.iscomplexobj(argument) for argument in arguments):
                raise self._not_analytic(f"it fails on complex numbers ({type(error).__name__}: {error})") from error
            raise InputError(
                f"{self.place}: the function failed ({type(error).__name__}: {error}). It is given NumPy arrays and "
                "must return a number for each element: use np.exp for math.exp, and np.where for if and max."
            ) from error

    def partial(self, arguments: Sequence[Floats], position: int = 0) -> Floats:
        if self.analytic:
            # Im f(x + ih) / h subtracts nothing, so h can be small enough for the derivative to be exact.
            return self._moved(arguments, position, COMPLEX_STEP * 1j).imag / COMPLEX_STEP
        step = _step(arguments[position])
        return (self._moved(arguments, position, step) - self._moved(arguments, position, -step)) / (2 * step)

    def check_analytic(self, arguments: Sequence[Floats], first: int = 0) -> None:
        """Refuse the function if, in an argument from `first` on, complex steps and differences disagree here."""
        if not self.analytic:
            return
        centre = self(*arguments)
        for position in range(first, len(arguments)):
            with warnings.catch_warnings(action="ignore"):  # a cast to float warns, and is caught below
                exact = self.partial(arguments, position)
            step = _step(arguments[position])
            sides = np.array([(self._moved(arguments, position, way) - centre) / way for way in (step, -step)])
            # Anything between the two one-sided slopes is right, even at a kink. The rest of the slack is rounding.
            slack = 1e-3 * np.abs(sides).max(axis=0) + 1e-12 * np.abs(centre[np.isfinite(centre)]).max(initial=0) / step
            if ((exact < sides.min(axis=0) - slack) | (exact > sides.max(axis=0) + slack)).any():
                raise self._not_analytic(
                    "complex steps give it wrong derivatives, as with abs, sign or a cast to float"
                )

    def invert(self, values: Floats) -> Floats:
        """Roughly where a monotone link takes these values."""
        grid = np.sinh(np.linspace(-16, 16, 3201))
        images = self(grid)
        finite = np.flatnonzero(np.isfinite(images))
        levels, first = np.unique(images[finite], return_index=True)
        return np.interp(values, levels, grid[finite[first]]) if len(levels) else np.zeros_like(values)

    def _moved(self, arguments: Sequence[Floats], position: int, step: Floats | complex) -> Numbers:
        return self(*(value + step if index == position else value for index, value in enumerate(arguments)))

    def _not_analytic(self, cause: str) -> InputError:
        return InputError(
            f"{self.place}: the function is not analytic: {cause}. Write it with smooth NumPy functions and np.where, "
            'or set derivatives = "differences".'
        )


@dataclass(frozen=True)
class UserCurve:
    """A user's function of time and the parameters, which gives counts."""

    function: Function
    logged: bool

    def values(self, time: Floats, parameters: list[Numbers]) -> Numbers:
        counts = self.function(time, *parameters)
        return np.log(np.where(counts.real > 0, counts, np.nan)) if self.logged else counts

    def partials(self, time: Floats, parameters: list[Floats]) -> list[Floats]:
        scale = self.function(time, *parameters) if self.logged else 1.0
        return [self.function.partial([time, *parameters], 1 + index) / scale for index in range(len(parameters))]


def _step(values: Floats) -> Floats:
    return _DIFFERENCE * np.where(values == 0, 1, np.maximum(np.abs(values), 1e-3 * np.abs(values).mean()))
