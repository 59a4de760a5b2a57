import pytest
from made_up_runs import forecasts_of, made_up_design, plain_run, run_of, waves

import wardcast
from wardcast import InputError
from wardcast.reporting import markup


@pytest.fixture
def folder(tmp_path):
    plain_run(series=2).save(tmp_path)
    return tmp_path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_folder_gives_the_same_page_as_the_run_in_memory(cli, folder):
    page = wardcast.report(plain_run(series=2), out=folder / "fresh")
    assert cli("report", folder).out == f"{folder / 'report.html'}\n"
    assert (folder / "report.html").read_bytes() == page.read_bytes()


def test_figures_come_with_the_leaderboard(cli, folder):
    assert cli("report", folder, "--figures", "svg").code == 0
    charts = [f"{name}.svg" for name in ("by_horizon", "calibration", "fans", "ranks", "relative_wis", "wis_parts")]
    assert names(folder / "figures") == sorted([*charts, "leaderboard.md", "leaderboard.tex"])
    assert (folder / "figures" / "leaderboard.tex").read_text().count(r"\begin{tabular}") == 3


def test_figures_of_one_horizon_have_their_own_folder(folder):
    wardcast.report(folder, figures="svg", horizon=14)
    lines = (folder / "figures" / "horizon-14" / "leaderboard.md").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "**Leaderboard, horizon 14 days**"
    drawn = {cells[1].strip(): float(cells[2]) for cells in (line.split("|") for line in lines[4:])}
    board = wardcast.Run.open(folder).leaderboard.filter(horizon=14)
    assert drawn == pytest.approx(dict(board["model", "relative_wis"].rows()), rel=5e-3)


def test_a_design_is_redrawn(tmp_path):
    page = wardcast.report(made_up_design(tmp_path), figures="svg").read_text(encoding="utf-8")
    assert "Scaling a, b, c and d gives the most diverse suite that the chain met." in page
    assert "diversity is 900, against 700 for the next set" in page
    assert names(tmp_path / "figures") == ["design_ranking.svg", "design_trace.svg", "diverse_outbreaks.svg"]


def test_a_run_with_nothing_scored_says_so(tmp_path):
    run = run_of(waves(["a"], steps=30), forecasts_of(waves(["a"]), every=100))
    assert "Nothing to score yet" in wardcast.report(run, out=tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--figures", "jpg"], "'jpg' is unknown. Did you mean 'png'?"),
        (["--horizon", "7"], "Add --figures"),
        (["--figures", "svg", "--horizon", "9"], "no horizon 9"),
    ],
)
def test_a_wrong_flag_is_explained_and_writes_nothing(flags, message, cli, folder):
    before, result = names(folder), cli("report", folder, *flags)
    assert (result.code, message in result.err, names(folder)) == (2, True, before)


def test_what_is_not_a_finished_folder_is_explained(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        wardcast.report(tmp_path)
    with pytest.raises(InputError, match="Give one as `out`"):
        wardcast.report(plain_run(series=1))
    (made_up_design(tmp_path) / "ranking.csv").write_text("other\n1\n")
    with pytest.raises(InputError, match=r"ranking\.csv: missing or damaged"):
        wardcast.report(tmp_path)


def test_the_bundled_script_is_cached_and_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    scripts = iter(["first", "second"])
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda: next(scripts))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert [markup._vega_script(), markup._vega_script()] == ["first", "first"]
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert markup._vega_script() == "second"
