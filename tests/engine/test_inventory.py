import os
import subprocess
import sys

import pytest

HELPER = "import functools\n@functools.cache\ndef factor():\n    return 2\n"
MODEL = """
import dataclasses, logging
import numpy as np
import wardcast
from sklearn.linear_model import Ridge
from scipy.stats import norm
from scipy.special import ndtri
import helper

NAMES, TABLE, UNUSED, log = {"a", "b", "c"}, np.arange(4), 1, logging.getLogger("mine")

@dataclasses.dataclass(frozen=True)
class Mine:
    window: int = 7
    estimator: object = Ridge(alpha=3)

    def forecast(self, history, horizons, levels):
        log.debug("fitting %s", norm.ppf(levels[...]) - ndtri(levels))
        return [helper.factor() * TABLE[name in {"x", "y"}] + 5 for name in NAMES]

model = wardcast.Calibrated(Mine())
"""
EDITS = [("= 7", "= 8"), ("alpha=3", "alpha=4"), ("arange(4)", "arange(5)"), ("+ 5", "+ 6"), ("return 2", "return 33")]
SCRIPT = """
import pathlib, sys
from wardcast.engine.own_models.inventory import Inventory
from wardcast.runtime.plugins import load_object
for folder in map(pathlib.Path, sys.argv[1:]):
    print(Inventory(load_object("mine.py:model", folder)).digest)
    del sys.modules["helper"], sys.path[-1]
"""


@pytest.fixture
def digests(tmp_path):
    def of(edits, hash_seed):
        folders = [tmp_path / f"{hash_seed}-{number}" for number in range(len(edits))]
        for folder, edit in zip(folders, edits, strict=True):
            folder.mkdir()
            (folder / "helper.py").write_text(HELPER.replace(*edit))
            (folder / "mine.py").write_text(MODEL.replace(*edit))
        environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
        return subprocess.check_output([sys.executable, "-c", SCRIPT, *folders], env=environment, text=True).split()

    return of


def test_the_digest_follows_whatever_the_model_reaches_and_nothing_else(digests):
    original, *edited = digests([("", ""), *EDITS], hash_seed=1)
    assert len({original, *edited}) == 1 + len(EDITS)
    assert (
        digests([("", ""), (", 1, ", ", 9, "), ("import helper", "import helper  # a note")], hash_seed=2)
        == [original] * 3
    )
