"""From upload to download, in a browser."""

import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from playwright.sync_api import expect

from wardcast.app.server import MOST_BYTES

MARKUP = "<b>x</b><img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser, server):
    """On leaving, it must have fitted a phone, labelled its controls, stayed on the server and raised no error."""
    page, problems = browser.new_page(viewport={"width": 380, "height": 700}), []
    page.set_default_timeout(30_000)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("request", lambda sent: sent.url.startswith((server.address, "blob:")) or problems.append(sent.url))
    page.on("filechooser", lambda chooser: None)  # interception starts a moment after the first listener is added
    page.goto(server.address)
    yield page
    assert problems == []
    assert page.locator("html").evaluate("it => it.scrollWidth - it.clientWidth") == 0
    assert page.locator("input, select").evaluate_all("all => all.filter(each => !each.labels.length)") == []
    page.close()


def settled(page, action):
    with page.expect_response(lambda response: response.url.endswith("/work")):
        action()
    page.wait_for_selector("body:not(.busy)", timeout=300_000)  # kernels may have to be compiled


def upload(page, path):
    settled(page, lambda: page.get_by_label("Choose a file").set_input_files(path))


def press(page, name):
    settled(page, page.get_by_role("button", name=name).click)


def download(page, what):
    if page.context.browser.browser_type.name == "firefox":
        pytest.skip("Playwright is not told of Firefox's downloads")
    with page.expect_download() as started:
        page.get_by_role("link", name=f"Download the {what}").click()
    return started.value


def saved(page):
    return tomllib.loads(download(page, "settings").path().read_text(encoding="utf-8"))


@pytest.fixture
def forecast(page, cli, tmp_path):
    """Get the briefing, and see that the command shown makes the same from the settings. Gives the summary."""

    def run():
        press(page, "Get the briefing")
        settings = download(page, "settings")
        settings.save_as(tmp_path / settings.suggested_filename)
        with chdir(tmp_path):
            assert cli(*page.inner_text("code").split()[1:], "--jobs", 1).code == 0
        for file in [download(page, what) for what in ("briefing", "forecast table", "summary table")]:
            assert file.path().read_bytes() == (tmp_path / file.suggested_filename).read_bytes()
        return pl.read_csv(file.path())

    return run


def test_a_clean_file_by_keyboard(page, forecast, beds, tmp_path):
    beds().write_csv(tmp_path / "beds.csv")
    page.keyboard.press("Tab")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    settled(page, lambda: chooser.value.set_files(tmp_path / "beds.csv"))
    expect(page.get_by_role("heading", name="Check what was understood")).to_be_focused()
    assert "1 Jan 2024 to 9 Feb 2024" in page.inner_text(".facts")
    for label, keys in {"Look ahead": ["ArrowUp"], "Beds": ["6", "0"], "admissions": ["Space"]}.items():
        control = page.get_by_label(label, exact=True)
        assert any(page.keyboard.press("Tab") or control.evaluate("it => it.matches(':focus')") for _ in range(9))
        for key in keys:
            page.keyboard.press(key)
    settled(page, lambda: page.keyboard.press("Enter"))
    expect(page.get_by_role("heading", name="Your briefing")).to_be_focused()
    assert page.frame_locator("iframe").locator("h1").inner_text() == "Capacity is exceeded already"
    assert forecast()["capacity"].to_list() == [60]
    assert {"indicators": ["admissions"], "horizons": "1:7", "capacity": 60}.items() <= saved(page).items()


def test_a_workbook_that_needs_choices_and_whose_names_stay_text(page, forecast, beds, tmp_path):
    sites, target = [MARKUP, "=IF(a=1,b)", 'St Mary\'s "$HOME"'], f"-{MARKUP}"
    table = beds(sites).rename({"hospitalized": target}).cast({"date": pl.String})
    with xlsxwriter.Workbook(path := tmp_path / "-my 'beds' <b>.xlsx", {"strings_to_formulas": False}) as workbook:
        for name in ("Last year", "<b>Now"):
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate([table.columns, *table.rows()]):
                sheet.write_row(number, 0, row)
    upload(page, path)
    for label, value in {"Sheet": "<b>Now", "What to forecast": target}.items():
        page.locator("#problem").get_by_label(label).select_option(value)
        press(page, "Continue")
    page.get_by_label("at each site").fill("90")
    page.get_by_label("at =IF").fill("70")
    settled(page, lambda: page.get_by_label("What the numbers count").select_option(label="People present"))
    page.get_by_label("Model").select_option("flatline")
    page.get_by_label("Also all sites together").check()
    capacities = dict(forecast().select("series", "capacity").iter_rows())
    assert capacities == {sites[0]: 90, f"'{sites[1]}": 70, sites[2]: 90, "Total": 250}
    assert page.locator("b, img").count() == page.frame_locator("iframe").locator("img").count() == 0
    assert MARKUP in page.frame_locator("iframe").locator("#sites").inner_text()


def test_a_line_list(page, forecast, tmp_path):
    # Three come on each of 40 days, and stay for 1, 2 and 6 nights.
    days = [date(2024, 1, 1) + timedelta(days=day) for day in range(46)]
    stays = [
        (f"Secret {day}/{nights}", days[day], days[day + nights] if day + nights < 40 else None)
        for day in range(40)
        for nights in (1, 2, 6)
    ]
    pl.DataFrame(stays, ["patient_name", "admitted", "discharged"], orient="row").write_csv(tmp_path / "stays.csv")
    upload(page, tmp_path / "stays.csv")
    assert "Secret" not in page.content()
    press(page, "Continue")
    press(page, "Leave out dates before")
    page.get_by_label("Model").select_option("flatline")
    assert forecast().select("origin", "latest").rows() == [("2024-02-09", 9)]
    assert str(saved(page)["since"]).startswith("2024-01-")
    assert "Secret" not in page.content() + download(page, "briefing").path().read_text()


def test_bad_files_and_a_cancelled_run_leave_it_working(page, forecast, beds, tmp_path):
    (tmp_path / "photo.csv").write_bytes(b"\x89PNG\r\n\x1a\n\x01\x02")
    upload(page, tmp_path / "photo.csv")
    assert page.inner_text("#problem").startswith("The file is neither text nor a known kind of table.")
    with (tmp_path / "large.csv").open("wb") as large:
        large.truncate(MOST_BYTES + 1)
    page.set_input_files("#file", tmp_path / "large.csv")
    expect(page.locator("#file-error")).to_contain_text("over the limit of 100 MB")

    beds([f"site {number}" for number in range(126)], days=300).write_csv(tmp_path / "many.csv")
    upload(page, tmp_path / "many.csv")
    page.get_by_text("Beds site by site").click()
    page.get_by_label("Find a site").fill("site 125")
    paste = """(box, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", text);
        box.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
    }"""
    page.locator("[data-site]:visible").evaluate(paste, "Site\tBeds\r\nSITE 125\t80\r\nsite 3\t1.200\r\n")
    assert page.locator("[data-site]:visible").input_value() == "80"
    assert page.inner_text("#pasted").startswith("Filled in from 2 of 2 rows.")
    page.get_by_role("button", name="Compare the models").click()
    page.wait_for_selector("#status:text('Forecasting')")
    page.keyboard.press("Enter")  # the focus is on Cancel
    expect(page.locator("#plan-error")).to_contain_text("Cancelled")

    with page.expect_download() as example:
        page.get_by_role("link", name="Save the example").click()
    example.value.save_as(tmp_path / example.value.suggested_filename)
    press(page, "Try a simulated example")
    page.get_by_label("Model").select_option("flatline")
    assert forecast()["capacity"].to_list() == [300, 160, 85]


def test_a_dropped_files_models_are_compared(page, beds):
    drop = """(body, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "beds.csv"));
        body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    settled(page, lambda: page.locator("body").evaluate(drop, beds(days=16).write_csv()))
    page.get_by_label("Look ahead").select_option("1")
    press(page, "Compare the models")
    report = page.frame_locator("iframe")
    report.locator("figure .plot > svg").first.wait_for()
    assert "moving_average" in report.locator("table").first.inner_text()
    assert report.locator("h1").inner_text() in download(page, "report").path().read_text()
    assert page.inner_text("code") == "wardcast backtest --settings beds-compare.toml"


def drop(page, name, text):
    script = """(body, [name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    settled(page, lambda: page.locator("body").evaluate(script, [name, text]))
    page.wait_for_function("() => !document.body.matches('.busy')")


def paste(page, box, text):
    """Through the browser's own clipboard."""
    page.evaluate(
        "text => Object.assign(document.body.appendChild(document.createElement('textarea')), {value: text}).select()",
        text,
    )
    page.locator("body > textarea").press("ControlOrMeta+C")
    page.locator("body > textarea").evaluate("it => it.remove()")
    box.focus()
    page.keyboard.press("ControlOrMeta+V")


def test_what_is_shown_is_what_was_run_and_next_week_keeps_the_choices(page, beds):
    drop(page, "beds.csv", beds(days=40).write_csv())
    page.get_by_label("Model").select_option("flatline")
    page.get_by_label("Beds", exact=True).fill("60")
    press(page, "Get the briefing")
    page.get_by_text("More ways to read").click()
    page.get_by_label("Leave out dates before").fill("2024-01-08")
    expect(page.locator(".stale")).to_be_visible()
    press(page, "Get the briefing")
    expect(page.locator("#plan-error")).to_contain_text("read again with what you typed")
    assert "8 Jan 2024 to" in page.inner_text("#reading .facts")
    assert "since" not in saved(page)  # the last result is still there

    drop(page, "next week.csv", beds(days=47).write_csv())
    assert "8 Jan 2024 to 16 Feb 2024" in page.inner_text("#reading .facts")
    press(page, "Get the briefing")
    expect(page.locator(".stale")).to_be_hidden()
    settings = download(page, "settings").path().read_text()
    assert {"capacity": 60, "model": "flatline"}.items() <= saved(page).items()

    settled(page, lambda: page.get_by_label("What to forecast").select_option("admissions"))
    expect(page.locator("#capacity-cleared")).to_be_visible()
    assert page.input_value("#beds") == ""
    assert "New events" in page.inner_text("#reading .facts")

    page.reload()
    drop(page, "beds.toml", settings)
    drop(page, "beds.csv", beds(days=54).write_csv())
    assert "8 Jan 2024 to" in page.inner_text("#reading .facts")
    assert (page.input_value("#beds"), page.input_value("#model")) == ("60", "flatline")

    drop(page, "other.csv", "day,visits\n" + "".join(f"2023-05-{day:02},{day % 5}\n" for day in range(1, 30)))
    expect(page.locator("#kept")).to_contain_text("do not fit this file")


@pytest.mark.parametrize(
    ("separator", "text", "expected"),
    [
        (",", "650\r\n700\r\n500\r\n", ["650", "700", "500"]),
        (";", "leon\t1.200\r\nAVILA\t80,5\r\n", ["80.5", "1200", ""]),
        (",", "León\t1,200\nSoria\t1.200", ["", "1200", "1.2"]),
        (",", "Site\tOccupied\tBeds\tFree\nSoria\t90\t120\t30\n", ["", "", "120"]),
        (",", "7\tSoria\t90\t120\n", ["", "", "120"]),
    ],
)
def test_pasted_capacities_land_at_their_sites(page, beds, separator, text, expected):
    sites = ["Ávila", "León", "Soria"]
    drop(page, "beds.csv", beds(sites).write_csv(separator=separator))
    boxes = {site: page.get_by_label(f"at {site}") for site in sites}
    order = page.locator("[data-site]").evaluate_all("all => all.map(each => each.dataset.site)")
    paste(page, boxes[order[0]], text)
    page.locator("[data-site]").first.hover()
    page.mouse.wheel(0, -120)
    assert [boxes[site].input_value() for site in (sites if "\t" in text else order)] == expected


def test_a_cancelled_read_and_a_file_that_is_too_large_leave_one_clear_state(page, beds, tmp_path):
    drop(page, "first.csv", beds().write_csv())
    with (tmp_path / "large.csv").open("wb") as large:
        large.truncate(MOST_BYTES + 1)
    page.locator("#plan button.primary").scroll_into_view_if_needed()
    page.set_input_files("#file", tmp_path / "large.csv")
    expect(page.locator("#file-error")).to_contain_text("first.csv is still open")
    expect(page.locator("#file-error")).to_be_in_viewport()
    page.route("**/work", lambda route: None)  # a read that takes for ever
    beds().write_csv(tmp_path / "second.csv")
    page.set_input_files("#file", tmp_path / "second.csv")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#file-name")).to_have_text("No file is open.")
    assert page.inner_text("#forms") == ""


def test_stays_without_a_header_offer_no_birth_date_and_nothing_personal(page):
    rows = [
        (
            f"Person {at}",
            date(1930, 1, 1) + timedelta(91 * at),
            f"J{10 + at % 9}",
            "AB"[at % 2] + " ward",
            came,
            came + timedelta(at % 5),
        )
        for at in range(200)
        for came in [date(2024, 1, 1) + timedelta(at // 4)]
    ]
    drop(page, "stays.csv", pl.DataFrame(rows, orient="row").write_csv(include_header=False))
    assert page.input_value("#option-admitted") == "column 5"
    assert "column 2" not in page.inner_text("#option-admitted")
    press(page, "Continue")
    assert page.locator("#option-series_column option").all_inner_texts()[1:] == ["column 4"]
    settled(page, page.locator("#findings button", has_text="column 4").click)
    assert page.locator("[data-site]").count() == 2


def test_one_bar_fills_once_while_the_last_briefing_stays(page, beds):
    drop(page, "beds.csv", beds(["North", "South"], days=90).write_csv())
    page.get_by_label("Model").select_option("flatline")
    press(page, "Get the briefing")
    page.evaluate("""() => {
        const bar = document.querySelector("progress");
        window.seen = [];
        const note = () => bar.hidden || seen.push([bar.value, document.querySelector("iframe").checkVisibility()]);
        new MutationObserver(note).observe(bar, {attributes: true});
    }""")
    page.get_by_label("Model").select_option("damped_trend")
    press(page, "Get the briefing")
    shares, was_shown = zip(*page.evaluate("seen"), strict=True)
    assert len(set(shares)) > 2
    assert list(shares) == sorted(shares)
    assert all(was_shown)


def test_the_guessed_kind_is_in_sight_and_can_be_changed(page, beds):
    drop(page, "sweden.csv", beds().select("date", Antal_avlidna="admissions").write_csv())
    kind = page.get_by_label("What the numbers count")
    expect(kind).to_be_visible()
    assert "New events" in page.inner_text("#reading .facts")
    settled(page, lambda: kind.select_option(label="People present"))
    assert "People present" in page.inner_text("#reading .facts")


@pytest.mark.parametrize(("column", "is_offered"), [("admissions", True), ("% occupied", False)])
def test_bounds_for_hidden_cells_are_offered_for_counts_alone(page, beds, column, is_offered):
    cells = pl.when(pl.int_range(pl.len()) % 9 == 4).then(pl.lit("*")).otherwise(pl.col("admissions").cast(pl.String))
    drop(page, "beds.csv", beds().select("date", cells.alias(column)).write_csv())
    assert "suppressed" in page.inner_text("#reading")
    assert ("1-4" in page.inner_html("#reading")) == is_offered


@pytest.mark.parametrize("shell", [["bash", "-c"], ["pwsh", "-NoProfile", "-Command"]], ids=["bash", "PowerShell"])
def test_the_comparison_has_the_chosen_model_and_its_command_works_next_week(page, beds, tmp_path, shell):
    if not shutil.which(shell[0]):
        pytest.skip(f"{shell[0]} is not installed")
    name = "St Mary's; echo $(no).csv"
    drop(page, name, beds(days=16).write_csv())
    assert page.inner_text("#model [value=flatline]").startswith("flatline: ")
    page.get_by_label("Model").select_option("flatline")
    page.get_by_label("Look ahead").select_option("1")
    press(page, "Compare the models")
    settings = download(page, "settings")
    settings.save_as(tmp_path / settings.suggested_filename)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for days in (16, 17):
        beds(days=days).write_csv(tmp_path / name)
        command = f"{page.inner_text('code')} --jobs 1"
        subprocess.run([*shell, command], cwd=tmp_path, env=environment, check=True, capture_output=True)
    boards = list(tmp_path.glob("*-comparison/*/leaderboard.csv"))
    assert ["flatline" in each.read_text() for each in boards] == [True, True]


TARGETS = {
    "austria_cases_bom_decimalcomma.csv": "AnzahlFaelle",
    "austria_hosp_semicolon.csv": "FZHosp",
    "italy_regions.csv": "totale_ospedalizzati",
    "us_ilinet_states.csv": "ILITOTAL",
}


def test_each_agency_file_gets_to_a_forecast_by_clicks(page, public_data):
    files = sorted((public_data / "as-saved").iterdir())
    assert len(files) > len(TARGETS)
    for path in files:
        upload(page, path)
        if path.name in TARGETS:
            page.locator("#problem").get_by_label("What to forecast").select_option(TARGETS[path.name])
            press(page, "Continue")
        page.get_by_label("Model").select_option("flatline")  # the quickest, as the files are what is tried here
        press(page, "Get the briefing")
        assert page.inner_text("#plan-error") == ""
        assert pl.read_csv(download(page, "forecast table").path(), infer_schema=False)["value"].count() > 0
