from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import sparse, stats

from wardcast.simulation import disease, native_engine
from wardcast.simulation.native_engine import reproduction_number, run_native
from wardcast.simulation.outbreak import AGES, AgeEffects, Outbreak
from wardcast.simulation.population import shared_population


def mean_of_rounded(mean, deviation):
    sigma = np.sqrt(np.log1p((deviation / mean) ** 2))
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)).sf(np.arange(2000) + 0.5).sum()


def test_without_transmission_the_counts_are_those_of_the_prognoses():
    size = 200_000
    counts = run_native(Outbreak(size, size, np.zeros(250), {"rel_severe_prob": 2, "sev2rec": 0.5}))
    ages = disease.PEOPLE / disease.PEOPLE.sum()
    _, severe, critical, fatal = 2 * disease.PROGNOSES @ ages
    bed_days = (
        (severe - critical) * mean_of_rounded(9.05, 6.3)
        + critical * mean_of_rounded(1.5, 2)
        + (critical - fatal) * mean_of_rounded(18.1, 6.3)
        + fatal * mean_of_rounded(10.7, 4.8)
    )
    assert counts.infections.sum() == 0
    assert counts.admissions.sum() == pytest.approx(size * severe, rel=0.02)
    assert counts.deaths.sum() == pytest.approx(size * fatal, rel=0.05)
    assert counts.hospitalized.sum() == pytest.approx(size * bed_days, rel=0.02)


def test_one_day_of_transmission_infects_as_many_as_the_contacts_predict():
    size, seeded, beta = 200_000, 2000, np.zeros(8)
    beta[1] = 0.01
    # On day 1 nearly every first case has just turned infectious, at the high viral load.
    outbreak = Outbreak(size, seeded, beta, {"exp2inf": 0.01})
    agents, contacts = shared_population(size, 1)
    susceptibility = disease.SUSCEPTIBILITY[agents["age"][contacts] // 10]
    weights = np.repeat(disease.LAYER_WEIGHTS, agents["contact_count"].sum(axis=0).astype(int))
    expected = seeded * 0.01 * (2 / 1.3) * (weights @ susceptibility) / size
    infections = np.mean([run_native(replace(outbreak, seed=seed)).infections for seed in range(20)], axis=0)
    assert infections.sum() == infections[1]
    assert infections[1] == pytest.approx(expected * (1 - seeded / size), rel=0.04)


def test_the_contacts_are_mutual_and_keep_to_their_ages():
    agents, contacts = shared_population(20_000, 3)
    counts, ages = agents["contact_count"].astype(int), agents["age"]
    for layer in range(3):
        owners = np.repeat(np.arange(len(agents)), counts[:, layer])
        places = np.arange(len(owners)) - (counts[:, layer].cumsum() - counts[:, layer])[owners]
        listed = contacts[agents["first_contact"][owners, layer] + places]
        links = sparse.csr_array((np.ones(len(owners)), (owners, listed)), shape=(len(agents),) * 2)
        assert (links != links.T).nnz == 0
        assert links.trace() < 60
    # A random graph of mean degree 20 has about 19.75³ / 6 triangles, whatever its size, and ignores age.
    assert (links @ links).multiply(links).sum() / 6 == pytest.approx(1284, rel=0.15)
    assert abs(np.corrcoef(ages[owners], ages[listed])[0, 1]) < 0.01
    assert counts[:, 0].mean() == pytest.approx(2, rel=0.05)
    assert counts[(ages >= 6) & (ages < 22), 1].mean() == pytest.approx(20, rel=0.01)
    assert counts[(ages >= 22) & (ages < 65), 1].mean() == pytest.approx(16, rel=0.01)
    assert not counts[(ages < 6) | (ages >= 65), 1].any()
    assert counts[:, 2].var() == pytest.approx(15, rel=0.05)


def test_a_full_calendar_changes_nothing(monkeypatch):
    outbreak = Outbreak(20_000, 2000, np.full(20, 0.5))
    monkeypatch.setattr(native_engine, "_PENDING_PER_AGENT", 1000)
    roomy = run_native(outbreak)
    monkeypatch.setattr(native_engine, "_PENDING_PER_AGENT", 1)
    np.testing.assert_array_equal(run_native(outbreak), roomy)


def test_protecting_the_old_spares_lives_more_than_infections():
    outbreak = Outbreak(50_000, 100, np.full(200, 0.015))
    effects = AgeEffects(np.ones((200, AGES)), np.ones((200, AGES)))
    effects.susceptibility[:, 60:] = 0
    plain, shielded = run_native(outbreak), run_native(replace(outbreak, age_effects=effects))
    assert shielded.deaths.sum() < 0.15 * plain.deaths.sum()
    assert shielded.infections.sum() > 0.5 * plain.infections.sum()


def test_reproduction_number_by_hand():
    infections, infectious = np.array([0, 2, 8, 3, 5, 1]), np.array([0, 4, 4, 6, 5, 4])
    # Raw: 0, 4, 16, 4, 8, 2. The first three become 20/3, 10 and 16.
    expected = [20 / 3, 10, (20 / 3 + 40 + 96 + 16 + 8) / 16, (10 + 64 + 24 + 32 + 2) / 16, 8, 2]
    assert reproduction_number(infections, infectious, 8.0, 3) == pytest.approx(expected)


@given(
    st.dictionaries(st.sampled_from(disease.PARAMETERS), st.sampled_from([0.01, 0.5, 2, 100])),
    st.sampled_from([0, 0.015, 1]),
    st.integers(2, 120),
    st.integers(1, 300),
)
def test_people_are_conserved_for_any_settings(scalings, beta, days, seeded):
    counts = run_native(Outbreak(300, seeded, np.full(days, float(beta)), scalings))
    assert np.all(np.array(counts) >= 0)
    assert np.isfinite(counts.r_eff).all()
    assert np.all(counts.hospitalized <= counts.infectious)
    assert np.all(counts.infectious + counts.deaths.cumsum() <= 300)
    assert np.all(counts.hospitalized + counts.deaths.cumsum() <= counts.admissions.cumsum())
    assert seeded + counts.infections.sum() - counts.reinfections.sum() <= 300


def test_fresh_agents_are_a_copy_that_keeps_within_cache_lines():
    population = shared_population(20_000, 0)
    agents = population.fresh_agents()
    assert agents.tobytes() == population.agents.tobytes()
    assert not np.shares_memory(agents, population.agents)
    assert agents.ctypes.data % 32 == 0
