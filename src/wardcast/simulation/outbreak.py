"""What an engine is given and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wardcast.data.history import Floats, Integers

AGES = 100  # agents are 0 to 99 years old


class AgeEffects(NamedTuple):
    """Multipliers of the chance to pass an infection on and to catch one, each of shape (days, AGES)."""

    transmissibility: Floats
    susceptibility: Floats


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Everything that decides one simulated epidemic.

    Attributes:
        population: The number of agents.
        initial_infections: How many of them are infected on day 0.
        beta: For each day, the chance that one contact transmits, before any other factor.
        scalings: Multipliers of the scalable parameters, by name; those left out are 1.
        age_effects: What interventions do, if there are any.
        world_seed: Draws the agents and their contacts. Outbreaks that share it share a population.
        seed: Draws the epidemic. Covasim has one seed for both, and takes `world_seed`.
    """

    population: int
    initial_infections: int
    beta: Floats
    scalings: Mapping[str, float] = field(default_factory=dict)
    age_effects: AgeEffects | None = None
    world_seed: int = 1
    seed: int = 1

    @property
    def days(self) -> int:
        return len(self.beta)


class Counts(NamedTuple):
    """An epidemic day by day. The first two are people in that state; the next four are new that day."""

    hospitalized: Integers
    infectious: Integers
    infections: Integers
    reinfections: Integers
    admissions: Integers
    deaths: Integers
    r_eff: Floats
