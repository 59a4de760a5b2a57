"""The pages in a real Chromium without a network."""

from contextlib import contextmanager
from dataclasses import replace

import polars as pl
import samples
from made_up_runs import forecasts_of, full_run, made_up_design, plain_run, run_of, waves
from polars.testing import assert_frame_equal

import wardcast
from wardcast import charts
from wardcast.reporting.report import explorer

MARKUP = "</script><b>x"
FANS = 'figure[data-name="fans"]'


@contextmanager
def opened(browser, path, width=1280):
    """The page with its charts drawn. On leaving, it must have fitted, asked for nothing, and raised no error."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, timezone_id="America/Los_Angeles")
    page.set_default_timeout(120_000)
    problems = []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("request", lambda request: request.url != path.as_uri() and problems.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    assert problems == []
    assert page.locator("figure:visible .plot > svg").count() == page.locator("figure:visible").count() > 0
    too_wide = "all => all.filter(part => part.scrollWidth > part.clientWidth).map(part => part.parentElement?.dataset)"
    assert page.locator("html, .plot").evaluate_all(too_wide) == []
    assert page.locator("b").count() == 0
    page.close()


def choose(page, menu, label):
    page.select_option(menu, label=label)
    page.wait_for_selector("body[data-ready]")


def drawn_fans(page):
    rows = page.locator(f"{FANS} .plot").evaluate("plot => plot.drawn.spec.datasets.rows")
    return pl.DataFrame(rows, infer_schema_length=None)


def column(page, index):
    return page.locator(f"#leaderboard table:visible tbody td:nth-child({index})").all_inner_texts()


def test_the_reader_sorts_and_explores(browser, tmp_path):
    run = full_run(MARKUP)
    with opened(browser, wardcast.report(run, out=tmp_path)) as page:
        assert page.inner_text("h1") == "sharp is the best forecaster here"
        assert page.locator("figure:visible").count() == 15

        choose(page, "#horizon", "14 days")
        board = run.leaderboard.filter(horizon=14)
        assert column(page, 1) == board["model"].to_list()
        for descending in (False, True):
            page.get_by_role("button", name="Log WIS").click()
            assert column(page, 1) == board.sort("log_wis", descending=descending, nulls_last=True)["model"].to_list()

        pictures = {page.inner_html(f"{FANS} svg")}
        choose(page, "#series", "outbreak 3")
        for menu, label in (("#series", MARKUP), ("#model", "ensemble_linear"), ("#model", MARKUP), ("#scale", "Log")):
            choose(page, menu, label)
            pictures.add(page.inner_html(f"{FANS} svg"))
        assert len(pictures) == 5
        assert page.inner_text(f"{FANS} h3") == f"{MARKUP} on {MARKUP}"

        # What the page unpacks is what the Python function draws from the forecast table.
        shown = drawn_fans(page)
        expected = pl.DataFrame(charts.fans(run, MARKUP, MARKUP).data["values"], infer_schema_length=None)
        assert shown["colour"].n_unique() == 3
        assert_frame_equal(shown[expected.columns], expected, check_dtypes=False, rel_tol=2e-4)

        page.locator('figure[data-name="run_time"] .mark-rect path').nth(3).hover()
        assert MARKUP in page.inner_text("#vg-tooltip-element")


def test_a_sampled_report_fits_a_phone(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_NUMBERS", 4000)
    with opened(browser, wardcast.report(full_run("a very long name " * 6), out=tmp_path), width=360) as page:
        kept = page.locator("#series option").count()
        assert f"one origin in 2. To keep the file small, it holds a random {kept} of the 24" in page.inner_text(FANS)
        assert 1 < kept < 24
        assert drawn_fans(page)["origin"].drop_nulls().n_unique() == 5


def test_one_model_on_one_series_from_one_origin(browser, tmp_path):
    run = plain_run(series=1, models={"mine": (0.1, 0.1)}, horizons=(7,), every=100)
    with opened(browser, wardcast.report(run, out=tmp_path)) as page:
        assert page.locator("h2").all_inner_texts()[1:3] == ["See the forecasts", "Whether the intervals hold"]
        assert (column(page, 1), page.locator("#horizon").count()) == (["mine"], 0)


def test_a_hubs_nowcasts_with_other_levels_and_skipped_tasks(browser, tmp_path):
    observations = waves(["01", "02"], steps=70, step_days=7)
    models = {"team-a": (0.1, 0.1), "team-b": (0.3, 0.3)}
    forecasts = forecasts_of(observations, models, horizons=(-1, 0, 1), every=1, levels=[0.1, 0.5, 0.9])
    forecasts = forecasts.remove(model="team-a", series="02")
    run = replace(run_of(observations, forecasts), kind="hub score")
    with opened(browser, wardcast.report(run, out=tmp_path)) as page:
        assert "its 80% interval." in page.inner_text(FANS)
        choose(page, "#series", "02")
        assert page.inner_text(f"{FANS} h3") == "team-a has no scored forecast of 02"
        choose(page, "#model", "team-b")
        assert drawn_fans(page)["origin"].drop_nulls().n_unique() == 35
        choose(page, "#stride", "All")
        assert drawn_fans(page)["origin"].drop_nulls().n_unique() == 70


def test_a_design_and_a_saved_chart_fit_a_phone(browser, tmp_path):
    with opened(browser, wardcast.report(made_up_design(tmp_path)), width=360) as page:
        assert page.locator("figure").count() == 3
    observations = waves([MARKUP, "north"])
    chart = charts.forecast(observations, forecasts_of(observations, {"auto": (0.1, 0.1)}, every=100), 500)
    charts.save(chart, tmp_path / "chart.html")
    with opened(browser, tmp_path / "chart.html", width=360) as page:
        assert MARKUP in page.locator("svg text").all_text_contents()


def test_the_briefing_fits_a_phone_and_prints_without_scripts(browser, tmp_path):
    data = samples.waves(7, 40).with_columns(series="St Mary's General and Maternity Hospital, " + pl.col("series"))
    wardcast.outlook(data, "flatline", capacity=300, total=True, draws=50, jobs=1).write_briefing(tmp_path / "b.html")
    page = browser.new_page(viewport={"width": 340, "height": 700}, offline=True, java_script_enabled=False)
    page.goto((tmp_path / "b.html").as_uri())
    assert page.locator("article svg:visible").count() == 8
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") <= 3
    page.close()
