"""The report of a run folder: its size, the time to write it, and the time until Chromium has drawn every chart.

Usage: python benchmarks/report.py RUN_FOLDER
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from measuring import measure_wardcast, show
from playwright.sync_api import sync_playwright


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a finished run, such as that of `wardcast study`")
    folder = parser.parse_args().folder
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("Put Chromium on the PATH.")
    with tempfile.TemporaryDirectory() as scratch:
        writing = measure_wardcast("report", folder, "--out", scratch)
        page = Path(scratch) / "report.html"
        show("Size", page.stat().st_size / 1e6, "MB", at_most=15)
        show("Writing, with start-up", writing.seconds, "s", at_most=20)
        show("Memory", writing.gigabytes, "GB")
        time_opening(page, chromium)


def time_opening(path: Path, chromium: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        meter = page.context.new_cdp_session(page)
        meter.send("Performance.enable", {"timeDomain": "threadTicks"})
        start = time.perf_counter()
        page.goto(path.as_uri(), wait_until="commit")
        page.wait_for_function("() => document.querySelector('.plot svg')")
        show("Opening, to the first chart", time.perf_counter() - start, "s")
        page.wait_for_function("() => document.body.dataset.ready")
        show("Opening, to the last chart", time.perf_counter() - start, "s", at_most=3)
        metrics = {metric["name"]: metric["value"] for metric in meter.send("Performance.getMetrics")["metrics"]}
        show("Opening, the page's own CPU time", metrics["TaskDuration"], "s")


if __name__ == "__main__":
    main()
