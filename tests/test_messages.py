import ast
import json
import logging
import pickle
import re
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import wardcast
from wardcast import Finding, InputError
from wardcast.errors import Message, change, logged, logger, setting
from wardcast.request import hubs, other_jobs, requests
from wardcast.runtime.declarations import Declared, settings_of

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
    ids=count(),  # a mark differs from one process to the next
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


def library_nodes():
    """Each piece of code outside the command line, with its place. Docstrings are left out."""
    package = Path(wardcast.__file__).parent
    for path in sorted(set(package.rglob("*.py")) - set(package.glob("cli/*.py"))):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr) and type(node.value) is ast.Constant}
        for node in nodes:
            if isinstance(node, ast.expr) and node not in docstrings:
                yield f"{path.relative_to(package).as_posix()}:{node.lineno}", node


def test_no_message_outside_the_command_line_spells_a_flag():
    texts = [
        (place, ast.unparse(node)) for place, node in library_nodes() if type(node) in (ast.Constant, ast.JoinedStr)
    ]
    assert len(texts) > 1000
    assert [place for place, text in texts if re.search(r"(?<![-\w])(?<!var\()--[a-z{]|the flag\b", text)] == []


def test_messages_name_only_declared_settings():
    classes = [each for module in (hubs, other_jobs, requests) for each in vars(module).values() if type(each) is type]
    declared = {"port"}.union(*(settings_of(each) for each in classes if issubclass(each, Declared)))
    named = {}
    for place, node in library_nodes():
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("setting", "change"):
            names = [getattr(each, "value", None) for each in node.args[:1] if isinstance(each, ast.Constant)]
            named |= dict.fromkeys([*names, *(each.arg for each in node.keywords if each.arg != "quoted")], place)
    assert "as_of" in named
    assert {name: place for name, place in named.items() if name and name not in declared} == {}


def test_every_module_logs_through_the_logger_that_reads_marks():
    calls = [(place, node) for place, node in library_nodes() if isinstance(node, ast.Call)]
    assert [place for place, call in calls if ast.unparse(call) == "logging.getLogger(__name__)"] == []
