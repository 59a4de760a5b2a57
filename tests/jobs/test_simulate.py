import polars as pl
import pytest

import wardcast
from wardcast.simulation import running

SUITE = {"population": 2000, "days": 80, "mobility": ["lockdown", "constant"], "grid": {"sym2sev": [2, 1]}}


@pytest.fixture
def batches(monkeypatch):
    """Makes each outbreak a batch, lists those simulated, and interrupts the job once at the third."""
    done, simulate_batch = [], running._simulate_batch

    def counted(task):
        done.append(task[1][0].name)
        if len(done) == 3:
            raise KeyboardInterrupt
        return simulate_batch(task)

    monkeypatch.setattr(running, "_AGENTS_PER_BATCH", 1)
    monkeypatch.setattr(running, "_simulate_batch", counted)
    return done


def test_an_outbreak_depends_on_the_seed_and_not_on_its_company():
    whole = wardcast.simulate(SUITE | {"replicates": 2}, jobs=1)
    assert whole["series"].unique(maintain_order=True)[:3].to_list() == [
        "lockdown-00-r1",
        "lockdown-00-r2",
        "lockdown-01-r1",
    ]
    assert wardcast.simulate(SUITE | {"replicates": 2}, jobs=2).equals(whole)
    assert wardcast.simulate(SUITE | {"replicates": 2}, only="*1-r2", jobs=1).equals(
        whole.filter(pl.col("series").str.ends_with("1-r2"))
    )
    alone = wardcast.simulate({"population": 2000, "days": 80}).drop("series")
    assert alone.equals(whole.filter(series="constant-01-r1").drop("series"))
    assert not alone.equals(whole.filter(series="constant-01-r2").drop("series"))
    assert not alone.equals(wardcast.simulate({"population": 2000, "days": 80}, seed=2).drop("series"))


def test_a_cluster_gives_the_same_outbreaks(threaded_client):
    suite = SUITE | {"replicates": 3}
    assert wardcast.simulate(suite, scheduler=threaded_client).equals(wardcast.simulate(suite, jobs=1))


@pytest.mark.parametrize(("seed", "simulated"), [(1, 2), (2, 4)])
def test_an_interrupted_job_resumes_unless_its_settings_changed(tmp_path, batches, seed, simulated):
    out = tmp_path / "outbreaks.parquet"
    with pytest.raises(KeyboardInterrupt):
        wardcast.simulate(SUITE, out=out, jobs=1)
    assert not out.exists()
    wardcast.simulate(SUITE, seed=seed, out=out, jobs=1)
    assert len(batches) == 3 + simulated
    assert list(tmp_path.iterdir()) == [out]
    assert pl.read_parquet(out).equals(wardcast.simulate(SUITE, seed=seed, jobs=1))


def test_noise_leaves_the_disease_alone():
    suite = SUITE | {"target": "admissions"}
    plain, noisy = wardcast.simulate(suite, jobs=1), wardcast.simulate(suite, noise="heavy", jobs=1)
    assert noisy["truth"].to_list() == plain["admissions"].to_list() != noisy["admissions"].to_list()
    assert noisy["truth_of"].unique().to_list() == ["admissions"]
    assert noisy["hospitalized"].equals(plain["hospitalized"])


def test_the_command_writes_a_series_table(cli, tmp_path):
    out, scenarios = tmp_path / "new" / "a.csv", tmp_path / "scenarios.csv"
    options = ["--only", "seasonal-1?", "--population", 1000, "--jobs", 1, "--scenarios", scenarios]
    assert cli("simulate", "study", *options, "--out", out).code == 0
    observations = wardcast.read(out)
    assert (observations.frame.height, observations.simulated) == (3060, True)
    assert observations.covariates == ("infectious", "mobility")
    assert pl.read_csv(scenarios)["series"].to_list() == [f"seasonal-1{digit}" for digit in range(10)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["studdy"], "Did you mean 'study'?"),
        (["study", "--only", "lockdwon-*"], "Did you mean 'lockdown-*'?"),
        (["study", "--engine", "covsim"], "Did you mean 'covasim'"),
        (["study", "--population", "0"], "population"),
        (["study", "--noise", "loud"], "none, mild, heavy"),
        (["study", "--scenarios", "a.txt"], ".csv or .parquet"),
        (["study", "--scenarios", "out.csv"], "named for two outputs"),
        (["suite.toml", "--scenarios", "buses.csv"], "is also an input"),
    ],
)
def test_bad_input_stops_before_any_work(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "buses.csv").write_text("date,mobility\n2020-03-01,1\n2020-03-02,0.5\n")
    (tmp_path / "suite.toml").write_text('mobility = "buses.csv"')
    result = cli("simulate", *arguments, "--out", "out.csv")
    assert result.code == 2
    assert message in result.err
    assert len(list(tmp_path.iterdir())) == 2
