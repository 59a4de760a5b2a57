import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from wardcast.cli import main

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

settings.register_profile("wardcast", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("wardcast")


@pytest.fixture
def cli(capsys):
    """Run a command in this process; gives its `code`, `out` and `err`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=captured.out, err=captured.err)

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    is_firefox = os.environ.get("WARDCAST_BROWSER") == "firefox"
    names = ("firefox", "firefox-esr") if is_firefox else ("chromium", "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"there is no {names[0]} on the PATH")
    with sync_playwright() as playwright:
        if is_firefox:  # this channel drives Mozilla's own build, by WebDriver BiDi
            yield playwright.firefox.launch(executable_path=program, channel="moz-firefox")
        else:
            yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="session")
def tiny_chronos2(tmp_path_factory):
    """The folder of a Chronos-2 with random weights. The real one is half a gigabyte."""
    chronos, torch = pytest.importorskip("chronos.chronos2"), pytest.importorskip("torch")
    settings = {"context_length": 512, "input_patch_size": 16, "input_patch_stride": 16, "output_patch_size": 16}
    settings |= {
        "quantiles": [0.01, *(tenth / 10 for tenth in range(1, 10)), 0.99],
        "max_output_patches": 16,
        "use_reg_token": True,
    }
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2, "initializer_factor": 1.0}
    config = chronos.Chronos2CoreConfig(**sizes, chronos_config=settings, chronos_pipeline_class="Chronos2Pipeline")
    torch.manual_seed(0)
    chronos.Chronos2Model(config).save_pretrained(folder := tmp_path_factory.mktemp("chronos"))
    return folder


@pytest.fixture
def threaded_client():
    """A Dask client whose one worker runs two tasks at once in the same process, on loopback."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, threads_per_worker=2, **options) as client:
        yield client


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's data, which is not part of the project."""
    folder = Path(os.environ.get("WARDCAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set WARDCAST_DATA to their folder")
    return folder


def pytest_collection_modifyitems(items):
    """The slowest files first, so that no worker is left with one of them at the end."""
    slow = ("test_fitting.py", "test_in_browser.py", "test_invariance.py", "test_docs.py", "test_releases.py")
    items.sort(key=lambda item: item.path.name not in slow)
