"""Agents and their fixed network of contacts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wardcast.seeds import stream
from wardcast.simulation import disease
from wardcast.simulation.outbreak import AGES

Agents = NDArray[np.void]
Indices = NDArray[np.uint32]

# 32 bytes, so that one read from memory brings all that the engine needs to know about an agent.
AGENT = np.dtype(
    [
        ("first_contact", np.uint32, 3),  # by layer: where the agent's contacts start
        ("contact_count", np.uint8, 3),
        ("age", np.uint8),
        ("transmissibility", np.uint16),  # in steps
        ("infected_day", np.int16),  # this and the rest describe the latest infection
        ("susceptible_from", np.int16),
        ("infectious_days", np.int16),
        ("peak_antibodies", np.float32),
        ("prior_antibodies", np.float32),
    ],
    align=True,
)


class Population(NamedTuple):
    """Agents in order of age, none yet infected, and their lists of contacts end to end."""

    agents: Agents
    contacts: Indices


@lru_cache(maxsize=1)
def shared_population(size: int, seed: int) -> Population:
    """The population with this seed. The latest one is kept, since a suite's scenarios all use it."""
    random = stream(seed, "population")
    agents = np.zeros(size, AGENT)
    age_shares = np.repeat(disease.PEOPLE, AGES // len(disease.PEOPLE))
    ages = np.repeat(np.arange(AGES, dtype=np.uint8), random.multinomial(size, age_shares / age_shares.sum()))
    agents["age"] = ages
    dispersion, mean_steps = disease.TRANSMISSIBILITY_DISPERSION, 1 / disease.TRANSMISSIBILITY_STEP
    agents["transmissibility"] = random.negative_binomial(dispersion, dispersion / (dispersion + mean_steps), size)

    school = _random_pairs(random, *np.searchsorted(ages, disease.SCHOOL_AGES), disease.SCHOOL_CONTACTS)
    work = _random_pairs(random, *np.searchsorted(ages, disease.WORK_AGES), disease.WORK_CONTACTS)
    layers = [
        _household_pairs(random, size),
        (np.concatenate([school[0], work[0]]), np.concatenate([school[1], work[1]])),
        _random_pairs(random, 0, size, disease.COMMUNITY_CONTACTS),
    ]
    del school, work
    contacts = np.empty(2 * sum(len(ones) for ones, _ in layers), np.uint32)
    filled = 0
    for layer in range(len(layers)):
        ones, others = layers.pop(0)
        counts, starts = np.zeros(size, np.uint8), np.empty(size, np.uint32)
        filled = _list_contacts(ones, others, counts, starts, contacts, filled)
        agents["first_contact"][:, layer], agents["contact_count"][:, layer] = starts, counts
    return Population(agents, contacts)


def _household_pairs(random: np.random.Generator, size: int) -> tuple[Indices, Indices]:
    sizes = random.poisson(disease.HOUSEHOLD_SIZE, size + 100)  # far more homes than it takes to house everyone
    sizes = sizes[: np.searchsorted(sizes.cumsum(), size) + 1]
    homes = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)[:size]
    residents = random.permutation(np.arange(size, dtype=np.uint32))
    ones, others = [residents[:0]], [residents[:0]]
    for gap in range(1, sizes.max()):
        together = np.flatnonzero(homes[:-gap] == homes[gap:])
        ones.append(residents[together])
        others.append(residents[together + gap])
    return np.concatenate(ones), np.concatenate(others)


def _random_pairs(random: np.random.Generator, first: int, stop: int, mean_contacts: int) -> tuple[Indices, Indices]:
    """Each agent in a range picks half of its contacts from that range; being picked supplies the other half."""
    picks = np.rint(random.poisson(mean_contacts, stop - first) / 2).astype(np.int64)
    ones = np.repeat(np.arange(first, stop, dtype=np.uint32), picks)
    return ones, random.integers(first, stop, len(ones), dtype=np.uint32)


@njit(cache=True, nogil=True)
def _list_contacts(
    ones: Indices, others: Indices, counts: NDArray[np.uint8], starts: Indices, contacts: Indices, filled: int
) -> int:
    """Sort both ends of each pair by agent into `contacts`, after the `filled` places; returns the new `filled`."""
    for pair in range(len(ones)):
        counts[ones[pair]] += 1
        counts[others[pair]] += 1
    for agent in range(len(counts)):
        filled += counts[agent]
        starts[agent] = filled
    for pair in range(len(ones)):
        one, other = ones[pair], others[pair]
        starts[one] -= 1
        contacts[starts[one]] = other
        starts[other] -= 1
        contacts[starts[other]] = one
    return filled
