"""A Metropolis chain over the sets of a fixed size, which visits each in proportion to its value."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Step(NamedTuple):
    """The chain's state after a step, and what was proposed in it."""

    state: tuple[int, ...]
    proposed: tuple[int, ...]
    accepted: bool


def walk(
    value: Callable[[tuple[int, ...]], float], start: tuple[int, ...], choices: int, random: np.random.Generator
) -> Iterator[Step]:
    """Endless steps among the subsets of range(`choices`). Each proposes, uniformly, to swap one member."""
    state = start
    while True:
        outside = [number for number in range(choices) if number not in state]
        leaving, joining = state[random.integers(len(state))], outside[random.integers(len(outside))]
        proposed = tuple(sorted({*state, joining} - {leaving}))
        # A product in place of the ratio lets the chain leave a state whose value is 0.
        accepted = bool(random.random() * value(state) <= value(proposed))
        if accepted:
            state = proposed
        yield Step(state, proposed, accepted)
