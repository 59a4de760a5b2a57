import json
import logging
import pickle
from datetime import date

import numpy as np
import pytest

from wardcast import Finding, InputError
from wardcast.errors import Message, change, logged, logger, setting

WEEKLY = f"Give {change(cadence='weekly', kind='flow')} or {change(kind='stock')}, or check {setting('start')}."
WITH_FLAGS = "Give --cadence weekly --kind flow or --kind stock, or check --from."
IN_PYTHON = 'Give cadence="weekly", kind="flow" or kind="stock", or check `start`.'


@pytest.mark.parametrize(
    ("mark", "flags", "keywords"),
    [
        (change(cumulative=True), "--cumulative", "cumulative=True"),
        (change(nowcast=False), "--no-nowcast", "nowcast=False"),
        (change(incomplete=np.int64(3)), "--incomplete 3", "incomplete=3"),
        (change(since=date(2024, 2, 3)), "--since 2024-02-03", 'since="2024-02-03"'),
        (change(where="área=All ages"), "--where 'área=All ages'", 'where="área=All ages"'),
        (change(target="beds", quoted=True), "--target 'beds'", 'target="beds"'),
        (setting("min_level", -1.0), "--min-level -1", "min_level=-1.0"),
        (setting("file_format", "a:b"), "--format a:b", 'file_format="a:b"'),
    ],
)
def test_each_front_end_has_its_own_words(mark, flags, keywords):
    assert (Message(mark).with_flags, Message(mark)) == (flags, keywords)


def test_an_error_keeps_its_remedies_when_it_is_wrapped_and_pickled():
    def wrap():
        try:
            raise InputError(WEEKLY)
        except InputError as error:
            raise InputError(f"beds.csv: {error}") from error

    with pytest.raises(InputError) as raised:
        wrap()
    error = pickle.loads(pickle.dumps(raised.value))
    assert (f"{error}", error.message.with_flags) == (f"beds.csv: {IN_PYTHON}", f"beds.csv: {WITH_FLAGS}")
    assert error.message.changes == [{"cadence": "weekly", "kind": "flow"}, {"kind": "stock"}]
    assert error.choices == {"cadence": ["weekly"], "kind": ["flow", "stock"]}


def test_a_finding_keeps_its_remedies_in_json():
    finding = Finding("cadence", ("a",), "Odd.", WEEKLY, {"kind": ["flow"]})
    stored = Finding.from_json(json.loads(json.dumps(finding.to_json())))
    assert stored == finding
    assert (stored.remedy, Message(str(stored)).with_flags) == (IN_PYTHON, f"Odd. {WITH_FLAGS}")
    assert stored.choices == {"kind": ["flow"], "cadence": ["weekly"]}


def test_a_log_record_has_keywords_and_keeps_its_settings(caplog):
    with caplog.at_level(logging.INFO):
        logger("wardcast.test").info("%d%% odd. %s", 5, WEEKLY)
    assert caplog.messages == [f"5% odd. {IN_PYTHON}"]
    assert logged(caplog.records[0]).with_flags == f"5% odd. {WITH_FLAGS}"


@pytest.mark.parametrize("name", ["--total", "total=True", "`total`", '[{"total": true}, true, false]'])
def test_a_users_text_is_never_a_setting(name):
    assert InputError(f"There is no column {name}.").message.parts == (f"There is no column {name}.",)
