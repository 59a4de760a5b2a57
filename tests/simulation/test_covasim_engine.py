"""Covasim as the oracle of the native engine."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import wardcast
from wardcast.simulation import disease
from wardcast.simulation.events import high_load_days
from wardcast.simulation.native_engine import antibody_curve

covasim = pytest.importorskip("covasim")

MEASURES = {
    "peak": pl.col("hospitalized").max(),
    "infections": pl.col("infections").sum(),
    "reinfections": pl.col("reinfections").sum(),
    "deaths": pl.col("deaths").sum(),
    "infectious_days": pl.col("infectious").sum(),
    "early_r_eff": pl.col("r_eff").head(20).mean(),
    "peak_day": pl.col("hospitalized").arg_max(),
}
CAMPAIGN = [
    {"start": date(2020, 3, 5), "ages": [60, 99], "susceptibility": 0.2, "ramp_days": 20},
    {"start": date(2020, 3, 10), "end": date(2020, 4, 10), "ages": [0, 29], "transmissibility": 0.5},
]


@pytest.mark.parametrize(
    "case",
    [
        {"mobility": "lockdown"},
        {"grid": dict.fromkeys(disease.PARAMETERS, 2)},
        {"grid": dict.fromkeys(disease.PARAMETERS, 0.5), "beta": 0.03},
        {"interventions": CAMPAIGN, "beta": 0.025},
    ],
    ids=["lockdown", "doubled", "halved", "interventions"],
)
def test_the_engines_make_the_same_epidemic(case):
    def measured(engine, replicates):
        suite = {"population": 8000, "initial_infections": 200, "days": 130, "replicates": replicates} | case
        return wardcast.simulate(suite, engine=engine, jobs=1).group_by("series").agg(**MEASURES)

    ours, theirs = measured("native", 40), measured("covasim", 5)
    for measure in MEASURES:
        error = ours[measure].std() * np.sqrt(1 / 40 + 1 / 5)
        assert ours[measure].mean() == pytest.approx(theirs[measure].mean(), abs=3.5 * error), measure


def test_the_values_are_covasims():
    defaults = covasim.make_pars(set_prognoses=True)
    assert {name: (value["par1"], value["par2"]) for name, value in defaults["dur"].items()} == disease.DURATIONS
    stages = [defaults["prognoses"][f"{stage}_probs"] for stage in ("symp", "severe", "crit", "death")]
    np.testing.assert_allclose(np.cumprod(stages, axis=0), disease.PROGNOSES)
    waning = covasim.immunity.precompute_waning(600, defaults["nab_decay"])
    np.testing.assert_allclose(antibody_curve(600)[1:], waning.cumsum()[:599], rtol=1e-6)


def test_the_viral_load_eases_on_the_same_day():
    periods = np.arange(1, 100, dtype=np.float32)
    loads = [
        covasim.utils.compute_viral_load(day, 0 * periods, periods, np.nan * periods, 0.3, 2, 4) for day in range(9)
    ]
    assert [high_load_days.py_func(int(period)) for period in periods] == np.sum(np.array(loads) > 1, axis=0).tolist()


def test_the_engine_is_covasim_with_mobility_a_day_late():
    suite = {"population": 2000, "initial_infections": 30, "days": 70, "mobility": "lockdown", "grid": {"sym2sev": 2}}
    table = wardcast.simulate(suite, engine="covasim", seed=4)
    lockdown = covasim.change_beta(days=51, changes=0.4)
    place = {"pop_type": "hybrid", "location": "Sweden", "pop_size": 2000, "pop_infected": 30}
    sim = covasim.Sim(place, beta=0.015, n_days=69, rand_seed=4, interventions=lockdown, verbose=0)
    sim["dur"]["sym2sev"]["par1"] = 13.2
    sim.run()
    assert table["hospitalized"].to_list() == sim.results["n_severe"].values.tolist()
    assert table["infections"].to_list() == sim.results["new_infections"].values.tolist()
