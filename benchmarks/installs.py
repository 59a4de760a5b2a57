"""Wardcast as users get it: from a wheel and from a git URL, with no extras, outside the checkout, and read-only."""

import os
import re
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from measuring import show

CHECKOUT = Path(__file__).resolve().parents[1]
# The superuser may write anywhere, so give up that right where we have it.
WITHOUT_OVERRIDE = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []


def run(*command: object, folder: Path, status: int = 0) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(f"{' '.join(map(str, command))} ended with status {done.returncode}:\n{done.stderr}")
    return done


def opening_page(wardcast: list[object], folder: Path) -> str:
    command = list(map(str, [*wardcast, "app", "--no-browser"]))
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\S+", server.stdout.readline())[0]
            with build_opener(ProxyHandler({})).open(address) as page:
                return page.read().decode()
        finally:
            server.terminate()


def try_install(source: str, folder: Path, read_only: bool) -> None:
    venv.create(folder / "venv", with_pip=True)
    run(folder / "venv/bin/pip", "install", source, folder=folder)
    (package,) = folder.glob("venv/lib/*/site-packages/wardcast")
    if read_only:
        run("chmod", "-R", "a-w", package, folder=folder)
    wardcast = [*WITHOUT_OVERRIDE, folder / "venv/bin/wardcast"]
    run(*wardcast, "study", "--quick", "--out", "quick", folder=folder)
    run(*wardcast, "simulate", "pandemic2", "--population", 100_000, "--out", "beds.csv", folder=folder)
    forecast = run(*wardcast, "forecast", "beds.csv", "--plot", "beds.png", "--briefing", "beds.html", folder=folder)
    run(*wardcast, "forecast", "beds.csv", "--out", "beds.xlsx", "--no-track-record", folder=folder)
    refusal = run(*wardcast, "simulate", "pandemic2", "--engine", "covasim", "--out", "no.csv", folder=folder, status=2)
    label = f"{source}{', read-only' * read_only}"
    show(f"{label}: forecasts that fell back", forecast.stdout.count("only the baseline"), at_most=0)
    show(f"{label}: charts in the briefing", (folder / "beds.html").read_text().count("<svg"), at_least=1)
    charts = [name for name in zipfile.ZipFile(folder / "beds.xlsx").namelist() if name.startswith("xl/charts/")]
    show(f"{label}: charts in the workbook", len(charts), at_least=1)
    show(f"{label}: file buttons on the local page", opening_page(wardcast, folder).count("Choose a file"), at_least=1)
    show(f"{label}: messages that name the missing extra", refusal.stderr.count('".[covasim]"'), at_least=1)
    if read_only:
        show(f"{label}: compiled kernels written into the package", len(list(package.rglob("*.nbi"))), at_most=0)
        run("chmod", "-R", "u+w", package, folder=folder)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", CHECKOUT, folder=scratch)
        try_install(str(next(scratch.glob("*.whl"))), scratch / "wheel", read_only=True)
        try_install(f"git+{CHECKOUT.as_uri()}", scratch / "git", read_only=False)


if __name__ == "__main__":
    main()
