"""Outbreaks from Covasim itself: slow, and the reference for the native engine."""

import contextlib
import io
import threading
from typing import Any

import numpy as np

from wardcast.errors import import_extra
from wardcast.simulation.disease import DURATIONS
from wardcast.simulation.outbreak import AGES, AgeEffects, Counts, Outbreak

_RESULTS = ("n_severe", "n_infectious", "new_infections", "new_reinfections", "new_severe", "new_deaths")
_GLOBAL_RANDOM_STATE = threading.Lock()  # Covasim draws from NumPy's, and a cluster's workers may run threads


def import_covasim() -> Any:
    with contextlib.redirect_stdout(io.StringIO()):  # it greets on standard output, which is for results
        return import_extra("covasim", "covasim", "The Covasim engine")


def run_covasim(outbreak: Outbreak) -> Counts:
    def set_beta(sim: Any) -> None:
        sim["beta"] = outbreak.beta[sim.t]

    sim = import_covasim().Sim(
        pop_type="hybrid",
        location="Sweden",
        pop_size=outbreak.population,
        pop_infected=outbreak.initial_infections,
        n_days=outbreak.days - 1,
        rand_seed=outbreak.world_seed % 2**32,
        interventions=[set_beta] if outbreak.age_effects is None else [set_beta, _ByAge(outbreak.age_effects)],
        verbose=0,
    )
    for name, scaling in outbreak.scalings.items():
        if name in DURATIONS:
            sim["dur"][name]["par1"] *= scaling
        else:
            sim[name] *= scaling
    with _GLOBAL_RANDOM_STATE:
        sim.run()
    counts = [sim.results[name].values.astype(np.int64) for name in _RESULTS]
    return Counts._make([*counts, sim.results["r_eff"].values.astype(np.float64)])


class _ByAge:
    """A Covasim intervention that sets each agent's transmissibility and susceptibility for the day."""

    def __init__(self, effects: AgeEffects) -> None:
        self._effects = effects

    def __call__(self, sim: Any) -> None:
        people = sim.people
        if sim.t == 0:
            self._ages = np.minimum(people.age.astype(np.int64), AGES - 1)
            self._transmissibility, self._susceptibility = people.rel_trans.copy(), people.rel_sus.copy()
        reinfected = np.where(people.n_breakthroughs > 0, sim["trans_redux"], 1.0)
        people.rel_trans[:] = self._transmissibility * reinfected * self._effects.transmissibility[sim.t, self._ages]
        people.rel_sus[:] = self._susceptibility * self._effects.susceptibility[sim.t, self._ages]
