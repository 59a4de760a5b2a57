"""Agents and their fixed network of contacts."""

from functools import lru_cache
from math import isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats, Integers
from wardcast.runtime.seeds import stream
from wardcast.simulation import disease
from wardcast.simulation.outbreak import AGES

Agents = NDArray[np.void]
Indices = NDArray[np.uint32]

_SLICE = 1000  # the contacts between two blocks; fitting a layer to whole slices adds about 0.1% to its total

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

    def fresh_agents(self) -> Agents:
        """A copy, placed so that no agent straddles two of the processor's cache lines."""
        room = np.empty(self.agents.nbytes + AGENT.itemsize, np.uint8)
        aligned = room[-room.ctypes.data % AGENT.itemsize :][: self.agents.nbytes]
        aligned[:] = self.agents.view(np.uint8)  # bytes copy ten times faster
        return aligned.view(AGENT)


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

    graphs = [
        (1, *np.searchsorted(ages, disease.SCHOOL_AGES), disease.SCHOOL_CONTACTS),
        (1, *np.searchsorted(ages, disease.WORK_AGES), disease.WORK_CONTACTS),
        (2, 0, size, disease.COMMUNITY_CONTACTS),
    ]
    degrees = [_degrees(random, stop - first, mean) for _, first, stop, mean in graphs]
    housemates = _house(random, agents)
    contacts = np.zeros(len(housemates) + sum(int(counts.sum()) for counts, _ in degrees), np.uint32)
    filled = len(housemates)
    contacts[:filled] = housemates
    for (layer, first, stop, _), (counts, blocks) in zip(graphs, degrees, strict=True):
        starts = counts.cumsum() - counts
        agents["first_contact"][first:stop, layer] = filled + starts
        agents["contact_count"][first:stop, layer] = counts
        lists = contacts[filled : filled + counts.sum()]
        filled += len(lists)
        # Write each agent's own number all through its list, without a temporary as large as the lists.
        linked = np.flatnonzero(counts)
        lists[starts[linked]] = np.diff(first + linked, prepend=0)
        np.cumsum(lists, out=lists)
        _swap_in_pairs(random, lists, blocks)
    return Population(agents, contacts)


def _house(random: np.random.Generator, agents: Agents) -> Indices:
    """Put the agents into homes, and return their lists of housemates."""
    size = len(agents)
    homes = random.poisson(disease.HOUSEHOLD_SIZE, size)  # about twice as many as it takes
    homes = np.diff(np.minimum(homes.cumsum(), size), prepend=0)
    residents = random.permutation(np.arange(size, dtype=np.uint32))
    lists, housed, filled = [], 0, 0
    for members, count in enumerate(np.bincount(homes)[1:], 1):
        households = residents[housed : housed + members * count].reshape(count, members)
        others = np.nonzero(~np.eye(members, dtype=bool))[1]
        lists.append(households[:, others].ravel())
        agents["first_contact"][households.ravel(), 0] = filled + (members - 1) * np.arange(households.size)
        agents["contact_count"][households.ravel(), 0] = members - 1
        housed, filled = housed + households.size, filled + len(lists[-1])
    return np.concatenate(lists)


def _degrees(random: np.random.Generator, size: int, mean: int) -> tuple[Integers, int]:
    """Each agent's number of contacts, and the number of blocks in which `_swap_in_pairs` can match them.

    As in Covasim, an agent picks half of a Poisson number of contacts, and is picked at random for about as many.
    """
    number = np.arange(4 * mean)
    picks = np.bincount(np.rint(number / 2).astype(np.int64), _poisson_chances(mean, number))
    chances = np.convolve(picks, _poisson_chances(mean / 2, number))
    counts = random.permutation(np.repeat(np.arange(len(chances)), random.multinomial(size, chances)))
    blocks = max(1, isqrt(size * mean // _SLICE))
    # A few more contacts make the total divide into blocks² slices of an even length.
    np.add.at(counts, random.integers(max(size, 1), size=-counts.sum() % (2 * blocks**2)), 1)
    return counts, blocks


def _poisson_chances(mean: float, number: Integers) -> Floats:
    weights = np.cumprod(mean / np.maximum(number, 1))
    return weights / weights.sum()


def _swap_in_pairs(random: np.random.Generator, lists: Indices, blocks: int) -> None:
    """Match the places in `lists` in random pairs, and swap each pair's entries: both then name the other agent.

    One shuffle of the whole would miss the processor's cache at every step. So each block is shuffled alone, swaps a
    slice with every block, and is put back in order.
    """
    by_block = lists.reshape(blocks, len(lists) // blocks)
    slices = lists.reshape(blocks, blocks, len(lists) // blocks**2)
    order = random.permutation(by_block.shape[1])
    for block in by_block:
        block[:] = block[order]
    for one in range(blocks):
        # The slices are reversed, so that the one which a block swaps with itself is paired off too.
        slices[one, one:], slices[one:, one] = slices[one:, one, ::-1].copy(), slices[one, one:, ::-1].copy()
    for block in by_block:
        block[order] = block.copy()
